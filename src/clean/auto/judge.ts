import { select } from '../median.js';
import type { Moments } from './meter.js';
import { centreAndSigma, DEAD, ORDINARY } from './outliers.js';

/** A pulse no longer than a block touches two at most, so what lasts for three is not a pulse. */
const RUN_BLOCKS = 3;
/** A median of six is moved little by those two. */
export const WINDOW_BLOCKS = 6;
export const BLOCKS_AHEAD = WINDOW_BLOCKS / 2;
/** A baseline that moves by this many standard errors of a block's mean, and unlike the others, has jumped. */
const JUMP_ERRORS = 8;
const JUMP_SIGMAS = 6;
/** A constant this many standard deviations from the baseline makes a step where it starts and ends. */
const HARMLESS_CONSTANT_SIGMAS = 1.5;

export interface MeasuredBlock extends Moments {
  /** [channel] see `channelStates`. */
  readonly states: Uint8Array;
}

/** What to do with one block. Each array is `[channel]`; a channel that has never been usable has NaN. */
export interface Verdict {
  readonly masked: Uint8Array;
  /** At the block's first spectrum, and at the next block's. */
  readonly startBaselines: Float64Array;
  readonly endBaselines: Float64Array;
  readonly sigmas: Float64Array;
}

/** Judges `window[own]`. The window is centred on that block's end, as far as the data allow. */
export function judge(window: readonly MeasuredBlock[], own: number, before: Verdict | undefined): Verdict {
  const channels = window[own].states.length;
  const masked = new Uint8Array(channels);
  const [startBaselines, endBaselines, sigmas] = [0, 1, 2].map(() => new Float64Array(channels));
  const means = new Float64Array(WINDOW_BLOCKS);
  const variances = new Float64Array(WINDOW_BLOCKS);
  for (let channel = 0; channel < channels; channel++) {
    let count = 0;
    for (let strictness = 2; count === 0 && strictness >= 0; strictness--) {
      for (let block = 0; block < window.length; block++) {
        if (trustIn(window, block, channel) < strictness) continue;
        means[count] = window[block].means[channel];
        variances[count++] = window[block].variances[channel];
      }
    }
    const earlier = before?.endBaselines[channel] ?? Number.NaN;
    if (count === 0 || window[own].states[channel] === DEAD || isInRun(window, own, channel)) {
      masked[channel] = 1;
      startBaselines[channel] = endBaselines[channel] = earlier;
      continue;
    }
    const baseline = (select(means, count, (count - 1) >> 1) + select(means, count, count >> 1)) / 2;
    const usual = select(variances, count, (count - 1) >> 1);
    startBaselines[channel] = Number.isNaN(earlier) || before?.masked[channel] ? baseline : earlier;
    endBaselines[channel] = baseline;
    sigmas[channel] = Math.sqrt(Math.max(usual, lastingVariance(window, own, channel)));
    const tolerance = HARMLESS_CONSTANT_SIGMAS * Math.sqrt(usual);
    if (bordersStep(window, own, channel, baseline, tolerance)) masked[channel] = 1;
  }
  const verdict = { masked, startBaselines, endBaselines, sigmas };
  maskJumps(verdict, window[own].spectra);
  return verdict;
}

/** −1 if dead, 0 if next to a dead block and so perhaps partly dead, 1 if outlying, and otherwise 2. */
function trustIn(window: readonly MeasuredBlock[], block: number, channel: number): number {
  const state = window[block].states[channel];
  if (state === DEAD) return -1;
  if (block > 0 && window[block - 1].states[channel] === DEAD) return 0;
  if (block + 1 < window.length && window[block + 1].states[channel] === DEAD) return 0;
  return state === ORDINARY ? 2 : 1;
}

function isInRun(window: readonly MeasuredBlock[], own: number, channel: number): boolean {
  let run = 0;
  for (let block = own; block < window.length && window[block].states[channel] !== ORDINARY; block++) run++;
  if (run === 0) return false;
  for (let block = own - 1; block >= 0 && window[block].states[channel] !== ORDINARY; block--) run++;
  return run >= RUN_BLOCKS;
}

/** The highest variance that lasts through a run with this block in it. It follows noise, but not a pulse. */
function lastingVariance(window: readonly MeasuredBlock[], own: number, channel: number): number {
  let highest = 0;
  const lastFirst = Math.min(own, window.length - RUN_BLOCKS);
  for (let first = Math.max(0, own - RUN_BLOCKS + 1); first <= lastFirst; first++) {
    let lowest = Infinity;
    for (let block = first; block < first + RUN_BLOCKS; block++)
      lowest = Math.min(lowest, window[block].variances[channel]);
    if (lowest > highest) highest = lowest;
  }
  return highest;
}

function bordersStep(
  window: readonly MeasuredBlock[],
  own: number,
  channel: number,
  baseline: number,
  tolerance: number,
): boolean {
  for (let block = Math.max(0, own - 1); block <= own + 1 && block < window.length; block++) {
    const { states, means } = window[block];
    if (states[channel] === DEAD && !(Math.abs(means[channel] - baseline) <= tolerance)) return true;
  }
  return false;
}

/** Taking a sloping baseline off a step would leave a pulse. */
function maskJumps({ masked, startBaselines, endBaselines, sigmas }: Verdict, spectra: number): void {
  const moves = new Float64Array(masked.length);
  for (let channel = 0; channel < masked.length; channel++) {
    moves[channel] = masked[channel]
      ? Number.NaN
      : (endBaselines[channel] - startBaselines[channel]) / sigmas[channel];
  }
  const { centre, sigma } = centreAndSigma(moves);
  const limit = Math.max(JUMP_ERRORS / Math.sqrt(spectra), JUMP_SIGMAS * sigma);
  for (let channel = 0; channel < masked.length; channel++) {
    if (Math.abs(moves[channel] - centre) > limit) masked[channel] = 1;
  }
}
