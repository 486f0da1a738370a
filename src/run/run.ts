import { join } from 'node:path';
import { cpuMemoryBytes } from '../backends/cpu/backend.js';
import { fingerprintOf } from '../input/bytes.js';
import type { Observation } from '../input/observation.js';
import { type Input, openObservation } from '../input/open.js';
import { type Output, totalsOf } from '../output/output.js';
import { describeInputs, type RunRecord, recordName, shardSuffix, writeRecord } from '../output/record.js';
import { seriesOutput } from '../output/series.js';
import { sizeJob, streamBlockSpectra } from '../run-plan/memory.js';
import { planRun, type ScheduledRunPlan } from '../run-plan/run-plan.js';
import { trialsDone } from '../run-plan/trials.js';
import type { Candidate } from '../search/candidate.js';
import type { SearchOutput } from '../search/output.js';
import type { Findings } from '../sources/findings.js';
import { type Source, withoutMembers } from '../sources/sources.js';
import { type Config, configOf, formatsOf, isSearch, maskFilesOf, recordedOptions } from './config.js';
import type { RunOptions } from './options.js';
import { type Resources, runPipeline } from './pipeline.js';
import type { SearchOutputs } from './search-outputs.js';

export interface RunResult {
  /** The path of `BASE.dedisp.json`. */
  readonly record: string;
  /** The paths of the other outputs. */
  readonly outputs: readonly string[];
  /** How many were computed. */
  readonly trials: number;
  /** For people, such as `CPU, 2 threads`. */
  readonly backend: string;
  /** The length of the data that were read. */
  readonly dataSeconds: number;
  /** Whether `stop` ended a stream. */
  readonly stopped?: true;
  /** The astrophysical ones first. Absent unless the run searched. */
  readonly sources?: readonly Source[];
  /** In order of time. Absent unless the run searched, and with `keepCandidates: false`. */
  readonly candidates?: readonly Candidate[];
}

/** Dedisperses a file, the consecutive files of one observation or a stream, and writes the outputs. */
export async function run(input: Input, options: RunOptions = {}): Promise<RunResult> {
  const config = configOf(options);
  if (!isSearch(config) || config.keepCandidates === false) return (await runToFiles(input, config)).result;
  const candidates: Candidate[] = [];
  const onCandidate = (candidate: Candidate) => {
    candidates.push(candidate);
    return config.onCandidate?.(candidate);
  };
  return { ...(await runToFiles(input, { ...config, onCandidate })).result, candidates };
}

/** The pipeline of `dedisp run`, `search` and `batch`. */
export async function runToFiles(
  input: Input,
  config: Config,
  lent?: Resources,
): Promise<{ result: RunResult; findings?: Findings }> {
  const { folder, force, shard, dmFile, planFile } = config;
  let searching: SearchOutputs | undefined;
  const { plan, outputs, spectra, backend } = await runPipeline(
    {
      open: () => openObservation(input, config, config.log),
      close: (observation) => observation.close(),
      plan: (observation) => planRun(observation, config),
      async outputs(plan) {
        const chosen = await outputsOf(plan, config);
        searching = chosen.searching;
        noteLatency(plan, searching?.search);
        return [...chosen.all, await recordOutput(plan, config, chosen.all)] as const;
      },
      destination: ({ baseName }) => ({
        folder,
        baseName: baseName + shardSuffix(shard),
        force,
        spared: [dmFile, planFile, ...maskFilesOf(config)].filter((path) => path !== undefined),
        toWriteLess: 'a narrower --dm, --downsample, --duration or --format cand',
      }),
    },
    config,
    lent,
  ).catch((error: unknown) => {
    searching?.partial?.keep();
    throw error;
  });
  searching?.partial?.remove();
  const findings = searching?.sources.findings;
  const { names, record } = outputs.at(-1) as RecordOutput;
  const result = {
    record: join(folder, names[0]),
    outputs: record?.outputs.map(({ name }) => join(folder, name)) ?? [],
    trials: trialsDone(plan, spectra).length,
    backend,
    dataSeconds: spectra * plan.observation.tsampSeconds,
    stopped: record?.stopped,
    sources: findings?.sources.map(withoutMembers),
  };
  return { result, findings };
}

export interface Estimate extends ScheduledRunPlan {
  /** Of the whole process, on the CPU back end. */
  readonly memoryBytes: number;
  /** Undefined where the observation's length is not known. */
  readonly diskBytes: number | undefined;
}

/** What `runToFiles` would do and take, without doing it. */
export async function estimateRun(observation: Observation, config: Config): Promise<Estimate> {
  const plan = await planRun(observation, config);
  const totals = totalsOf((await outputsOf(plan, config)).all);
  const { job, otherBytes } = sizeJob(plan, totals, config.memoryLimit);
  return {
    ...plan,
    memoryBytes: otherBytes + cpuMemoryBytes(job, config.threads),
    diskBytes: observation.spectra === undefined ? undefined : totals.diskBytes,
  };
}

/** The search and the report are loaded only by runs that use them. */
async function outputsOf(plan: ScheduledRunPlan, config: Config) {
  const formats = formatsOf(config).series;
  const series = formats.length > 0 ? [seriesOutput(plan, formats, config)] : [];
  const searching = isSearch(config)
    ? (await import('./search-outputs.js')).searchOutputs(plan, config)
    : undefined;
  return { all: [...series, ...(searching?.all ?? [])], searching };
}

interface RecordOutput extends Output {
  /** Once it is written. */
  record?: RunRecord;
}

/** `BASE.dedisp.json`, which lists the `others`. */
async function recordOutput(
  runPlan: ScheduledRunPlan,
  config: Config,
  others: readonly Output[],
): Promise<RecordOutput> {
  const { observation, baseName, plan, cleaner } = runPlan;
  const { shard, report } = config;
  const inputs = describeInputs(observation.files);
  const masks = describeInputs(maskFilesOf(config));
  const fingerprint = shard && observation.seekable ? await fingerprintOf(observation.files) : undefined;
  const search = isSearch(config) ? await import('../search/coverage.js') : undefined;
  const output: RecordOutput = {
    names: [recordName(baseName, shard)],
    async finish(spectra, staging) {
      output.record = writeRecord(staging, output.names[0], {
        inputs,
        masks,
        plan,
        options: recordedOptions({ ...config, maxWidthSeconds: runPlan.maxWidthSeconds }),
        shard,
        fingerprint,
        spectra,
        stopped: (config.stop?.aborted && !observation.seekable) || undefined,
        trials: trialsDone(runPlan, spectra).length,
        coverage: search?.coverageOf(runPlan, spectra).coverage,
        cleaning: shard && (report || config.formats.includes('csv')) ? cleaner.summary() : undefined,
        outputs: totalsOf(others).names,
        scales: others.find(({ scales }) => scales)?.scales,
      });
    },
  };
  return output;
}

function noteLatency(
  { observation, cleaner, log }: ScheduledRunPlan,
  search: SearchOutput | undefined,
): void {
  if (!search || observation.seekable) return;
  // A spectrum waits for its read to fill, and then for its block.
  const spectra =
    cleaner.delaySpectra + 2 * (search.blockSpectra ?? streamBlockSpectra(observation.tsampSeconds));
  const seconds = search.latencySeconds + spectra * observation.tsampSeconds;
  if (search.alertSeconds)
    log.info(
      `a burst of up to 20 ms is announced within ${Math.ceil(10 * search.alertSeconds) / 10} s of data after its sweep`,
    );
  log.info(`each candidate is final once ${Math.ceil(10 * seconds) / 10} s of data have followed it`);
}
