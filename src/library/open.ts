import { UsageError } from '../errors.js';
import { metadataOf } from '../formats/sigproc-metadata.js';
import { FREQUENCY_RANGE_MHZ, TSAMP_RANGE_SECONDS } from '../input/limits.js';
import type { Observation as Described } from '../input/observation.js';
import { type Input, openObservation } from '../input/open.js';
import type { InputOptions } from '../input/options.js';
import { type Log, silentLog } from '../log.js';
import { makePlan } from '../plan/make-plan.js';
import type { PlanOptions } from '../plan/options.js';
import type { Plan } from '../plan/plan.js';
import { MAX_CHANNELS, type Setup } from '../spectra.js';

/** Opens a filterbank file, the consecutive files of one observation, or a stream of a file's bytes. */
export function open(
  input: Input,
  options: InputOptions & { readonly log?: Log } = {},
): Promise<Observation> {
  return openObservation(input, options, options.log);
}

/** Chooses trials and their sample times for an observation, or for any set-up. */
export function plan(setup: Setup, options: PlanOptions & { readonly log?: Log } = {}): Plan {
  checkSetup(setup);
  return makePlan(setup, options, options.log ?? silentLog);
}

/** Holds a caller's set-up to the limits of a file's. */
export function checkSetup(setup: Setup): void {
  if (!setup?.frequenciesMhz) {
    throw new UsageError(
      'the set-up must be what `await open(input)` gives, or { frequenciesMhz, channelWidthMhz, tsampSeconds }',
    );
  }
  const { frequenciesMhz, channelWidthMhz, tsampSeconds } = setup;
  if (!(frequenciesMhz.length >= 1 && frequenciesMhz.length <= MAX_CHANNELS)) {
    throw new UsageError(`frequenciesMhz must list 1 to ${MAX_CHANNELS} channels`);
  }
  for (const mhz of frequenciesMhz) checkWithin('each of frequenciesMhz', mhz, FREQUENCY_RANGE_MHZ);
  checkWithin('tsampSeconds', tsampSeconds, TSAMP_RANGE_SECONDS);
  if (!(Number.isFinite(channelWidthMhz) && channelWidthMhz > 0)) {
    throw new UsageError(`channels must have a width, but it is ${channelWidthMhz} MHz`);
  }
}

function checkWithin(name: string, value: number, [least, most]: readonly [number, number]): void {
  if (typeof value === 'number' && value >= least && value <= most) return;
  throw new UsageError(`${name} must be a number from ${least} to ${most}, but found ${value}`);
}

/** One observation, as `open` gives it. One that a caller makes needs no `metadata`: its `header` stands in. */
export interface Observation extends Omit<Described, 'metadata'>, Partial<Pick<Described, 'metadata'>> {}

/** Catches a path, and a missing `await`. */
export function checkedObservation(observation: Observation): Described {
  if (typeof observation?.open !== 'function')
    throw new UsageError('the observation must be what `await open(input)` gives');
  if (observation.metadata) return observation as Described;
  return {
    ...observation,
    metadata: metadataOf(observation.header ?? {}),
    open: (range) => observation.open(range),
    close: () => observation.close(),
  };
}
