import type { DispersionLaw } from '../plan/dispersion.js';
import type { SampleType } from '../spectra.js';
import type { Schedule } from './schedule.js';

/** One pass, as an algorithm sees it. */
export interface Problem {
  /** At the pass's sample time. */
  readonly law: DispersionLaw;
  /** Ascending. */
  readonly dms: readonly number[];
  /** The channels to sum, from the highest frequency down. */
  readonly channels: Int32Array;
  /** [position in `channels`] delay in samples per unit of DM; ascending. */
  readonly slopes: Float64Array;
  /** With `downsample`, this sets the lanes and so the cost. */
  readonly sampleType: SampleType;
  readonly downsample: number;
  /** The largest delay error wanted, in samples. */
  readonly maxError: number;
}

export function problemOf(
  pass: Omit<Problem, 'channels' | 'slopes'>,
  ignoredChannels: ReadonlySet<number> = new Set(),
): Problem {
  const { law } = pass;
  const channels = Int32Array.from({ length: law.channels }, (_, channel) => channel)
    .filter((channel) => !ignoredChannels.has(channel))
    .sort((a, b) => law.delay(1, a) - law.delay(1, b) || a - b);
  return { ...pass, channels, slopes: Float64Array.from(channels, (channel) => law.delay(1, channel)) };
}

/** The size of one stage: all that the cost model needs. */
export interface StageSize {
  readonly channelsPerRow: number;
  readonly rows: number;
  readonly terms: number;
}

/** One way to size an algorithm for a problem. Estimating is cheap and building is not. */
export interface Design {
  readonly estimate: readonly StageSize[];
  /** A lower bound on the worst delay error, where that is much cheaper than building. */
  leastError?(): number;
  build(): Schedule;
}

/** An algorithm offers at least one design. The chooser checks the errors of those that it builds. */
export type Algorithm = (problem: Problem) => Design[];
