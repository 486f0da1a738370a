import { join, resolve } from 'node:path';
import { DedispError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import { type Log, silentLog } from '../log.js';
import { claimOutputs } from '../output/folder.js';
import {
  describeInputs,
  type RecordedOutput,
  type RunRecord,
  recordName,
  shardSuffix,
  writeRecord,
} from '../output/record.js';
import { planDms } from '../plan/plan.js';
import { writeReport } from '../report/report.js';
import { formatsOf, recordedConfig } from '../run/config.js';
import { outerEdgesOf } from '../run-plan/bands.js';
import type { Candidate } from '../search/candidate.js';
import { channelMaskName, writeChannelMask } from '../search/channel-mask.js';
import { listNames, mergeSearches, STORE_ENDING } from '../search/merge.js';
import { type Findings, findingsOf, sourceListNames, writeSourceList } from '../sources/findings.js';
import { CandidateSample } from '../sources/sample.js';
import type { FinishedShard } from './shard-sets.js';

export interface MergeOptions {
  /** The default is the first shard's. */
  readonly folder?: string;
  readonly force?: boolean;
  readonly log?: Log;
  readonly signal?: AbortSignal;
  /** How many candidates have pictures in the report. */
  readonly top?: number;
  readonly onCandidate?: (candidate: Candidate) => void;
}

export interface MergeResult {
  /** The path of `BASE.dedisp.json`. */
  readonly record: string;
  /** The paths of the other files that the merge wrote. */
  readonly outputs: readonly string[];
  readonly shards: number;
  /** Absent unless the shards searched. */
  readonly findings?: Findings;
}

/** Writes the candidate lists, the report and the record that one run would have written. The shards' files stay. */
export async function mergeShards(
  shards: readonly FinishedShard[],
  options: MergeOptions,
): Promise<MergeResult> {
  const { baseName, record: first } = shards[0];
  const { folder = shards[0].folder, force = false, log = silentLog, signal } = options;
  const config = recordedConfig(first.options);
  const formats = formatsOf(config).search;
  const reportName = config.report ? `${baseName}.html` : undefined;
  const sourceLists = sourceListNames(baseName, formats);
  const outputs = [
    ...listNames(baseName, formats),
    ...sourceLists,
    ...(formats.includes('csv') ? [channelMaskName(baseName)] : []),
    ...(reportName ? [reportName] : []),
  ];
  const name = recordName(baseName);
  const whole = { ...first, trials: shards.reduce((total, { record }) => total + record.trials, 0) };
  const inputs = first.inputs.map(({ path }) => path);
  const names = [...outputs, name];
  const claim = await claimOutputs({ folder, baseName, names, force, inputs, diskBytes: 0, log, signal });
  try {
    const stores = shards.map((shard) => join(shard.folder, `${stemOf(shard)}${STORE_ENDING}`));
    let findings: Findings | undefined;
    if (formats.length > 0) {
      const sample = new CandidateSample();
      const onCandidate = (candidate: Candidate): void => {
        sample.add(candidate);
        options.onCandidate?.(candidate);
      };
      const { grid, info } = await mergeSearches({ stores, baseName, formats, log, onCandidate }, claim);
      findings = findingsOf(sample, {
        ...outerEdgesOf(grid.bands[0]),
        dms: grid.dms,
        sweepSecondsPerDm: grid.sweepPerDm * info.tsampSeconds,
      });
      if (formats.includes('csv')) await writeChannelMask(claim, baseName, first.cleaning);
      for (const list of sourceLists) writeSourceList(claim, list, findings);
      if (reportName)
        await writeMergedReport(claim.pathOf(reportName), baseName, whole, findings, options.top, log);
    }
    const record = writeRecord(
      claim,
      name,
      { ...whole, shard: undefined, fingerprint: undefined, cleaning: undefined, outputs },
      perTrialOutputs(shards, folder),
    );
    signal?.throwIfAborted();
    await claim.commit();
    return {
      record: join(folder, name),
      outputs: outputs
        .filter((output) => record.outputs.some(({ name }) => name === output))
        .map((output) => join(folder, output)),
      shards: shards.length,
      findings,
    };
  } finally {
    await claim.release();
  }
}

function stemOf(shard: FinishedShard): string {
  return shard.baseName + shardSuffix(shard);
}

/** The files of single trials that lie in `folder`. They have the names that one run gives them. */
function perTrialOutputs(shards: readonly FinishedShard[], folder: string): RecordedOutput[] {
  return shards
    .filter((shard) => resolve(shard.folder) === resolve(folder))
    .flatMap((shard) => shard.record.outputs.filter(({ name }) => !name.startsWith(`${stemOf(shard)}.`)));
}

/** `record` is a shard's, with the trials of all. */
async function writeMergedReport(
  path: string,
  name: string,
  record: RunRecord,
  findings: Findings,
  top: number | undefined,
  log: Log,
): Promise<void> {
  const { spectra, cleaning, coverage } = record;
  const { dmConstant, threshold } = recordedConfig(record.options);
  const dms = planDms(record.plan).slice(0, record.trials);
  const observation = await reopen(record).catch((error: unknown) => {
    if (!(error instanceof DedispError)) throw error;
    log.warn(`the report has no pictures of its candidates: ${error.message}`);
    return undefined;
  });
  const report = {
    name,
    observation,
    spectra,
    dms,
    dmConstant,
    threshold,
    findings,
    top,
    cleaning,
    coverage,
  };
  await writeReport(path, report, log).finally(() => observation?.close());
}

async function reopen({ inputs, options }: RunRecord): Promise<Observation> {
  const paths = inputs.map(({ path }) => path);
  const now = describeInputs(paths);
  const lost = inputs.find(({ bytes }, part) => bytes === undefined || bytes !== now[part].bytes);
  if (lost) throw new DedispError(`${lost.path} has gone, has changed or was a stream`);
  return openObservation(paths, recordedConfig(options), silentLog);
}
