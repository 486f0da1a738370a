// The program of every thread of a WorkerPool, and the messages that it exchanges with the pool.
import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../errors.js';

export interface ThreadContext {
  /** From 0 to `pool.threads` − 1, for picking this thread's scratch space. */
  readonly thread: number;
  /** The pool's memory. It grows, so take `memory.buffer` anew for an address that comes with a task. */
  readonly memory: WebAssembly.Memory;
}

/** A thread runs one task at a time, of whichever handler. */
export type TaskHandler<Task, Result> = (task: Task) => Result | Promise<Result>;

/** What a module that is named to `WorkerPool.open` exports. It is called once on each thread. */
export interface TaskModule<Config = unknown, Task = unknown, Result = unknown> {
  createTaskHandler(
    config: Config,
    context: ThreadContext,
  ): TaskHandler<Task, Result> | Promise<TaskHandler<Task, Result>>;
}

interface OpenRequest {
  readonly kind: 'open';
  readonly runner: number;
  readonly module: string;
  readonly config: unknown;
  readonly memory: WebAssembly.Memory;
}

interface RunRequest {
  readonly kind: 'run';
  readonly runner: number;
  readonly list: number;
  readonly tasks: readonly unknown[];
  /** [0] the first task that no thread has taken. */
  readonly next: Int32Array;
  readonly memoryBytes: number;
}

export type Request = OpenRequest | RunRequest | { readonly kind: 'close'; readonly runner: number };

/** A thread's share of a list of tasks. One that took none does not reply. */
export interface Reply {
  readonly list: number;
  /** Tasks done, failed, or cancelled because of that failure. */
  readonly settled: number;
  readonly results: readonly (readonly [index: number, result: unknown])[];
  readonly failure?: { readonly message: string; readonly stack?: string };
}

const { thread } = workerData as { thread: number };
const handlers = new Map<number, TaskHandler<unknown, unknown>>();
let memory: WebAssembly.Memory;

async function open(request: OpenRequest): Promise<void> {
  memory = request.memory;
  // A thread learns late that another has grown the memory, unless it asks.
  memory.grow(0);
  try {
    const { createTaskHandler } = (await import(request.module)) as TaskModule;
    handlers.set(request.runner, await createTaskHandler(request.config, { thread, memory }));
  } catch (error) {
    handlers.set(request.runner, () => Promise.reject(error));
  }
}

async function run({ runner, list, tasks, next, memoryBytes }: RunRequest): Promise<void> {
  if (memory.buffer.byteLength < memoryBytes) memory.grow(0);
  const handle = handlers.get(runner) ?? (() => Promise.reject(new Error('the task runner is closed')));
  const results: [number, unknown][] = [];
  let settled = 0;
  try {
    for (let index = Atomics.add(next, 0, 1); index < tasks.length; index = Atomics.add(next, 0, 1)) {
      settled++;
      results.push([index, await handle(tasks[index])]);
    }
    if (settled > 0) parentPort?.postMessage({ list, settled, results } satisfies Reply);
  } catch (error) {
    settled += Math.max(0, tasks.length - Atomics.exchange(next, 0, tasks.length));
    const failure = { message: messageOf(error), stack: error instanceof Error ? error.stack : undefined };
    parentPort?.postMessage({ list, settled, results: [], failure } satisfies Reply);
  }
}

let previous: Promise<unknown> = Promise.resolve();
parentPort?.on('message', (request: Request) => {
  previous = previous.then<unknown>(() => {
    if (request.kind === 'close') return handlers.delete(request.runner);
    return request.kind === 'open' ? open(request) : run(request);
  });
});
