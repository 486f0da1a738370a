import { availableThreads } from '../system/limits.js';
import { ThreadBudget, type ThreadLimits } from './budget.js';
import { SharedMemory } from './memory.js';
import { ThreadSet } from './threads.js';
import type { Trace } from './trace.js';

export type { TaskHandler, ThreadContext } from './worker.js';

/** A second thread can use a CPU while the first waits for a disk. More would only cost their start. */
const THREADS_PER_CPU = 2;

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
  /** A run of known length tells it how far it has come. */
  readonly budget = new ThreadBudget();
  private workers: ThreadSet;
  private sharedMemory?: SharedMemory;
  private runners = 0;
  private isClosed = false;

  /** Work is cut up for `threads`, and up to `mostStarted` of them start as they are needed. */
  constructor(
    readonly threads: number,
    readonly trace?: Trace,
    private readonly mostStarted = Math.min(threads, THREADS_PER_CPU * availableThreads()),
  ) {
    this.workers = new ThreadSet(this.mostStarted, this.budget, trace);
  }

  get startedThreads(): number {
    return this.workers.started;
  }

  get memory(): SharedMemory {
    this.sharedMemory ??= new SharedMemory();
    return this.sharedMemory;
  }

  /**
   * A thread calls `createTaskHandler(config, context)` of the module at the URL `module` before its first task; an error
   * there fails the tasks. A thread that crashes fails every open runner, and the next one opened gets new threads.
   */
  open<Config, Task, Result>(
    module: string,
    config: Config,
    limits: ThreadLimits = {},
  ): TaskRunner<Task, Result> {
    if (this.isClosed) throw new Error('the worker pool is closed');
    if (this.workers.failure) this.workers = new ThreadSet(this.mostStarted, this.budget, this.trace);
    const { workers, memory } = this;
    const runner = this.runners++;
    workers.open({ kind: 'open', runner, module, config, memory: memory.wasm, limits });
    const runAll = (tasks: readonly Task[], signal?: AbortSignal): Promise<Result[]> =>
      workers.run(runner, tasks, memory.buffer.byteLength, signal) as Promise<Result[]>;
    return {
      run: async (task, signal) => (await runAll([task], signal))[0],
      runAll,
      close: () => workers.close(runner),
    };
  }

  close(): Promise<void> {
    this.isClosed = true;
    return this.workers.end(new Error('the worker pool is closed'));
  }
}
