import { Worker } from 'node:worker_threads';
import { DedispError, messageOf } from '../errors.js';
import { compiledModule } from '../package.js';
import { FIRST_THREADS, type ThreadBudget } from './budget.js';
import type { Trace } from './trace.js';
import type { OpenRequest, Reply, RunRequest, ThreadData } from './worker.js';

/** A thread takes about this long to start, so the count is doubled no more often. */
const GROWTH_MS = 50;

interface PendingList {
  readonly request: RunRequest;
  /** Only the threads numbered below this take its tasks. */
  readonly threads: number;
  settle(reply: Omit<Reply, 'list'>): void;
}

/**
 * The threads of a pool. They get lists of tasks in the order submitted, and take tasks off each list's atomic counter.
 * More start only while tasks are left waiting, and the budget allows.
 */
export class ThreadSet {
  failure?: Error;
  private readonly workers: Worker[] = [];
  /** [0] the threads that have got as far as a list. */
  private readonly working = new Int32Array(new SharedArrayBuffer(4));
  /** [thread] the lists that it was sent and is not through with. */
  private readonly queued: Int32Array;
  private readonly runners = new Map<number, OpenRequest>();
  /** By their numbers, and so in order. */
  private readonly pending = new Map<number, PendingList>();
  private lists = 0;
  private growth?: NodeJS.Timeout;
  private ending?: Promise<void>;

  constructor(
    private readonly mostThreads: number,
    private readonly budget: ThreadBudget,
    private readonly trace?: Trace,
  ) {
    this.queued = new Int32Array(new SharedArrayBuffer(4 * mostThreads));
    this.start(FIRST_THREADS);
  }

  get started(): number {
    return this.workers.length;
  }

  open(request: OpenRequest): void {
    this.runners.set(request.runner, request);
    for (const worker of this.workers) worker.postMessage(request);
  }

  close(runner: number): void {
    this.runners.delete(runner);
    for (const worker of this.workers) worker.postMessage({ kind: 'close', runner });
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
    const { module = '', limits = {} } = this.runners.get(runner) ?? {};
    const threads = this.budget.threadsFor(module, limits);
    const traced = this.trace?.submit(Math.min(threads, this.budget.threads)) ?? -1;
    const next = new Int32Array(new SharedArrayBuffer(4));
    const request = { kind: 'run', runner, list, tasks, next, memoryBytes } as const;
    // Each message costs the main thread a clone of the list.
    const all = [...this.workers.keys()].slice(0, threads);
    const idle = all.filter((thread) => Atomics.load(this.queued, thread) === 0);
    for (const thread of idle.length >= tasks.length ? idle.slice(0, tasks.length) : all)
      this.send(thread, request);
    if (this.started < this.mostThreads) this.growth ??= setInterval(() => this.grow(), GROWTH_MS).unref();

    const results = new Array<unknown>(tasks.length);
    let unsettled = tasks.length;
    let failure: Reply['failure'];
    const cancel = (): void => {
      const settled = Math.max(0, tasks.length - Atomics.exchange(next, 0, tasks.length));
      this.pending.get(list)?.settle({ settled, results: [] });
    };
    signal?.addEventListener('abort', cancel);
    if (this.pending.size === 0) for (const worker of this.workers) worker.ref();
    await new Promise<void>((resolve) => {
      const settle: PendingList['settle'] = (reply) => {
        for (const [index, result, seconds] of reply.results) {
          results[index] = result;
          this.budget.spend(module, seconds);
          if (this.trace) this.trace.lists[traced].taskSeconds[index] = seconds;
        }
        failure ??= reply.failure;
        unsettled -= reply.settled;
        if (unsettled <= 0) resolve();
      };
      this.pending.set(list, { request, threads, settle });
    });
    this.pending.delete(list);
    this.trace?.end(traced);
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
    clearInterval(this.growth);
    this.ending ??= Promise.all(this.workers.map((worker) => worker.terminate())).then(() => {
      for (const { settle } of this.pending.values()) settle({ settled: Infinity, results: [] });
    });
    return this.ending;
  }

  private send(thread: number, request: RunRequest): void {
    Atomics.add(this.queued, thread, 1);
    this.workers[thread].postMessage(request);
  }

  private grow(): void {
    const lists = [...this.pending.values()];
    const wantedBy = ({ request: { tasks, next }, threads }: PendingList): number =>
      Math.max(0, Math.min(tasks.length - Atomics.load(next, 0), threads - this.started));
    const open = lists.filter((list) => this.runners.has(list.request.runner) && wantedBy(list) > 0);
    // Threads that are still starting will take some of the tasks.
    const starting = this.started - Atomics.load(this.working, 0);
    const wanted = open.reduce((total, list) => total + wantedBy(list), -starting);
    const first = this.started;
    this.start(Math.min(wanted, first, this.budget.threads - first));
    for (let thread = first; thread < this.started; thread++) {
      this.workers[thread].ref();
      for (const request of [...this.runners.values()]) this.workers[thread].postMessage(request);
      for (const { request, threads } of open) if (thread < threads) this.send(thread, request);
    }
    if (this.started < this.mostThreads && lists.length > 0) return;
    clearInterval(this.growth);
    this.growth = undefined;
  }

  private start(count: number): void {
    const onCrash = (reason: string, cause?: unknown): void =>
      void this.end(new DedispError(`a worker thread crashed: ${reason}`, { cause }));
    for (const end = Math.min(this.mostThreads, this.started + count); this.started < end; ) {
      const worker = new Worker(new URL(compiledModule('workers/worker.js')), {
        workerData: { thread: this.started, queued: this.queued, working: this.working } satisfies ThreadData,
        execArgv: [],
        // Sinks share files between threads.
        trackUnmanagedFds: false,
        // By default each thread reserves 512 MB of addresses for compiled JavaScript.
        resourceLimits: { maxYoungGenerationSizeMb: 8, codeRangeSizeMb: 32 },
      });
      worker.on('error', (error) => onCrash(messageOf(error), error));
      worker.on('messageerror', (error) => onCrash(messageOf(error), error));
      worker.on('exit', (status) => onCrash(`it ended with status ${status}`));
      worker.on('message', (reply: Reply) => this.pending.get(reply.list)?.settle(reply));
      worker.unref();
      this.workers.push(worker);
    }
  }
}
