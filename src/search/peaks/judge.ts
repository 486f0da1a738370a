import type { ScheduledRunPlan } from '../../run-plan/run-plan.js';
import { seriesOf } from '../../run-plan/trials.js';
import type { Peak } from '../detect/boxcars.js';
import { type Detection, type DmTimeGrid, delayAt } from '../detection.js';

/** What decides which peaks count. Plain data, for the threads. */
export interface PeakCriteria {
  readonly grid: DmTimeGrid;
  /** [pass] the input sample at which its series start: before the data, if those are padded. */
  readonly origins: readonly number[];
  /** [band] */
  readonly thresholds: readonly number[];
  /** The complex voltages behind a sample, or Infinity. */
  readonly powerSamples: number;
}

export function criteriaOf(plan: ScheduledRunPlan, grid: DmTimeGrid, threshold: number): PeakCriteria {
  return {
    grid,
    origins: plan.passes.map(
      ({ downsample, trimSamples = 0 }) => downsample * trimSamples - (plan.paddingSpectra ?? 0),
    ),
    thresholds: thresholdsOf(plan, threshold),
    powerSamples: plan.observation.metadata.powerSamples ?? Infinity,
  };
}

/** `peak` is in input samples from its pass's origin. Undefined if it is too weak for its band, or lies outside the data. */
export function detectionOf(
  criteria: PeakCriteria,
  peak: Peak,
  pass: number,
  spectra: number,
): Detection | undefined {
  const { grid, origins } = criteria;
  const { trial, band } = seriesOf(peak.trial, grid.dms.length);
  const detection = { trial, band, start: origins[pass] + peak.start, width: peak.width, snr: peak.snr };
  const { top, bottom } = grid.bands[band];
  const isInData =
    detection.start + detection.width + delayAt(grid, detection, bottom) > 0 &&
    detection.start + delayAt(grid, detection, top) < spectra;
  return isInData && isSignificant(criteria, detection) ? detection : undefined;
}

export function isSignificant(criteria: PeakCriteria, { band, width, snr }: Detection): boolean {
  const { first, end } = criteria.grid.bands[band];
  return gaussianSnr(snr, criteria.powerSamples * (end - first) * width) >= criteria.thresholds[band];
}

/** Of the whole band's false alarms: about what a detection plan saves on DDplan's trials. */
const PARTS_FALSE_ALARM_SHARE = 0.25;

/** [band] the least S/N. Noise passes S/N x in proportion to exp(−x²/2) and to the samples searched. */
function thresholdsOf({ bands, scheduled }: ScheduledRunPlan, threshold: number): number[] {
  const rates = scheduled.flatMap(({ pass }) => pass.dms.map(() => 1 / pass.downsample));
  const [whole, ...parts] = bands.map(({ trials }) =>
    trials.reduce((total, trial) => total + rates[trial], 0),
  );
  const excess = parts.reduce((total, part) => total + part, 0) / (PARTS_FALSE_ALARM_SHARE * whole);
  const ofParts = Math.sqrt(threshold ** 2 + 2 * Math.log(Math.max(1, excess)));
  return bands.map((_, band) => (band === 0 ? threshold : ofParts));
}

/**
 * The S/N that is as rare in Gaussian noise as `snr` is in a sum of the power of this many complex voltages, which has a
 * gamma distribution (Wilson and Hilferty 1931). At 1000 of them, 7.5 is worth only 7.
 */
export function gaussianSnr(snr: number, voltages: number): number {
  const root = Math.sqrt(voltages);
  return voltages === Infinity ? snr : 3 * root * (Math.cbrt(1 + snr / root) - 1) + 1 / (3 * root);
}
