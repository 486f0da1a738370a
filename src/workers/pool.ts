import { Worker } from 'node:worker_threads';
import { DedispError, messageOf } from '../errors.js';
import { compiledModule } from '../package.js';
import { SharedMemory } from './memory.js';
import type { Reply, Request } from './worker.js';

export type { TaskHandler, ThreadContext } from './worker.js';

/** What a worker thread takes for itself. */
export const THREAD_BYTES = 20 * 2 ** 20;

/**
 * Runs one module's tasks on whichever threads are free. Every thread gets a clone of every task, so bulk data belong in
 * shared memory. After a failure or an abort no further task of the list starts, and the promise is rejected only once
 * none is running.
 */
export interface TaskRunner<Task, Result> {
  run(task: Task, signal?: AbortSignal): Promise<Result>;
  /** Tasks start in order, so put the longest first. The results are in the order of the tasks. */
  runAll(tasks: readonly Task[], signal?: AbortSignal): Promise<Result[]>;
  /** Drops the threads' handlers, after the tasks already submitted. */
  close(): void;
}

/** Worker threads and their shared memory, for all stages of a run. While idle, it does not keep the process alive. */
export class WorkerPool {
  private workers: ThreadSet;
  private sharedMemory?: SharedMemory;
  private runners = 0;
  private isClosed = false;

  constructor(readonly threads: number) {
    this.workers = new ThreadSet(threads);
  }

  get memory(): SharedMemory {
    this.sharedMemory ??= new SharedMemory();
    return this.sharedMemory;
  }

  /**
   * Has each thread call `createTaskHandler(config, context)` of the module at the URL `module`; an error there fails the
   * tasks. A thread that crashes fails every open runner, and the next one opened gets new threads.
   */
  open<Config, Task, Result>(module: string, config: Config): TaskRunner<Task, Result> {
    if (this.isClosed) throw new Error('the worker pool is closed');
    if (this.workers.failure) this.workers = new ThreadSet(this.threads);
    const { workers, memory } = this;
    const runner = this.runners++;
    workers.broadcast({ kind: 'open', runner, module, config, memory: memory.wasm });
    const runAll = (tasks: readonly Task[], signal?: AbortSignal): Promise<Result[]> =>
      workers.run(runner, tasks, memory.buffer.byteLength, signal) as Promise<Result[]>;
    return {
      run: async (task, signal) => (await runAll([task], signal))[0],
      runAll,
      close: () => workers.broadcast({ kind: 'close', runner }),
    };
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.workers.end(new Error('the worker pool is closed'));
  }
}

/** Every thread gets each list of tasks, in the order submitted, and takes tasks off its atomic counter. */
class ThreadSet {
  failure?: Error;
  private readonly workers: readonly Worker[];
  /** By the number of a list in flight: what takes the replies to it. */
  private readonly pending = new Map<number, (reply: Omit<Reply, 'list'>) => void>();
  private lists = 0;
  private ending?: Promise<void>;

  constructor(threads: number) {
    const onCrash = (reason: string, cause?: unknown): void =>
      void this.end(new DedispError(`a worker thread crashed: ${reason}`, { cause }));
    this.workers = Array.from({ length: threads }, (_, thread) => {
      const worker = new Worker(new URL(compiledModule('workers/worker.js')), {
        workerData: { thread },
        execArgv: [],
        // Sinks share files between threads.
        trackUnmanagedFds: false,
        resourceLimits: { maxYoungGenerationSizeMb: 8 },
      });
      worker.on('error', (error) => onCrash(messageOf(error), error));
      worker.on('messageerror', (error) => onCrash(messageOf(error), error));
      worker.on('exit', (status) => onCrash(`it ended with status ${status}`));
      worker.on('message', (reply: Reply) => this.pending.get(reply.list)?.(reply));
      worker.unref();
      return worker;
    });
  }

  broadcast(request: Request): void {
    for (const worker of this.workers) worker.postMessage(request);
  }

  async run(
    runner: number,
    tasks: readonly unknown[],
    memoryBytes: number,
    signal?: AbortSignal,
  ): Promise<unknown[]> {
    signal?.throwIfAborted();
    if (this.failure) throw await this.end(this.failure).then(() => this.failure);
    if (tasks.length === 0) return [];
    const list = this.lists++;
    const next = new Int32Array(new SharedArrayBuffer(4));
    this.broadcast({ kind: 'run', runner, list, tasks, next, memoryBytes });

    const results = new Array<unknown>(tasks.length);
    let unsettled = tasks.length;
    let failure: Reply['failure'];
    const cancel = (): void => {
      const settled = Math.max(0, tasks.length - Atomics.exchange(next, 0, tasks.length));
      this.pending.get(list)?.({ settled, results: [] });
    };
    signal?.addEventListener('abort', cancel);
    if (this.pending.size === 0) for (const worker of this.workers) worker.ref();
    await new Promise<void>((resolve) =>
      this.pending.set(list, (reply) => {
        for (const [index, result] of reply.results) results[index] = result;
        failure ??= reply.failure;
        unsettled -= reply.settled;
        if (unsettled <= 0) resolve();
      }),
    );
    this.pending.delete(list);
    if (this.pending.size === 0 && !this.failure) for (const worker of this.workers) worker.unref();
    signal?.removeEventListener('abort', cancel);

    signal?.throwIfAborted();
    if (failure) throw new DedispError(failure.message, { cause: failure });
    if (unsettled < 0) throw this.failure;
    return results;
  }

  /** Stops every thread, and then fails the lists in flight: nobody knows which tasks a crashed thread had taken. */
  end(reason: Error): Promise<void> {
    this.failure ??= reason;
    this.ending ??= Promise.all(this.workers.map((worker) => worker.terminate())).then(() => {
      for (const settle of this.pending.values()) settle({ settled: Infinity, results: [] });
    });
    return this.ending;
  }
}
