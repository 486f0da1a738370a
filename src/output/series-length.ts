import { UsageError } from '../errors.js';
import type { Log } from '../log.js';

export interface LengthOptions {
  /** Samples in every `.dat`, which is cut or padded to that. */
  readonly length?: number;
  /** False ends each `.dat` with its valid samples. Either way the count is made even, as `realfft` needs. */
  readonly pad?: boolean;
}

/**
 * How many samples a `.dat` holds: a given number, the `good` length for the whole observation, or the valid
 * samples made up to an `even` count.
 */
export type LengthRule = number | 'good' | 'even';

export function lengthRuleOf({ length, pad = true }: LengthOptions, log: Log): LengthRule {
  if (length === undefined) return pad ? 'good' : 'even';
  if (!Number.isSafeInteger(length) || length < 1) {
    throw new UsageError(`--length is ${length}; give a whole number of samples above 0`);
  }
  if (!pad) throw new UsageError('--length and --no-pad both set the length of a .dat; give only one');
  if (length % 2 === 1)
    log.warn(`--length ${length} is odd, which realfft refuses; writing ${length + 1} samples`);
  return length + (length % 2);
}

/** `span` is the observation's length in the series' samples; `valid` is how many of them the series has. */
export function paddedLength(rule: LengthRule, valid: number, span: number): number {
  if (rule === 'good') return goodLength(span);
  return rule === 'even' ? valid + (valid % 2) : rule;
}

/** Ascending: 1000, and the multiples of 16 up to 10000 with no prime factor above 11. */
const GOOD_FACTORS = [1000];
for (let factor = 1008; factor <= 10000; factor += 16) {
  let rest = factor;
  for (const prime of [2, 3, 5, 7, 11]) while (rest % prime === 0) rest /= prime;
  if (rest === 1) GOOD_FACTORS.push(factor);
}

/** PRESTO's choice of an even length, at least `samples`, that is quick to Fourier transform. */
export function goodLength(samples: number): number {
  let powerOfTwo = 2;
  while (powerOfTwo < samples) powerOfTwo *= 2;
  for (let scale = 1; ; scale *= 10) {
    const factor = GOOD_FACTORS.find((candidate) => candidate * scale >= samples);
    if (factor) return Math.min(powerOfTwo, factor * scale);
  }
}
