import type { Observation } from '../input/observation.js';
import type { Output } from '../output/output.js';
import { type Config, configOf } from '../run/config.js';
import type { DedisperseOptions } from '../run/options.js';
import { runPipeline } from '../run/pipeline.js';
import { planRun, type RunPlan } from '../run-plan/run-plan.js';

/** Iterates over what one output emits in a run on the caller's observation. */
export function iterateRun<Item>(
  observation: Observation,
  options: DedisperseOptions,
  outputOf: (plan: RunPlan, emit: (item: Item) => Promise<void>, config: Config) => Output,
): AsyncGenerator<Item, void, undefined> {
  return pull<Item>(async (emit, signal) => {
    // Only files are barycentred.
    const config = configOf({ ...options, bary: false, site: undefined, signal }, { hasOwnOutputs: true });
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
