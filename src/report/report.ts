import { writeFile } from 'node:fs/promises';
import { sampleBandpass } from '../clean/bandpass.js';
import type { CleaningSummary } from '../clean/summary.js';
import { DedispError, messageOf } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import { counted, significant } from '../numbers.js';
import type { Output } from '../output/output.js';
import type { Coverage } from '../output/record.js';
import type { ScheduledRunPlan } from '../run-plan/run-plan.js';
import type { Candidate, Verdict } from '../search/candidate.js';
import { coverageOf } from '../search/coverage.js';
import { type Findings, spreadOverSources } from '../sources/findings.js';
import { ascendingChannels } from '../spectra.js';
import type { SharedMemory } from '../workers/memory.js';
import { flagsOf } from './flags.js';
import { type Fact, observationFacts, pageHtml, pulseColumns } from './html.js';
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
  readonly findings: Findings;
  readonly memory?: SharedMemory;
  /** How many candidates have pictures. */
  readonly top?: number;
  readonly cleaning?: CleaningSummary;
  readonly coverage?: Coverage;
}

const DEFAULT_TOP = 12;
/** Unless a number of pictures was asked for, no further one is begun once this much has been read again. */
const DEFAULT_MAX_BYTES_READ = 2 ** 30;

export async function writeReport(path: string, report: Report, log: Log): Promise<void> {
  const html = pageHtml(await pageDataOf(report, log));
  await writeFile(path, html).catch((error) => {
    throw new DedispError(`cannot write the report ${path}: ${messageOf(error)}`, { cause: error });
  });
}

async function pageDataOf(report: Report, log: Log): Promise<Omit<PageData, 'version'>> {
  const { name, observation, cleaning, dms, dmConstant, threshold, findings, top } = report;
  const ranks = new Map(findings.candidates.map((candidate, rank) => [candidate, rank]));
  const rankOf = (candidate: Candidate): number => ranks.get(candidate) ?? 0;
  const verdictCounts: Partial<Record<Verdict, number>> = {};
  for (const { verdict, pulses } of findings.sources)
    verdictCounts[verdict] = (verdictCounts[verdict] ?? 0) + pulses;
  const chosen = spreadOverSources(findings.sources, top ?? DEFAULT_TOP).map(rankOf);
  const maxBytesRead = top === undefined ? DEFAULT_MAX_BYTES_READ : Infinity;
  const input = {
    observation,
    dmConstant,
    memory: report.memory,
    maskedFractions: cleaning?.channelMaskedFractions,
    maxBytesRead,
  };
  return {
    name,
    title: 'single-pulse search',
    summary: summaryOf(report),
    files: observation?.files ?? [],
    facts: factsOf(report),
    sources: findings.sources.map(({ members, number, best, ...source }) => ({
      ...source,
      best: rankOf(best),
    })),
    candidates: columnsOf(findings),
    ...(await plotsOf(findings.candidates, chosen, input, log)),
    overview: {
      threshold,
      timesSeconds: shownSeconds(report),
      dms: [dms[0], dms[dms.length - 1]],
      verdictCounts,
    },
    bandpass: observation && (await bandpassOf(observation, cleaning, log)),
    flags: observation && cleaning && flagsOf(cleaning, observation, searchedSeconds(report)),
  };
}

function summaryOf({ findings: { sources, candidates }, threshold }: Report): string {
  if (sources.length === 0) return `No candidates above S/N ${threshold}`;
  const pulsesOf = (some: typeof sources) => some.reduce((sum, { pulses }) => sum + pulses, 0);
  const astrophysical = sources.filter(({ verdict }) => verdict === 'astrophysical');
  const total = pulsesOf(sources);
  const rfi = total - pulsesOf(astrophysical);
  return (
    `${counted(astrophysical.length, 'astrophysical source')}; ${counted(total, 'candidate')} above S/N ${threshold}` +
    (rfi > 0 ? `, ${rfi} labelled as interference` : '') +
    (candidates.length < total ? `; the strongest at each DM are shown, ${candidates.length} in all` : '')
  );
}

/** A pulse has its source's verdict here, which may be better founded than its own. */
function columnsOf({ candidates, sources }: Findings): CandidateColumns {
  const indices = new Map(sources.flatMap(({ members }, index) => members.map((member) => [member, index])));
  const source = candidates.map((candidate) => indices.get(candidate) ?? 0);
  return {
    ...pulseColumns(candidates),
    members: candidates.map(({ members }) => members),
    source,
    verdict: source.map((index) => sources[index].verdict),
    reason: candidates.map(({ verdict, reason = '' }, rank) =>
      verdict === sources[source[rank]].verdict ? reason : `by its source; alone ${verdict}`,
    ),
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

/** From the start of the first file. */
function searchedSeconds({ observation, spectra = observation?.spectra, findings }: Report): Range {
  if (!observation || spectra === undefined) {
    return [0, findings.candidates.reduce((latest, { timeSeconds }) => Math.max(latest, timeSeconds), 0)];
  }
  const { skippedSpectra, tsampSeconds } = observation;
  return [skippedSpectra * tsampSeconds, (skippedSpectra + spectra) * tsampSeconds];
}

/** A burst may have reached the top of the band before the data begin. */
function shownSeconds(report: Report): Range {
  const [start, end] = searchedSeconds(report);
  return [
    report.findings.candidates.reduce((first, { timeSeconds }) => Math.min(first, timeSeconds), start),
    end,
  ];
}

function factsOf(report: Report): Fact[] {
  const { observation, cleaning, coverage } = report;
  const dms = report.dms.slice(0, Math.max(1, coverage?.trials ?? Infinity));
  const trials =
    dms.length === 1
      ? `${significant(dms[0], 6)}`
      : `${significant(dms[0], 6)} to ${significant(dms[dms.length - 1], 6)}, ${dms.length} trials`;
  const clipped = cleaning?.clippedSpectra ? `, ${cleaning.clippedSpectra} spectra clipped` : '';
  const [startSeconds, endSeconds] = searchedSeconds(report);
  return [
    ...(observation ? observationFacts(observation, endSeconds - startSeconds) : []),
    ['DM (pc/cm³)', coverage?.trials === 0 ? 'none' : trials],
    ['Widths', coverage && `up to ${significant(1000 * coverage.widestSeconds, 3)} ms`],
    [
      'Sub-bands',
      coverage &&
        (coverage.narrowestBand < 1
          ? `down to ${significant(100 * coverage.narrowestBand, 2)} % of the band`
          : 'none'),
    ],
    ['Not searched', coverage?.unsearched.join('; ')],
    ['Masked', cleaning && `${significant(100 * cleaning.maskedFraction, 3)} %${clipped}`],
  ];
}

/** `BASE.html`. `findingsOf` is called once the search has finished. */
export function reportOutput(
  plan: ScheduledRunPlan,
  { threshold, top }: Pick<Report, 'threshold' | 'top'>,
  findingsOf: () => Findings,
): Output {
  const { observation, baseName: name, trials, dmConstant, cleaner, log } = plan;
  const fileName = `${name}.html`;
  let memory: SharedMemory | undefined;
  return {
    names: [fileName],
    memoryBytes: plotMemoryBytes(observation),
    async start(_, pool) {
      memory = pool.memory;
      return undefined;
    },
    finish(spectra, staging) {
      const dms = trials.map((trial) => trial.dm);
      const { coverage } = coverageOf(plan, spectra);
      const found = { coverage, findings: findingsOf(), cleaning: cleaner.summary(), threshold, top, memory };
      return writeReport(
        staging.pathOf(fileName),
        { name, observation, spectra, dms, dmConstant, ...found },
        log,
      );
    },
  };
}
