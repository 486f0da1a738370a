import type { Observation } from '../input/observation.js';
import { bandOf } from '../plan/band.js';
import { SAMPLE_BITS } from '../spectra.js';
import type { PageData, Range } from './page/data.js';
import type { Report } from './report.js';

type Fact = readonly [label: string, value: string | undefined];

const short = (value: number, digits = 6) => Number(value.toPrecision(digits));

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
      ? `${short(dms[0])}`
      : `${short(dms[0])} to ${short(dms[dms.length - 1])}, ${dms.length} trials`;
  const clipped = cleaning?.clippedSpectra ? `, ${cleaning.clippedSpectra} spectra clipped` : '';
  const facts: Fact[] = [
    ...(observation ? observationFacts(observation, searchedSeconds(report)) : []),
    ['DM (pc/cm³)', trials],
    ['Masked', cleaning && `${short(100 * cleaning.maskedFraction, 3)} %${clipped}`],
  ];
  return facts.flatMap(([label, value]) => (value ? [[label, value] as const] : []));
}

function observationFacts(observation: Observation, [startSeconds, endSeconds]: Range): Fact[] {
  const { header, layout, startMjd } = observation;
  const { centreMhz, bandwidthMhz, channels, tsampSeconds } = bandOf(observation);
  return [
    ['Source', header.source_name],
    ['Start (MJD)', startMjd ? startMjd.toFixed(6) : undefined],
    ['Length', `${short(endSeconds - startSeconds, 4)} s`],
    ['Band', `${short(centreMhz - bandwidthMhz / 2)} to ${short(centreMhz + bandwidthMhz / 2)} MHz`],
    [
      'Sampling',
      `${channels} channels, ${short(tsampSeconds * 1e6)} µs, ${SAMPLE_BITS[layout.sampleType]}-bit`,
    ],
  ];
}
