import { untilAborted } from '../../abort.js';
import type { Backend } from '../backend.js';
import type { PassBlock } from '../blocks.js';
import type { Sink } from '../sink.js';
import type { GpuLayout, GpuTask } from './layout.js';
import type { Recorder } from './recorder.js';

/** One device's part in a job. */
export interface DeviceContext {
  readonly recorder: Recorder;
  readonly layout: GpuLayout;
  readonly tasks: readonly GpuTask[];
  readonly results: ResultQueue;
}

/** Takes blocks where the device computed them. */
export interface DeviceSink {
  /**
   * Records its work on `output`, which is [trial of the task][sample of the block] in the pass's output lane, and
   * queues the results. Signed input is still raised to be positive.
   */
  write(task: GpuTask, block: PassBlock, output: GPUBuffer): Promise<void>;
}

/** What a sink's `deviceModule` exports. */
export interface DeviceSinkModule {
  createDeviceSink(sink: Sink, context: DeviceContext): DeviceSink;
  /** Tries the sink on a small job, and says what was wrong, if anything. */
  checkDeviceSink(backend: Backend): Promise<string | undefined>;
}

export function loadDeviceSink(url: string): Promise<DeviceSinkModule> {
  return import(url);
}

/** Hands results to the sinks one at a time and in order, while the devices go on to the next. */
export class ResultQueue {
  private readonly controller = new AbortController();
  /** Aborts at the first failure, or with the run. */
  readonly signal: AbortSignal;
  /** The latest of those that hold buffers, oldest first. They never reject. */
  private readonly holding: Promise<void>[] = [];
  private newest = Promise.resolve();

  constructor(
    private readonly mostInFlight: number,
    runSignal?: AbortSignal,
  ) {
    this.signal = AbortSignal.any([this.controller.signal, ...(runSignal ? [runSignal] : [])]);
  }

  /** Queues something that holds no buffer. */
  enqueue(action: () => void | Promise<void>): void {
    this.newest = this.newest
      .then(() => (this.signal.aborted ? undefined : action()))
      .catch((error) => this.controller.abort(error));
  }

  /** Queues a result, and waits until there is room for another. */
  async enqueueResult(action: () => Promise<void>): Promise<void> {
    this.enqueue(action);
    this.holding.push(this.newest);
    if (this.holding.length === this.mostInFlight) {
      await untilAborted(this.holding.shift() as Promise<void>, this.signal);
    }
    this.signal.throwIfAborted();
  }

  async finish(): Promise<void> {
    await this.newest;
    this.signal.throwIfAborted();
  }

  /** Drops all that has not begun, and waits for what has. */
  async abandon(): Promise<void> {
    this.controller.abort();
    await this.newest;
  }
}
