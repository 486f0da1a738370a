import { collector } from '../backends/collect-sink.js';
import { rescaledView } from '../input/open.js';
import { smallest } from '../numbers.js';
import type { Output } from '../output/output.js';
import { type Config, configOf } from '../run/config.js';
import { type DedisperseOptions, SEARCH_DEFAULTS } from '../run/options.js';
import { runPipeline } from '../run/pipeline.js';
import { planRun, type RunPlan, type ScheduledRunPlan, type Task } from '../run-plan/run-plan.js';
import type { Candidate } from '../search/candidate.js';
import type { DetectionOptions } from '../search/options.js';
import { searchOutput } from '../search/output.js';
import { checkedObservation, type Observation } from './open.js';

/** A stretch of one trial's time series. */
export interface Block {
  /** The trial's number in the plan. */
  readonly trial: number;
  readonly dm: number;
  readonly sampleSeconds: number;
  /** The number of its first sample in the trial's series. */
  readonly start: number;
  /** The caller may keep it. */
  readonly samples: Float32Array;
}

/** A block of every trial is copied to the calling thread at a time. */
const BATCH_BYTES = 32 * 2 ** 20;
const FEWEST_BLOCK_SAMPLES = 256;

/** The valid samples of every trial. A trial's blocks come in order, and those of different trials interleaved. */
export function blocks(
  observation: Observation,
  options: DedisperseOptions = {},
): AsyncGenerator<Block, void, undefined> {
  return iterateRun(checkedObservation(observation), options, blocksOutput);
}

function blocksOutput({ observation, trials }: RunPlan, emit: (block: Block) => Promise<void>): Output {
  const byIndex = new Map(trials.map((trial) => [trial.index, trial]));
  const bytesPerSpectrum = trials.reduce((total, { downsample }) => total + 4 / downsample, 0);
  const leastSpectra = FEWEST_BLOCK_SAMPLES * smallest(trials.map((trial) => trial.downsample));
  return {
    names: [],
    memoryBytes: 2 * BATCH_BYTES,
    blockSpectra: Math.max(leastSpectra, Math.floor(BATCH_BYTES / bytesPerSpectrum)),
    start: async () =>
      collector(async (batch) => {
        for (const { trial, start, samples } of batch) {
          const known = byIndex.get(trial);
          if (!known || samples.length === 0) continue;
          const sampleSeconds = known.downsample * observation.tsampSeconds;
          await emit({ trial, dm: known.dm, sampleSeconds, start, samples });
        }
      }),
  };
}

export interface CandidateOptions extends DedisperseOptions, DetectionOptions {}

/** What `dedisp search` finds, in order of time, each as soon as it is final. Here `rfi` is `auto` by default. */
export function candidates(
  observation: Observation,
  options: CandidateOptions = {},
): AsyncGenerator<Candidate, void, undefined> {
  const { rfi = SEARCH_DEFAULTS.rfi } = options;
  return iterateRun(
    rescaledView(checkedObservation(observation)),
    { ...options, rfi },
    (plan, onCandidate, config) =>
      searchOutput(plan, { ...config, maxWidthSeconds: plan.maxWidthSeconds, formats: [], onCandidate }),
    'search',
  );
}

/** Iterates over what one output emits in a run on the caller's observation. */
function iterateRun<Item>(
  observation: RunPlan['observation'],
  options: DedisperseOptions,
  outputOf: (plan: ScheduledRunPlan, emit: (item: Item) => Promise<void>, config: Config) => Output,
  task: Task = 'dedisperse',
): AsyncGenerator<Item, void, undefined> {
  return pull<Item>(async (emit, signal) => {
    // Only files are barycentred.
    const config = configOf(
      { ...options, bary: false, site: undefined, signal },
      { hasOwnOutputs: true, task },
    );
    await runPipeline(
      {
        open: () => observation,
        plan: (opened) => planRun(opened, config),
        outputs: (plan) => [outputOf(plan, emit, config)],
      },
      config,
    );
  }, options.signal);
}

/**
 * Turns a producer that pushes into an iterator. The producer waits until each item has been taken, and is aborted
 * if the loop is left early.
 */
export async function* pull<Item>(
  produce: (emit: (item: Item) => Promise<void>, signal: AbortSignal) => Promise<void>,
  signal?: AbortSignal,
): AsyncGenerator<Item, void, undefined> {
  signal?.throwIfAborted();
  const controller = new AbortController();
  let offered: { item: Item } | undefined;
  let wakeProducer = (): void => {};
  let wakeConsumer = (): void => {};
  const stopped = signal ? AbortSignal.any([signal, controller.signal]) : controller.signal;
  stopped.addEventListener('abort', () => wakeProducer(), { once: true });

  const emit = async (item: Item): Promise<void> => {
    stopped.throwIfAborted();
    await new Promise<void>((resolve) => {
      offered = { item };
      wakeProducer = resolve;
      wakeConsumer();
    });
  };
  let hasEnded = false;
  const outcome = Promise.allSettled([produce(emit, stopped)]).finally(() => {
    hasEnded = true;
    wakeConsumer();
  });

  try {
    while (!hasEnded) {
      if (offered) {
        const { item } = offered;
        offered = undefined;
        yield item;
        wakeProducer();
      } else {
        await new Promise<void>((resolve) => {
          wakeConsumer = resolve;
        });
      }
    }
    const [result] = await outcome;
    if (result.status === 'rejected') throw result.reason;
  } finally {
    controller.abort();
    await outcome;
  }
}
