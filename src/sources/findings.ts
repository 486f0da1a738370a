import { fixed, general } from '../formats/printf.js';
import { largest, smallest } from '../numbers.js';
import type { Output, Staging } from '../output/output.js';
import { sweepSecondsPerDm } from '../plan/dispersion.js';
import type { RunPlan } from '../run-plan/run-plan.js';
import type { Candidate } from '../search/candidate.js';
import { appendText, listNames } from '../search/candidate-list.js';
import type { SearchFormat } from '../search/options.js';
import { CandidateSample, SAMPLE_MEMORY_BYTES } from './sample.js';
import { findSources, type SearchedDms, type Source, type SourceWithMembers } from './sources.js';

/** What a search found, in bounded memory: all that its summary and report are made of. */
export interface Findings {
  readonly sources: readonly SourceWithMembers[];
  /** Strongest first: all, or the sample that was kept of very many. */
  readonly candidates: readonly Candidate[];
}

export function findingsOf(sample: CandidateSample, searched: SearchedDms): Findings {
  const kept = sample.kept();
  return { sources: findSources(kept, searched), candidates: kept.map(({ candidate }) => candidate) };
}

/**
 * Up to `count` candidates to show: the best of each source, then the second best of each, and so on. A quarter of the
 * places, up to two, are kept for RFI, since a verdict can be wrong. RFI comes last.
 */
export function spreadOverSources(sources: readonly SourceWithMembers[], count: number): Candidate[] {
  const inTurns = (isAstrophysical: boolean): Candidate[] =>
    sources
      .filter(({ verdict }) => (verdict === 'astrophysical') === isAstrophysical)
      .flatMap(({ members }) => members.slice(0, count).map((candidate, turn) => ({ candidate, turn })))
      .sort((a, b) => a.turn - b.turn)
      .map(({ candidate }) => candidate);
  const rfi = inTurns(false);
  const spare = count - sources.filter(({ verdict }) => verdict === 'astrophysical').length;
  const rfiPlaces = Math.max(0, Math.min(2, Math.floor(count / 4), rfi.length, spare));
  return [...inTurns(true).slice(0, count - rfiPlaces), ...rfi].slice(0, count);
}

const optional = (value: number | undefined, digits: number) =>
  value === undefined ? '' : general(value, digits);

/** docs/report.md describes them. */
const COLUMNS: Readonly<Record<string, (source: Source) => string | number>> = {
  source: ({ number }) => number,
  dm: ({ dm }) => fixed(dm, 3),
  dm_error: ({ dmError }) => general(dmError, 2),
  pulses: ({ pulses }) => pulses,
  best_snr: ({ best }) => fixed(best.snr, 3),
  period_seconds: ({ periodSeconds }) => optional(periodSeconds, 10),
  period_error_seconds: ({ periodErrorSeconds }) => optional(periodErrorSeconds, 2),
  verdict: ({ verdict }) => verdict,
  best_time_seconds: ({ best }) => fixed(best.timeSeconds, 6),
  best_width_seconds: ({ best }) => general(best.widthSeconds, 7),
  low_mhz: ({ best }) => optional(best.lowMhz, 7),
  high_mhz: ({ best }) => optional(best.highMhz, 7),
};

/** `BASE.sources.csv` goes with the lists of candidates. */
export function sourceListNames(baseName: string, formats: readonly SearchFormat[]): string[] {
  return listNames(baseName, formats).length > 0 ? [`${baseName}.sources.csv`] : [];
}

export function writeSourceList(staging: Staging, name: string, { sources }: Findings): void {
  const rows = sources.map((source) => Object.values(COLUMNS).map((cellOf) => cellOf(source)));
  appendText(staging, name, [Object.keys(COLUMNS), ...rows].map((row) => `${row.join(',')}\n`).join(''));
}

export interface SourcesOutput extends Output {
  add(candidate: Candidate): void;
  /** Complete once the output has finished. */
  findings: Findings;
}

export function sourcesOutput(plan: RunPlan, formats: readonly SearchFormat[]): SourcesOutput {
  const { frequenciesMhz } = plan.observation;
  const searched = {
    dms: plan.planDms,
    sweepSecondsPerDm: sweepSecondsPerDm(frequenciesMhz, plan.dmConstant),
    lowMhz: smallest(frequenciesMhz),
    highMhz: largest(frequenciesMhz),
  };
  const sample = new CandidateSample();
  const output: SourcesOutput = {
    names: sourceListNames(plan.baseName, formats),
    memoryBytes: SAMPLE_MEMORY_BYTES,
    findings: { sources: [], candidates: [] },
    add: (candidate) => sample.add(candidate),
    async finish(_, staging) {
      output.findings = findingsOf(sample, searched);
      for (const name of output.names) writeSourceList(staging, name, output.findings);
    },
  };
  return output;
}
