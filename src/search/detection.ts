import { smallest } from '../numbers.js';
import { DispersionLaw, highestFrequencyMhz } from '../plan/dispersion.js';
import type { Band } from '../run-plan/bands.js';
import type { ScheduledRunPlan } from '../run-plan/run-plan.js';

/**
 * A pulse in one trial and band. `start` and `width` are in input samples, from the first spectrum read. Whatever the
 * band, `start` is the time at the top of the whole band, and so may be negative.
 */
export interface Detection {
  readonly trial: number;
  /** Of the grid's `bands`. */
  readonly band: number;
  readonly start: number;
  readonly width: number;
  readonly snr: number;
}

export const centreOf = ({ start, width }: Pick<Detection, 'start' | 'width'>): number => start + width / 2;

/** A total order, so that no result depends on the order in which detections arrive. */
export function strongestFirst(a: Detection, b: Detection): number {
  return b.snr - a.snr || a.band - b.band || a.trial - b.trial || a.start - b.start || a.width - b.width;
}

/** The trials and times of a whole plan: all that clustering knows of an observation. Plain data, which shards store. */
export interface DmTimeGrid {
  /** [trial] ascending. */
  readonly dms: readonly number[];
  /** The whole band is the first, and the narrowest are the last. */
  readonly bands: readonly Band[];
  /** Unmasked channels, evenly spaced in their number, which show the gaps in the band. Version 1 stored none. */
  readonly sampledMhz?: readonly number[];
  /** The delay across the band, in input samples. */
  readonly sweepPerDm: number;
  /** Time is cut into spans of this many input samples. All detections of a burst lie within it of the strongest. */
  readonly spanSamples: number;
  /** The most that measuring a burst may move it in time, in input samples. */
  readonly shiftSamples: number;
}

const WIDTHS_IN_SPAN = 3;
const SHORTEST_SPAN_SAMPLES = 256;
const SAMPLED_CHANNELS = 128;

export function gridOf(
  { observation, planDms, dmConstant, bands, scheduled }: ScheduledRunPlan,
  maxWidthSeconds: number,
): DmTimeGrid {
  const { frequenciesMhz, tsampSeconds } = observation;
  const highestMhz = highestFrequencyMhz(frequenciesMhz);
  const lowestMhz = smallest(frequenciesMhz);
  const sweepPerDm = new DispersionLaw(
    Float64Array.of(highestMhz, lowestMhz),
    tsampSeconds,
    dmConstant,
  ).delay(1, 1);
  const reach = sweepPerDm * (planDms[planDms.length - 1] - planDms[0]);
  const { channels } = scheduled[0];
  const stride = Math.ceil(channels.length / SAMPLED_CHANNELS);
  return {
    dms: planDms,
    bands,
    sampledMhz: Array.from(channels, (channel) => frequenciesMhz[channel]).filter(
      (_, at) => at % stride === 0,
    ),
    sweepPerDm,
    shiftSamples: Math.ceil((WIDTHS_IN_SPAN * maxWidthSeconds) / tsampSeconds),
    spanSamples: Math.max(
      SHORTEST_SPAN_SAMPLES,
      Math.ceil(reach + (WIDTHS_IN_SPAN * maxWidthSeconds) / tsampSeconds),
    ),
  };
}

/** The number of the span that a detection lies in. */
export function spanOf(grid: DmTimeGrid, detection: Detection): number {
  return Math.floor(centreOf(detection) / grid.spanSamples);
}

/** The share of the whole sweep that its band has. */
export function extentOf({ bands }: DmTimeGrid, { band }: Detection): number {
  return bands[band].bottom - bands[band].top;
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

/** The delay from the top of the whole band to `place` in a detection's trial, in input samples. */
export function delayAt(grid: DmTimeGrid, { trial }: Pick<Detection, 'trial'>, place: number): number {
  return grid.sweepPerDm * grid.dms[trial] * place;
}
