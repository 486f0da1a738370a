import type { Band } from './band.js';
import { checkTrialCount, listPass, type Pass, type Refusal } from './plan.js';

/** Heimdall's trials and time scrunching, with its defaults and its own rounded dispersion constant. */

const PULSE_WIDTH_SECONDS = 40e-6;
/** Smearing in µs per MHz of width and unit of DM, at 1 GHz. */
const SMEAR_CONSTANT = 8.3;
/** The sample time doubles where that widens a pulse by less than this ratio. */
const SCRUNCH_TOLERANCE = 1.15;

/**
 * Levin's (2012) spacing: a pulse at the next trial would be `tolerance` times wider at this one than at its own.
 * The list ends with the first trial at or past `highDm`.
 */
export function heimdallDms(
  band: Band,
  range: { lowDm: number; highDm: number; tolerance: number },
  refuse: Refusal,
): number[] {
  const channelMicroseconds =
    (SMEAR_CONSTANT * band.bandwidthMhz) / band.channels / (band.centreMhz / 1000) ** 3;
  const a2 = channelMicroseconds ** 2;
  const b2 = ((channelMicroseconds * band.channels) / 4) ** 2;
  const tolerance2 = range.tolerance ** 2;
  const fixed2 = ((band.tsampSeconds * 1e6) ** 2 + (PULSE_WIDTH_SECONDS * 1e6) ** 2) * (tolerance2 - 1);
  const dms = [range.lowDm];
  for (let dm = range.lowDm; dm < range.highDm; ) {
    const k = fixed2 + tolerance2 * a2 * dm * dm;
    dm = (b2 * dm + Math.sqrt((a2 + b2) * k - a2 * b2 * dm * dm)) / (a2 + b2);
    checkTrialCount(dms.push(dm), refuse);
  }
  return dms;
}

export function heimdallPasses(band: Band, dms: readonly number[]): Pass[] {
  const passes: Pass[] = [];
  let downsample = 1;
  let first = 0;
  for (let trial = 1; trial < dms.length; trial++) {
    const widthAt = (factor: number) => pulseSeconds(band, factor, dms[trial], dms[trial] - dms[trial - 1]);
    if (widthAt(2 * downsample) / widthAt(downsample) >= SCRUNCH_TOLERANCE) continue;
    passes.push(listPass(dms.slice(first, trial), downsample));
    first = trial;
    downsample *= 2;
  }
  return [...passes, listPass(dms.slice(first), downsample)];
}

/** Heimdall's estimate. Both dispersion terms are `channels / 1000` times the true ones. */
function pulseSeconds(band: Band, downsample: number, dm: number, dmStep: number): number {
  const centreMhz = band.centreMhz - band.bandwidthMhz / band.channels / 2;
  const secondsPerDm = (SMEAR_CONSTANT * band.bandwidthMhz) / centreMhz ** 3;
  return Math.hypot(
    downsample * band.tsampSeconds,
    PULSE_WIDTH_SECONDS,
    secondsPerDm * dm,
    (secondsPerDm * band.channels * dmStep) / 4,
  );
}
