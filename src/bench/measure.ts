import { termsIn } from '../algorithms/schedule.js';
import type { RunStatistics } from '../backends/backend.js';
import { NULL_SINK } from '../backends/null-sink.js';
import { bareObservation, type Observation } from '../input/observation.js';
import type { Output } from '../output/output.js';
import { type Config, configOf } from '../run/config.js';
import type { DedisperseOptions } from '../run/options.js';
import { openResources, type Resources, runPipeline } from '../run/pipeline.js';
import { planRun, type ScheduledRunPlan } from '../run-plan/run-plan.js';
import { figuresOf } from '../run-plan/schedules.js';
import { seriesSamples } from '../run-plan/trials.js';
import { searchOutput } from '../search/output.js';
import { type Receiver, simulatedFormat } from '../simulate/simulation.js';
import { simulatedSource } from '../simulate/source.js';
import { bytesPerSpectrum, memorySource } from '../spectra.js';
import { availableThreads } from '../system/limits.js';
import { THREAD_BYTES, WorkerPool } from '../workers/pool.js';
import { mainThreadSeconds, Trace } from '../workers/trace.js';
import { modelledSpeedUp } from './model.js';
import type { BenchSetup } from './setups.js';
import { voltageNoise } from './voltages.js';

export interface Measurement extends Pick<RunStatistics, 'stepSeconds' | 'transferredBytes'> {
  readonly backend: string;
  readonly trials: number;
  /** [pass] */
  readonly algorithms: readonly string[];
  /** The worst trial's, in its samples. */
  readonly delayError: number;
  readonly dataSeconds: number;
  /** Opening the back end and choosing the schedules. */
  readonly planSeconds: number;
  /** All that follows. */
  readonly runSeconds: number;
  /** The data's length over the sum of those two. */
  readonly timesRealTime: number;
  /** Those that the schedules do, over `runSeconds`. */
  readonly additionsPerSecond: number;
  /** Channels × output samples, as plain direct sums would take, over `runSeconds`. */
  readonly equivalentAdditionsPerSecond: number;
  /** What the cost model charges for the sums, in additions of one byte. */
  readonly modelCost: number;
  /** Of all time series, as float32. */
  readonly planeBytes: number;
  /** Of the process so far. */
  readonly peakMemoryBytes: number;
  /** The main thread's share of the CPU time after planning. */
  readonly serialShare: number;
}

export type BenchOptions = DedisperseOptions & { readonly search?: boolean };

const MODELLED_CORES = [8, 32, 64];

type BenchReceiver = Receiver & Pick<BenchSetup, 'voltages'>;

/** Simulating is slower than dedispersing, so this much noise is read again and again. */
const NOISE_BYTES = 16 * 2 ** 20;

/** Dedisperses noise from memory, and searches the time series or throws them away. */
export async function measure(
  receiver: BenchReceiver,
  dataSeconds: number,
  options: BenchOptions,
): Promise<Measurement> {
  const observation = await noiseObservation(receiver, dataSeconds, options);
  const config = configFor(options);
  const startMs = performance.now();
  let planned = cpuSeconds();
  const { plan, backend, planSeconds, ...statistics } = await runOn(observation, config, undefined, () => {
    planned = cpuSeconds();
  });
  const runSeconds = (performance.now() - startMs) / 1000 - planSeconds;
  const ended = cpuSeconds();
  const figures = plan.scheduled.map((pass) => figuresOf(observation, pass, config));
  const { samples, additions, modelCost } = countWork(plan, statistics.spectra);
  return {
    backend,
    trials: plan.trials.length,
    algorithms: figures.map((pass) => pass.algorithm),
    delayError: Math.max(...figures.map((pass) => pass.delayError)),
    dataSeconds,
    planSeconds,
    runSeconds,
    timesRealTime: dataSeconds / (planSeconds + runSeconds),
    additionsPerSecond: additions / runSeconds,
    equivalentAdditionsPerSecond: (samples * receiver.channels) / runSeconds,
    modelCost,
    planeBytes: Float32Array.BYTES_PER_ELEMENT * samples,
    peakMemoryBytes: 1024 * process.resourceUsage().maxRSS,
    serialShare: Math.min(1, (ended.main - planned.main) / (ended.all - planned.all)),
    stepSeconds: statistics.stepSeconds,
    transferredBytes: statistics.transferredBytes,
  };
}

/** By cores, the speed-up over one, planning included. The job is run again, with tasks as a large node would cut them. */
export async function modelCores(
  receiver: BenchReceiver,
  dataSeconds: number,
  options: BenchOptions,
): Promise<Record<number, number>> {
  const observation = await noiseObservation(receiver, dataSeconds, options);
  const own = configFor(options);
  const threads = Math.max(...MODELLED_CORES);
  // The threads that never start take no memory.
  const memoryBytes = own.memoryLimit.bytes + 2 * threads * THREAD_BYTES;
  const config = configFor({ ...options, backend: 'cpu', log: undefined, threads, memoryBytes });
  const trace = new Trace();
  const started = Math.min(threads, own.threads, availableThreads());
  const resources = await openResources(config, () => new WorkerPool(threads, trace, started));
  await runOn(observation, config, resources).finally(() => resources.close());
  // An empty list holds the main thread's work after the last task.
  trace.barrier();
  trace.submit();
  return Object.fromEntries(MODELLED_CORES.map((cores) => [cores, modelledSpeedUp(trace.lists, cores - 1)]));
}

function configFor(options: BenchOptions): Config {
  return configOf(options, { hasOwnOutputs: true, task: options.search ? 'search' : 'dedisperse' });
}

function runOn(observation: Observation, config: Config, lent?: Resources, onStart?: () => void) {
  const outputs = (plan: ScheduledRunPlan): Output[] => [
    ...(config.task === 'search'
      ? [searchOutput(plan, { ...config, maxWidthSeconds: plan.maxWidthSeconds, formats: [] })]
      : []),
    {
      names: [],
      async start() {
        onStart?.();
        return config.task === 'search' ? undefined : NULL_SINK;
      },
    },
  ];
  return runPipeline(
    { open: () => observation, plan: (opened) => planRun(opened, config), outputs },
    config,
    lent,
  );
}

function cpuSeconds(): { main: number; all: number } {
  const { user, system } = process.cpuUsage();
  return { main: mainThreadSeconds(), all: (user + system) / 1e6 };
}

function countWork(
  plan: ScheduledRunPlan,
  spectra: number,
): Record<'samples' | 'additions' | 'modelCost', number> {
  const perSample = plan.passes.map(({ schedule, trials }) => termsIn(schedule) / trials.length);
  let samples = 0;
  let additions = 0;
  let modelCost = 0;
  for (const trial of plan.trials) {
    const length = seriesSamples(trial, spectra + 2 * (plan.paddingSpectra ?? 0));
    samples += length;
    additions += length * perSample[trial.pass];
    modelCost += length * plan.scheduled[trial.pass].cost;
  }
  return { samples, additions, modelCost };
}

async function noiseObservation(
  receiver: BenchReceiver,
  seconds: number,
  { coherentDm }: BenchOptions,
): Promise<Observation> {
  const { voltages, bits, channels } = receiver;
  if (voltages) return voltageNoise({ ...voltages, bits }, channels, seconds, coherentDm);
  const spectra = Math.round(seconds / receiver.tsampSeconds);
  const { layout, frequenciesMhz, channelWidthMhz, tsampSeconds } = simulatedFormat({
    ...receiver,
    spectra,
    seed: 1,
  });
  const stride = bytesPerSpectrum(layout);
  const period = Math.max(1, Math.min(spectra, Math.floor(NOISE_BYTES / stride)));
  const noise = new Uint8Array(period * stride);
  await simulatedSource({ ...receiver, spectra: period, seed: 1 }).read(noise);
  const data = { name: 'noise', layout, frequenciesMhz, channelWidthMhz, tsampSeconds, spectra };
  return bareObservation(data, async (range = { first: 0, end: spectra }) =>
    memorySource(layout, noise, range),
  );
}
