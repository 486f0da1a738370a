import { writeFile } from 'node:fs/promises';
import { sampleBandpass } from '../clean/bandpass.js';
import type { CleaningSummary } from '../clean/summary.js';
import { DedispError, messageOf } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import { significant } from '../numbers.js';
import { packageVersion } from '../package.js';
import type { Candidate, Verdict } from '../search/candidate.js';
import { ascendingChannels } from '../spectra.js';
import { factsOf, searchedSeconds } from './facts.js';
import { pageHtml } from './html.js';
import type { Bandpass, CandidateColumns, PageData } from './page/data.js';
import { portraitsOf } from './portraits.js';
import type { Report } from './report.js';

export type { Report };

/** The strongest are on the page, which is then about 7 MB. */
const MOST_CANDIDATES = 100_000;

export async function writeReport(path: string, report: Report, log: Log): Promise<void> {
  const html = pageHtml(await pageDataOf(report, log));
  await writeFile(path, html).catch((error) => {
    throw new DedispError(`cannot write the report ${path}: ${messageOf(error)}`, { cause: error });
  });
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
    ...(await portraitsOf(shown, { observation, dmConstant, maskedFractions }, log)),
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
