import type { Backend, Job, RunStatistics } from '../backends/backend.js';
import { openBackend } from '../backends/select.js';
import type { Sink } from '../backends/sink.js';
import { describeCleaning } from '../clean/summary.js';
import { type Claim, type ClaimRequest, claimOutputs } from '../output/folder.js';
import { type Output, type Staging, totalsOf } from '../output/output.js';
import { checkMemory, checkThreadMemory, sizeJob } from '../run-plan/memory.js';
import { paddedSource } from '../run-plan/padding.js';
import { checkStreamLength, type RunPlan } from '../run-plan/run-plan.js';
import { WorkerPool } from '../workers/pool.js';
import type { Config } from './config.js';

/** What sets one kind of run apart from another: the commands, the library's iterators and the drop-ins. */
export interface Pipeline<Input, Plan extends RunPlan, Outputs extends readonly Output[]> {
  open(): Input | Promise<Input>;
  /** Left out where the input is the caller's. */
  close?(input: Input): Promise<void>;
  plan(input: Input): Promise<Plan>;
  /** In the order in which they finish, and in which their files appear. */
  outputs(plan: Plan): Outputs | Promise<Outputs>;
  /** Left out where no output has a file. */
  destination?(plan: Plan): Destination | undefined;
}

export interface Destination extends Pick<ClaimRequest, 'folder' | 'baseName' | 'force' | 'toWriteLess'> {
  /** Files besides the observation's that no output may replace. */
  readonly spared?: readonly string[];
}

export interface FinishedRun<Plan, Outputs> extends RunStatistics {
  readonly plan: Plan;
  readonly outputs: Outputs;
  /** For people, such as `CPU, 2 threads`. */
  readonly backend: string;
  /** From the start until the outputs were chosen. */
  readonly planSeconds: number;
}

/** The one way in which data are dedispersed. On failure no file is left. `lent` resources stay open. */
export function runPipeline<Input, Plan extends RunPlan, const Outputs extends readonly Output[]>(
  pipeline: Pipeline<Input, Plan, Outputs>,
  config: Config,
  lent?: Resources,
): Promise<FinishedRun<Plan, Outputs>> {
  return withCleanUp(async (defer) => {
    const startMs = performance.now();
    // Threads start while the input is opened and the run is planned.
    const resources = lent ?? (await openResources(config));
    if (!lent) defer(() => resources.close());

    const input = await pipeline.open();
    defer(() => pipeline.close?.(input));

    const plan = await pipeline.plan(input);
    const outputs = await pipeline.outputs(plan);
    const planSeconds = (performance.now() - startMs) / 1000;
    const { job, otherBytes } = sizeJob(plan, totalsOf(outputs), config.memoryLimit);
    checkMemory(otherBytes + resources.backend.memoryNeededBytes(job), config.memoryLimit);

    const claim = await reserveOutputs(plan, outputs, pipeline.destination?.(plan), config);
    defer(() => claim.release());

    const statistics = await processData(plan, job, outputs, claim, resources, config);

    config.signal?.throwIfAborted();
    await claim.commit();
    const cleaning = describeCleaning(plan.cleaner.summary());
    if (cleaning) config.log.info(cleaning);
    return { ...statistics, plan, outputs, backend: resources.backend.description, planSeconds };
  });
}

/** The threads and devices that compute. A batch keeps them from run to run. */
export interface Resources {
  readonly pool: WorkerPool;
  readonly backend: Backend;
  close(): Promise<void>;
}

export async function openResources(
  config: Config,
  startPool = (): WorkerPool => new WorkerPool(config.threads),
): Promise<Resources> {
  checkThreadMemory(config.threads, config.memoryLimit);
  const pool = startPool();
  try {
    const backend = await openBackend(config, pool, config.log);
    return { pool, backend, close: () => backend.close().finally(() => pool.close()) };
  } catch (error) {
    await pool.close();
    throw error;
  }
}

async function reserveOutputs(
  { observation }: RunPlan,
  outputs: readonly Output[],
  destination: Destination | undefined,
  { log, signal }: Config,
): Promise<Claim> {
  if (!destination) return NO_FILES;
  const inputs = [...observation.files, ...(destination.spared ?? [])];
  return claimOutputs({ ...destination, ...totalsOf(outputs), inputs, log, signal });
}

function noFile(name: string): never {
  throw new Error(`this run has no folder for ${name}`);
}

const nothing = async (): Promise<void> => {};
const NO_FILES = { pathOf: noFile, finalPathOf: noFile, withdraw: noFile, commit: nothing, release: nothing };

/** Reads the observation once, through the cleaning and the back end, into the outputs. */
function processData(
  plan: RunPlan,
  job: Job,
  outputs: readonly Output[],
  staging: Staging,
  { pool, backend }: Resources,
  { signal, onProgress }: Config,
): Promise<RunStatistics> {
  const { observation, cleaner, paddingSpectra = 0 } = plan;
  return withCleanUp(async (defer) => {
    const sinks: Sink[] = [];
    for (const output of outputs) {
      defer(() => output.close?.());
      const sink = await output.start?.(staging, pool);
      if (sink) sinks.push(sink);
    }
    signal?.throwIfAborted();
    const input = await cleaner.input.open(undefined, pool);
    const tapped = outputs.reduce((spectra, output) => output.tap?.(spectra) ?? spectra, input);
    const source = cleaner.clean(tapped, pool);
    defer(() => source.close());
    let dataSpectra: number | undefined;
    const padded =
      paddingSpectra > 0 &&
      paddedSource(source, paddingSpectra, observation.tsampSeconds, (spectra) => {
        dataSpectra = spectra;
        for (const output of outputs) output.onInputEnd?.(spectra);
      });
    const unpadded = (spectra: number): number =>
      Math.max(0, Math.min(spectra - paddingSpectra, dataSpectra ?? Infinity));
    const { spectra: length } = observation;
    pool.budget.shareDone = length ? 0 : undefined;
    const statistics = await backend.run(job, padded || source, sinks, {
      signal,
      onProgress(done) {
        if (length) pool.budget.shareDone = done / (length + 2 * paddingSpectra);
        onProgress?.({ spectraDone: unpadded(done), spectra: length });
      },
    });
    const spectra = dataSpectra ?? statistics.spectra;
    checkStreamLength(plan, spectra);
    for (const output of outputs) await output.finish?.(spectra, staging);
    return { ...statistics, spectra };
  });
}

type CleanUp = () => Promise<void> | undefined;

/** Runs every deferred clean-up, the last first, whatever happens. The first failure is the one that is thrown. */
async function withCleanUp<Result>(
  action: (defer: (cleanUp: CleanUp) => void) => Promise<Result>,
): Promise<Result> {
  const cleanUps: CleanUp[] = [];
  let [outcome] = await Promise.allSettled([action((cleanUp) => cleanUps.unshift(cleanUp))]);
  for (const cleanUp of cleanUps) {
    try {
      await cleanUp();
    } catch (reason) {
      if (outcome.status === 'fulfilled') outcome = { status: 'rejected', reason };
    }
  }
  if (outcome.status === 'rejected') throw outcome.reason;
  return outcome.value;
}
