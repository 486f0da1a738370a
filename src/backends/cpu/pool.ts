import { Worker } from 'node:worker_threads';
import { DedispError, messageOf } from '../../errors.js';
import { NO_MORE_TASKS, type Reply, type Report, type WorkerData } from './messages.js';

/** A thread that answers one request at a time. While idle, it does not keep the process alive. */
class Thread<Request> {
  crash?: DedispError;
  private readonly worker: Worker;
  private pending?: { resolve(report: Report): void; reject(error: Error): void };

  constructor(module: string, workerData: WorkerData) {
    this.worker = new Worker(new URL(module), {
      workerData,
      execArgv: [],
      // Sinks share files between threads.
      trackUnmanagedFds: false,
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
    });
    const onCrash = (reason: string, cause?: unknown): void => {
      Atomics.store(workerData.nextTask, 0, NO_MORE_TASKS);
      this.crash ??= new DedispError(`a worker thread crashed: ${reason}`, { cause });
      this.pending?.reject(this.crash);
    };
    this.worker.on('error', (error) => onCrash(messageOf(error), error));
    this.worker.on('messageerror', (error) => onCrash(messageOf(error), error));
    this.worker.on('exit', (status) => onCrash(`it ended with status ${status}`));
    this.worker.on('message', (reply: Reply) => {
      this.worker.unref();
      if ('failure' in reply)
        this.pending?.reject(new DedispError(reply.failure.message, { cause: reply.failure }));
      else this.pending?.resolve(reply);
    });
    this.worker.unref();
  }

  ask(request: Request): Promise<Report> {
    return new Promise((resolve, reject) => {
      if (this.crash) throw this.crash;
      this.pending = { resolve, reject };
      this.worker.postMessage(request);
      this.worker.ref();
    });
  }

  async end(): Promise<void> {
    await this.worker.terminate();
  }
}

export class Pool<Request> {
  private readonly nextTask = new Int32Array(new SharedArrayBuffer(4));
  private readonly threads: readonly Thread<Request>[];

  /** `module` is the URL of one that calls `serve`. */
  constructor(count: number, module: string) {
    this.threads = Array.from(
      { length: count },
      (_, thread) => new Thread(module, { thread, nextTask: this.nextTask }),
    );
  }

  get hasCrashed(): boolean {
    return this.threads.some((thread) => thread.crash);
  }

  /** Sends a request to every thread. It waits for all of them even if one fails. */
  async ask(request: Request, signal?: AbortSignal): Promise<Report[]> {
    signal?.throwIfAborted();
    const stop = (): void => void Atomics.store(this.nextTask, 0, NO_MORE_TASKS);
    Atomics.store(this.nextTask, 0, 0);
    signal?.addEventListener('abort', stop);
    const replies = this.threads.map((thread) => thread.ask(request));
    await Promise.allSettled(replies);
    signal?.removeEventListener('abort', stop);
    signal?.throwIfAborted();
    return Promise.all(replies);
  }

  async close(): Promise<void> {
    await Promise.all(this.threads.map((thread) => thread.end()));
  }
}
