import { significant } from '../numbers.js';
import type { Coverage } from '../output/record.js';
import type { ScheduledRunPlan } from '../run-plan/run-plan.js';
import { seriesSamples, type Trial, trialsDone } from '../run-plan/trials.js';
import { CELL_SAMPLES, levelsFor, widestOf } from './detect/boxcars.js';
import { FEWEST_LIVE_CELLS } from './detect/reference.js';

/** What was searched and what was not, so that an empty list is not taken for an empty sky. All shards agree on it. */

/** A shorter level has no estimate of its noise. */
const FEWEST_SAMPLES = FEWEST_LIVE_CELLS * CELL_SAMPLES;

/** `warnings` are those that planning has not given already. */
export function coverageOf(
  plan: ScheduledRunPlan,
  spectra: number,
): { coverage: Coverage; warnings: string[] } {
  const { observation, bands, planDms, maxWidthSeconds, paddingSpectra = 0 } = plan;
  const computed = trialsDone({ trials: plan.trialsOfAllShards, paddingSpectra }, spectra);
  const seriesLength = (trial: Trial): number => seriesSamples(trial, spectra + 2 * paddingSpectra);
  const searched = computed.filter((trial) => seriesLength(trial) >= FEWEST_SAMPLES);
  const highest = searched.at(-1);
  const unsearched: string[] = [];
  const warnings: string[] = [];

  if (searched.length < planDms.length) {
    const dms = highest ? `DMs above ${highest.label}` : 'all DMs';
    unsearched.push(
      `${dms}, ${planDms.length - searched.length} of the ${planDms.length} trial(s): the data are too short`,
    );
  }
  if (searched.length < computed.length) {
    warnings.push(
      `the data are too short to search ${computed.length - searched.length} of the ${computed.length} trial(s), ` +
        `from DM ${computed[searched.length].label}: a series needs ${FEWEST_SAMPLES} samples after its sweep`,
    );
  }

  // A series that the sweep leaves short is always short of wide boxcars too, so only the longest is told of.
  let widestSeconds = 0;
  if (searched.length > 0) {
    const [lowest] = searched;
    const sampleSeconds = lowest.downsample * observation.tsampSeconds;
    const samples = Math.min(seriesLength(lowest), spectra / lowest.downsample);
    const levels = levelsFor(maxWidthSeconds, sampleSeconds);
    const usable = levels.filter(({ scale }) => scale === 1 || samples >= FEWEST_SAMPLES * scale);
    widestSeconds = significant(widestOf(usable) * sampleSeconds, 6);
    if (usable.length < levels.length) {
      const pulses = `pulses wider than ${significant(widestSeconds, 2)} s`;
      unsearched.push(`${pulses}: the data are too short`);
      warnings.push(`the data are too short to search for ${pulses}`);
    }
  }

  if (paddingSpectra === 0 && highest && highest.sweepSamples > 0) {
    const seconds = significant(highest.sweepSamples * highest.downsample * observation.tsampSeconds, 3);
    const ending = bands.length > 1 ? ', but for the parts of the band that they have left' : '';
    unsearched.push(
      `sweeps of up to ${seconds} s that begin before the data, or end after them${ending}: ` +
        'only a search without dat, tim and singlepulse files follows those',
    );
  }

  const { first, end } = bands[bands.length - 1];
  const narrowestBand = significant((end - first) / bands[0].end, 3);
  return {
    coverage: { trials: searched.length, highestDm: highest?.dm, widestSeconds, narrowestBand, unsearched },
    warnings,
  };
}
