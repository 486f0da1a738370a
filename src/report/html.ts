import { readFileSync } from 'node:fs';
import type { Observation } from '../input/observation.js';
import { summaryOf } from '../input/summary.js';
import { significant } from '../numbers.js';
import { packageFile, packageVersion } from '../package.js';
import { bandOf } from '../plan/band.js';
import type { Candidate } from '../search/candidate.js';
import { SAMPLE_BITS } from '../spectra.js';
import type { CandidateColumns, PageData } from './page/data.js';

/** What the pages of `search`, `plot` and `coincide` share. Each is one file that needs no other. */

export function pageHtml(data: Omit<PageData, 'version'>): string {
  const read = (path: string) => readFileSync(packageFile(path), 'utf8');
  // Without a `<`, no text from a header can end the element.
  const json = JSON.stringify({ ...data, version: packageVersion() }).replaceAll('<', '\\u003c');
  const parts: Readonly<Record<string, string>> = {
    style: `<style>${read('dist/page/style.css')}</style>`,
    data: `<script type="application/json" id="data">${json}</script>`,
    script: `<script type="module">${read('dist/page/main.js')}</script>`,
  };
  return read('src/report/page/index.html').replace(/<!-- (\w+) -->/g, (_, name) => parts[name]);
}

/** What a page needs of any candidate. */
export type Pulse = Pick<
  Candidate,
  'snr' | 'dm' | 'timeSeconds' | 'widthSeconds' | 'mjd' | 'dmError' | 'lowMhz' | 'highMhz'
>;

export function pulseColumns(pulses: readonly Pulse[]): CandidateColumns {
  const column = (pick: (pulse: Pulse) => number, decimals: number) =>
    pulses.map((pulse) => Number(pick(pulse).toFixed(decimals)));
  const optional = (name: 'dmError' | 'lowMhz' | 'highMhz') =>
    pulses.some((pulse) => pulse[name] !== undefined) ? column((pulse) => pulse[name] ?? 0, 5) : undefined;
  return {
    snr: column(({ snr }) => snr, 2),
    dm: column(({ dm }) => dm, 4),
    timeSeconds: column(({ timeSeconds }) => timeSeconds, 6),
    widthMs: column(({ widthSeconds }) => 1000 * widthSeconds, 5),
    mjd: column(({ mjd }) => mjd, 9),
    dmError: optional('dmError'),
    lowMhz: optional('lowMhz'),
    highMhz: optional('highMhz'),
  };
}

/** A figure at the head of the page. One that is not known is left out. */
export type Fact = PageData['facts'][number];

export function observationFacts(observation: Observation, seconds: number): Fact[] {
  const { rightAscension, declination, startUtc } = summaryOf(observation);
  const { centreMhz, bandwidthMhz, channels, tsampSeconds } = bandOf(observation);
  return [
    ['Source', observation.metadata.sourceName],
    ['Telescope', observation.metadata.telescope],
    ['Beam', observation.metadata.beam?.toString()],
    [
      'Position',
      rightAscension && declination && `${rightAscension.slice(0, -3)} ${declination.slice(0, -5)}`,
    ],
    ['Start (UTC)', startUtc?.replace('T', ' ').slice(0, -5)],
    ['Length', `${significant(seconds, 4)} s`],
    [
      'Band (MHz)',
      `${significant(centreMhz - bandwidthMhz / 2, 6)} to ${significant(centreMhz + bandwidthMhz / 2, 6)}`,
    ],
    [
      'Sampling',
      `${channels} channels, ${significant(tsampSeconds * 1000, 4)} ms, ${observation.storage?.bits ?? SAMPLE_BITS[observation.layout.sampleType]}-bit`,
    ],
  ];
}
