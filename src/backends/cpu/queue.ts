import { setMaxListeners } from 'node:events';
import { awaitedLater } from '../../abort.js';
import type { TaskRunner } from '../../workers/pool.js';
import type { PassBlock } from '../blocks.js';
import { advance, deliver, type Sink } from '../sink.js';
import type { SumTask, UnpackTask } from './steps.js';

/** The blocks under way. Their sums overlap one another, unpacking and the sinks' work on the main thread. */
export class BlockQueue {
  private readonly controller = new AbortController();
  /** Aborts at the first failure, or with the run. */
  readonly signal: AbortSignal;
  /** Oldest first. The promises never reject. */
  private readonly blocks: { readonly pass: number; summed: Promise<unknown>; delivered: Promise<void> }[] =
    [];

  constructor(
    private readonly runner: TaskRunner<UnpackTask | SumTask, unknown[]>,
    private readonly sinks: readonly Sink[],
    /** [0] tells the threads to stop waiting for their turns. */
    isStopped: Int32Array,
    runSignal?: AbortSignal,
  ) {
    this.signal = AbortSignal.any([this.controller.signal, ...(runSignal ? [runSignal] : [])]);
    // Each block under way listens.
    setMaxListeners(0, this.signal);
    this.signal.addEventListener('abort', () => Atomics.store(isStopped, 0, 1));
  }

  add({ pass, start, samples, last }: PassBlock, tasks: readonly SumTask[], onSummed: () => void): void {
    const fail = (error: unknown): void => this.controller.abort(error);
    const drained = awaitedLater(this.runner.runAll(tasks, this.signal));
    const before = this.blocks.at(-1)?.delivered;
    const toSinks = async (): Promise<void> => {
      await before;
      await deliver(this.sinks, await drained);
      this.signal.throwIfAborted();
      await advance(this.sinks, pass, last ? Infinity : start + samples);
    };
    this.blocks.push({ pass, summed: drained.then(onSummed, fail), delivered: toSinks().catch(fail) });
  }

  /** Waits until no task reads the input of these passes. */
  async summed(isWanted: (pass: number) => boolean): Promise<void> {
    await Promise.all(this.blocks.filter(({ pass }) => isWanted(pass)).map(({ summed }) => summed));
    this.signal.throwIfAborted();
  }

  /** Waits until the sinks have had all but the latest `count` blocks. */
  async deliveredBut(count: number): Promise<void> {
    for (; this.blocks.length > count; this.blocks.shift()) await this.blocks[0].delivered;
    this.signal.throwIfAborted();
  }

  /** Drops all that has not begun, and waits for what has. */
  async abandon(): Promise<void> {
    this.controller.abort();
    await Promise.all(this.blocks.flatMap(({ summed, delivered }) => [summed, delivered]));
  }
}
