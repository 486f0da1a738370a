import { smallest } from '../numbers.js';
import { DispersionLaw, highestFrequencyMhz } from '../plan/dispersion.js';
import type { RunPlan } from '../run-plan/run-plan.js';

/** A pulse in one trial. `start` and `width` are in input samples, from the first spectrum read. */
export interface Detection {
  readonly trial: number;
  readonly start: number;
  readonly width: number;
  readonly snr: number;
}

export const centreOf = ({ start, width }: Detection): number => start + width / 2;

/** In units of the noise of one input sample. */
export const heightOf = ({ width, snr }: Detection): number => snr / Math.sqrt(width);

/** A total order, so that no result depends on the order in which detections arrive. */
export function strongestFirst(a: Detection, b: Detection): number {
  return b.snr - a.snr || a.trial - b.trial || a.start - b.start || a.width - b.width;
}

/** The trials and times of a whole plan: all that clustering knows of an observation. Plain data, which shards store. */
export interface DmTimeGrid {
  /** [trial] ascending. */
  readonly dms: readonly number[];
  readonly channels: number;
  /** The delay across the band, in input samples. */
  readonly sweepPerDm: number;
  /** How much closer in delay the highest channels lie than the average channel: at least 1. */
  readonly crowding: number;
  /** Time is cut into spans of this many input samples. All detections of a burst lie within it of the strongest. */
  readonly spanSamples: number;
}

const WIDTHS_IN_SPAN = 3;
const SHORTEST_SPAN_SAMPLES = 256;

export function gridOf({ observation, planDms, dmConstant }: RunPlan, maxWidthSeconds: number): DmTimeGrid {
  const { frequenciesMhz, tsampSeconds } = observation;
  const highestMhz = highestFrequencyMhz(frequenciesMhz);
  const lowestMhz = smallest(frequenciesMhz);
  const sweepPerDm = new DispersionLaw(
    Float64Array.of(highestMhz, lowestMhz),
    tsampSeconds,
    dmConstant,
  ).delay(1, 1);
  const ratio = highestMhz / lowestMhz;
  const reach = sweepPerDm * (planDms[planDms.length - 1] - planDms[0]);
  return {
    dms: planDms,
    channels: frequenciesMhz.length,
    sweepPerDm,
    crowding: (ratio * (ratio + 1)) / 2,
    spanSamples: Math.max(
      SHORTEST_SPAN_SAMPLES,
      Math.ceil(reach + (WIDTHS_IN_SPAN * maxWidthSeconds) / tsampSeconds),
    ),
  };
}

/** How much later the lowest channel is in the trial of `other` than in that of `origin`, in input samples. */
export function extraSweep(grid: DmTimeGrid, origin: Detection, other: Detection): number {
  return grid.sweepPerDm * (grid.dms[other.trial] - grid.dms[origin.trial]);
}

/**
 * The least time between two pulses in any channel; 0 if their sweeps touch. The second starts `delay` after the first
 * in the highest channel, and `sweep` more than that in the lowest.
 */
export function gapOf(delay: number, firstWidth: number, secondWidth: number, sweep: number): number {
  return Math.max(0, delay + Math.min(0, sweep) - firstWidth, -delay - Math.max(0, sweep) - secondWidth);
}
