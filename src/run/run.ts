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
import { type Config, configOf, formatsOf, isSearch, maskFilesOf, recordedOptions } from './config.js';
import type { RunOptions } from './options.js';
import { type Resources, runPipeline } from './pipeline.js';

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
  /** In order of time. Absent unless the run searched. */
  readonly candidates?: readonly Candidate[];
}

/** Dedisperses a file, the consecutive files of one observation or a stream, and writes the outputs. */
export async function run(input: Input, options: RunOptions = {}): Promise<RunResult> {
  return runToFiles(input, configOf(options));
}

/** The pipeline of `dedisp run`, `search` and `batch`. */
export async function runToFiles(input: Input, config: Config, lent?: Resources): Promise<RunResult> {
  const { folder, force, shard, dmFile, planFile } = config;
  const { plan, outputs, spectra, backend } = await runPipeline(
    {
      open: () => openObservation(input, config, config.log),
      close: (observation) => observation.close(),
      plan: (observation) => planRun(observation, config),
      async outputs(plan) {
        const chosen = await outputsOf(plan, config);
        noteLatency(plan, chosen.find(isSearchOutput));
        return [...chosen, await recordOutput(plan, config, chosen)] as const;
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
  );
  const { names, record } = outputs.at(-1) as RecordOutput;
  return {
    record: join(folder, names[0]),
    outputs: record?.outputs.map(({ name }) => join(folder, name)) ?? [],
    trials: trialsDone(plan, spectra).length,
    backend,
    dataSeconds: spectra * plan.observation.tsampSeconds,
    candidates: outputs.find(isSearchOutput)?.candidates(),
  };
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
  const totals = totalsOf(await outputsOf(plan, config));
  const { job, otherBytes } = sizeJob(plan, totals, config.memoryLimit);
  return {
    ...plan,
    memoryBytes: otherBytes + cpuMemoryBytes(job, config.threads),
    diskBytes: observation.spectra === undefined ? undefined : totals.diskBytes,
  };
}

/** The search and the report are loaded only by runs that use them. */
async function outputsOf(plan: ScheduledRunPlan, config: Config): Promise<Output[]> {
  const formats = formatsOf(config);
  const outputs: Output[] = formats.series.length > 0 ? [seriesOutput(plan, formats.series, config)] : [];
  if (!isSearch(config)) return outputs;

  const { searchOutput } = await import('../search/output.js');
  const search = searchOutput(plan, { ...config, formats: formats.search }, config.shard);
  outputs.push(search);
  if (config.report && !config.shard) {
    const { reportOutput } = await import('../report/report.js');
    outputs.push(reportOutput(plan, config.threshold, () => search.candidates()));
  }
  return outputs;
}

function isSearchOutput(output: Output): output is SearchOutput {
  return 'candidates' in output;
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
  const output: RecordOutput = {
    names: [recordName(baseName, shard)],
    async finish(spectra, staging) {
      output.record = writeRecord(staging, output.names[0], {
        inputs,
        masks,
        plan,
        options: recordedOptions(config),
        shard,
        fingerprint,
        spectra,
        trials: trialsDone(runPlan, spectra).length,
        cleaning: shard && report ? cleaner.summary() : undefined,
        outputs: totalsOf(others).names,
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
  const spectra = cleaner.delaySpectra + 2 * streamBlockSpectra(observation.tsampSeconds);
  const seconds = search.latencySeconds + spectra * observation.tsampSeconds;
  log.info(`each candidate is final once ${Math.ceil(10 * seconds) / 10} s of data have followed it`);
}
