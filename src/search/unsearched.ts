import { significant } from '../numbers.js';
import { type RunPlan, seriesSamples, type Trial } from '../output/output.js';
import { CELL_SAMPLES } from './levels.js';
import type { DetectorSettings } from './peaks.js';
import { FEWEST_LIVE_CELLS } from './reference-noise.js';
import { widestOf } from './sifter.js';

/** A shorter level has no estimate of its noise. */
const FEWEST_SAMPLES = FEWEST_LIVE_CELLS * CELL_SAMPLES;

/** Says what the data were too short to be searched for, lest an empty list be taken for an empty sky. */
export function warnOfUnsearched(
  { trials, observation, log }: RunPlan,
  { levels }: DetectorSettings,
  spectra: number,
): void {
  const fitting = trials.filter((trial) => seriesSamples(trial, spectra) > 0);
  const usableLevels = (trial: Trial) =>
    levels[trial.pass].filter(({ scale }) => seriesSamples(trial, spectra) >= FEWEST_SAMPLES * scale);
  const unsearched = fitting.filter((trial) => usableLevels(trial).length === 0);
  if (unsearched.length > 0) {
    log.warn(
      `the data are too short to search ${unsearched.length} of the ${fitting.length} trial(s), from DM ` +
        `${unsearched[0].label}: a series needs ${FEWEST_SAMPLES} samples after its sweep`,
    );
  }
  // A series that the sweep leaves short is always short of wide boxcars too, so only the longest is told of.
  const [lowest] = fitting;
  const usable = lowest ? usableLevels(lowest) : [];
  if (usable.length > 0 && usable.length < levels[lowest.pass].length) {
    const seconds = widestOf(usable) * lowest.downsample * observation.tsampSeconds;
    log.warn(`the data are too short to search for pulses wider than ${significant(seconds, 2)} s`);
  }
}
