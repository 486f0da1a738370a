import { infOutput } from '../output/inf-files.js';
import type { Output } from '../output/output.js';
import { shardSuffix } from '../output/record.js';
import { reportOutput } from '../report/report.js';
import type { ScheduledRunPlan } from '../run-plan/run-plan.js';
import type { Candidate } from '../search/candidate.js';
import { channelMaskOutput } from '../search/channel-mask.js';
import { type SearchOutput, searchOutput } from '../search/output.js';
import { PartialList } from '../search/partial-list.js';
import { type SourcesOutput, sourcesOutput } from '../sources/findings.js';
import { type Config, formatsOf } from './config.js';

export interface SearchOutputs {
  /** In the order in which they finish. */
  readonly all: readonly Output[];
  readonly search: SearchOutput;
  readonly sources: SourcesOutput;
  /** Only for a stream. */
  readonly partial?: PartialList;
}

/** The search, and what takes its candidates as they become final. None of it holds them all. */
export function searchOutputs(plan: ScheduledRunPlan, config: Config): SearchOutputs {
  const { shard, report } = config;
  const formats = formatsOf(config).search;
  // A shard knows only its own trials, so it leaves the list of sources and the report to the merge.
  const sources = sourcesOutput(plan, shard ? [] : formats);
  const partial = plan.observation.seekable
    ? undefined
    : new PartialList(plan, plan.baseName + shardSuffix(shard));
  const onCandidate = (candidate: Candidate) => {
    partial?.add(candidate);
    sources.add(candidate);
    return config.onCandidate?.(candidate);
  };
  const search = searchOutput(
    plan,
    { ...config, maxWidthSeconds: plan.maxWidthSeconds, formats, onCandidate },
    shard,
  );
  const all: Output[] = [search, sources];
  if (formats.includes('csv') && !shard) all.push(channelMaskOutput(plan.baseName, plan.cleaner.summary));
  if (formats.includes('singlepulse') && !config.formats.includes('dat')) all.push(infOutput(plan, config));
  if (partial) {
    // First, so that it is closed last: a failing search may still hand over candidates.
    all.unshift({
      names: [],
      start: async (staging) => void partial.open(staging),
      close: async () => partial.close(),
    });
  }
  if (report && !shard) all.push(reportOutput(plan, config, () => sources.findings));
  return { all, search, sources, partial };
}
