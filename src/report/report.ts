import { readFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { sampleBandpass } from '../clean/bandpass.js';
import type { CleaningSummary } from '../clean/summary.js';
import { DedispError, messageOf } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { summaryOf } from '../input/summary.js';
import type { Log } from '../log.js';
import { significant } from '../numbers.js';
import type { Output } from '../output/output.js';
import { packageFile, packageVersion } from '../package.js';
import { bandOf } from '../plan/band.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import type { Candidate, Verdict } from '../search/candidate.js';
import { ascendingChannels, SAMPLE_BITS } from '../spectra.js';
import type { Bandpass, CandidateColumns, PageData, Range } from './page/data.js';
import { plotMemoryBytes, plotsOf } from './plots.js';

/** The input of `writeReport`. */
export interface Report {
  /** The page's title. */
  readonly name: string;
  /** Without it the page has no header fields, bandpass or pictures of candidates. */
  readonly observation?: Observation;
  /** How many were searched. The default is the observation's, which a stream does not know. */
  readonly spectra?: number;
  /** Of the trials that were searched, ascending. */
  readonly dms: readonly number[];
  readonly dmConstant: number;
  readonly threshold: number;
  /** In any order. */
  readonly candidates: readonly Candidate[];
  readonly cleaning?: CleaningSummary;
}

/** The strongest are on the page, which is then about 7 MB. */
const MOST_CANDIDATES = 100_000;

export async function writeReport(path: string, report: Report, log: Log): Promise<void> {
  const html = pageHtml(await pageDataOf(report, log));
  await writeFile(path, html).catch((error) => {
    throw new DedispError(`cannot write the report ${path}: ${messageOf(error)}`, { cause: error });
  });
}

/** One page that needs no other file. */
function pageHtml(data: PageData): string {
  const read = (path: string) => readFileSync(packageFile(path), 'utf8');
  const parts: Readonly<Record<string, string>> = {
    style: `<style>${read('dist/page/style.css')}</style>`,
    // Without a `<`, no text from a header can end the element.
    data: `<script type="application/json" id="data">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>`,
    script: `<script type="module">${read('dist/page/main.js')}</script>`,
  };
  return read('src/report/page/index.html').replace(/<!-- (\w+) -->/g, (_, name) => parts[name]);
}

async function pageDataOf(report: Report, log: Log): Promise<PageData> {
  const { name, observation, cleaning, dms, dmConstant, threshold } = report;
  const ranked = report.candidates.toSorted((a, b) => b.snr - a.snr);
  const verdictCounts: Partial<Record<Verdict, number>> = {};
  for (const { verdict } of ranked) verdictCounts[verdict] = (verdictCounts[verdict] ?? 0) + 1;
  const shown = ranked.slice(0, MOST_CANDIDATES);
  const maskedFractions = cleaning?.channelMaskedFractions;
  return {
    name,
    files: observation?.files ?? [],
    version: packageVersion(),
    facts: factsOf(report),
    threshold,
    timesSeconds: searchedSeconds(report),
    dms: [dms[0], dms[dms.length - 1]],
    verdictCounts,
    candidates: columnsOf(shown),
    ...(await plotsOf(shown, { observation, dmConstant, maskedFractions }, log)),
    bandpass: observation && (await bandpassOf(observation, cleaning, log)),
  };
}

function columnsOf(candidates: readonly Candidate[]): CandidateColumns {
  const column = (pick: (candidate: Candidate) => number, decimals: number) =>
    candidates.map((candidate) => Number(pick(candidate).toFixed(decimals)));
  return {
    snr: column(({ snr }) => snr, 2),
    dm: column(({ dm }) => dm, 4),
    timeSeconds: column(({ timeSeconds }) => timeSeconds, 6),
    widthMs: column(({ widthSeconds }) => 1000 * widthSeconds, 5),
    members: column(({ members }) => members, 0),
    mjd: column(({ mjd }) => mjd, 9),
    verdict: candidates.map(({ verdict }) => verdict),
  };
}

async function bandpassOf(
  observation: Observation,
  cleaning: CleaningSummary | undefined,
  log: Log,
): Promise<Bandpass> {
  const { frequenciesMhz, channelWidthMhz } = observation;
  const means =
    cleaning?.bandpass ??
    (await sampleBandpass(observation).catch((error) => {
      log.warn(`the report lacks the bandpass: ${messageOf(error)}`);
      return undefined;
    }));
  const order = ascendingChannels(frequenciesMhz);
  return {
    channelWidthMhz,
    frequenciesMhz: order.map((channel) => frequenciesMhz[channel]),
    maskedFractions: order.map((channel) => significant(cleaning?.channelMaskedFractions[channel] ?? 0, 3)),
    means: means && order.map((channel) => significant(means[channel], 7)),
  };
}

type Fact = readonly [label: string, value: string | null | undefined];

/** From the start of the first file. */
function searchedSeconds({ observation, spectra = observation?.spectra, candidates }: Report): Range {
  if (!observation || spectra === undefined) {
    return [0, candidates.reduce((latest, { timeSeconds }) => Math.max(latest, timeSeconds), 0)];
  }
  const { skippedSpectra, tsampSeconds } = observation;
  return [skippedSpectra * tsampSeconds, (skippedSpectra + spectra) * tsampSeconds];
}

/** The figures at the head of the page. Those that are not known are left out. */
function factsOf(report: Report): PageData['facts'] {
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
  const { rightAscension, declination, startUtc, sampleType } = summaryOf(observation);
  const { centreMhz, bandwidthMhz, channels, tsampSeconds } = bandOf(observation);
  return [
    ['Source', observation.metadata.sourceName],
    ['Telescope', observation.metadata.telescope],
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

/** `BASE.html`. `candidatesOf` is called once the search has finished. */
export function reportOutput(
  plan: RunPlan,
  threshold: number,
  candidatesOf: () => readonly Candidate[],
): Output {
  const { observation, baseName: name, trials, dmConstant, cleaner, log } = plan;
  const fileName = `${name}.html`;
  return {
    names: [fileName],
    memoryBytes: plotMemoryBytes(observation),
    finish(spectra, staging) {
      const dms = trials.map((trial) => trial.dm);
      const found = { candidates: candidatesOf(), cleaning: cleaner.summary(), threshold };
      return writeReport(
        staging.pathOf(fileName),
        { name, observation, spectra, dms, dmConstant, ...found },
        log,
      );
    },
  };
}
