import type { Observation } from '../input/observation.js';
import { summaryOf } from '../input/summary.js';
import { significant } from '../numbers.js';
import { bandOf } from '../plan/band.js';
import { SAMPLE_BITS } from '../spectra.js';
import type { PageData, Range } from './page/data.js';
import type { Report } from './report.js';

type Fact = readonly [label: string, value: string | null | undefined];

/** From the start of the first file. */
export function searchedSeconds({ observation, spectra = observation?.spectra, candidates }: Report): Range {
  if (!observation || spectra === undefined) {
    return [0, candidates.reduce((latest, { timeSeconds }) => Math.max(latest, timeSeconds), 0)];
  }
  const { skippedSpectra, tsampSeconds } = observation;
  return [skippedSpectra * tsampSeconds, (skippedSpectra + spectra) * tsampSeconds];
}

/** The figures at the head of the page. Those that are not known are left out. */
export function factsOf(report: Report): PageData['facts'] {
  const { observation, dms, cleaning } = report;
  const trials =
    dms.length === 1
      ? `${significant(dms[0], 6)}`
      : `${significant(dms[0], 6)} to ${significant(dms[dms.length - 1], 6)}, ${dms.length} trials`;
  const clipped = cleaning?.clippedSpectra ? `, ${cleaning.clippedSpectra} spectra clipped` : '';
  const facts: Fact[] = [
    ...(observation ? observationFacts(observation, searchedSeconds(report)) : []),
    ['DM (pc/cm³)', trials],
    ['Masked', cleaning && `${significant(100 * cleaning.maskedFraction, 3)} %${clipped}`],
  ];
  return facts.flatMap(([label, value]) => (value ? [[label, value] as const] : []));
}

function observationFacts(observation: Observation, [startSeconds, endSeconds]: Range): Fact[] {
  const { telescope, rightAscension, declination, startUtc, sampleType } = summaryOf(observation);
  const { centreMhz, bandwidthMhz, channels, tsampSeconds } = bandOf(observation);
  return [
    ['Source', observation.header.source_name],
    ['Telescope', observation.header.telescope_id === undefined ? undefined : telescope],
    [
      'Position',
      rightAscension && declination && `${rightAscension.slice(0, -3)} ${declination.slice(0, -5)}`,
    ],
    ['Start (UTC)', startUtc?.replace('T', ' ').slice(0, -5)],
    ['Length', `${significant(endSeconds - startSeconds, 4)} s`],
    [
      'Band (MHz)',
      `${significant(centreMhz - bandwidthMhz / 2, 6)} to ${significant(centreMhz + bandwidthMhz / 2, 6)}`,
    ],
    [
      'Sampling',
      `${channels} channels, ${significant(tsampSeconds * 1000, 4)} ms, ${SAMPLE_BITS[sampleType]}-bit`,
    ],
  ];
}
