// The program of every thread of a WorkerPool, and the messages that it exchanges with the pool.
import { parentPort, workerData } from 'node:worker_threads';
import { awaitedLater } from '../abort.js';
import { messageOf } from '../errors.js';
import { FIRST_THREADS, type ThreadLimits } from './budget.js';

export interface ThreadContext {
  /** From 0 to `pool.threads` − 1, for picking this thread's scratch space. */
  readonly thread: number;
  /** The pool's memory. It grows, so take `memory.buffer` anew for an address that comes with a task. */
  readonly memory: WebAssembly.Memory;
}

/** A thread runs one task at a time, of whichever handler. */
export type TaskHandler<Task, Result> = (task: Task) => Result | Promise<Result>;

/** What a module that is named to `WorkerPool.open` exports. It is called once on each thread that takes a task. */
export interface TaskModule<Config = unknown, Task = unknown, Result = unknown> {
  createTaskHandler(
    config: Config,
    context: ThreadContext,
  ): TaskHandler<Task, Result> | Promise<TaskHandler<Task, Result>>;
}

export interface ThreadData {
  readonly thread: number;
  /** [thread] the lists that it is not yet through with. */
  readonly queued: Int32Array;
  /** [0] the threads that have got as far as a list. */
  readonly working: Int32Array;
}

export interface OpenRequest {
  readonly kind: 'open';
  readonly runner: number;
  readonly module: string;
  readonly config: unknown;
  readonly limits: ThreadLimits;
  readonly memory: WebAssembly.Memory;
}

export interface RunRequest {
  readonly kind: 'run';
  readonly runner: number;
  readonly list: number;
  readonly tasks: readonly unknown[];
  /** [0] the first task that no thread has taken. */
  readonly next: Int32Array;
  readonly memoryBytes: number;
}

type Request = OpenRequest | RunRequest | { readonly kind: 'close'; readonly runner: number };

/** A thread's share of a list of tasks. One that took none does not reply. */
export interface Reply {
  readonly list: number;
  /** Tasks done, failed, or cancelled because of that failure. */
  readonly settled: number;
  readonly results: readonly (readonly [index: number, result: unknown, seconds: number])[];
  readonly failure?: { readonly message: string; readonly stack?: string };
}

type Handler = TaskHandler<unknown, unknown>;

const { thread, queued, working } = workerData as ThreadData;
/** A handler is made only with a task in hand. Until then the runner may close, and its memory go to another. */
const handlers = new Map<number, () => Promise<Handler>>();
let memory: WebAssembly.Memory;
let lists = 0;

function open(request: OpenRequest): void {
  memory = request.memory;
  const load = (): Promise<TaskModule> => awaitedLater(import(request.module) as Promise<TaskModule>);
  // A later thread may never get a task of it.
  const loading = thread < FIRST_THREADS ? load() : undefined;
  let handler: Promise<Handler> | undefined;
  handlers.set(request.runner, () => {
    handler ??= (loading ?? load()).then(({ createTaskHandler }) =>
      createTaskHandler(request.config, { thread, memory }),
    );
    return handler;
  });
}

async function run({ runner, list, tasks, next, memoryBytes }: RunRequest): Promise<void> {
  // A thread learns late that another has grown the memory, unless it asks.
  if (memory.buffer.byteLength < memoryBytes) memory.grow(0);
  if (lists++ === 0) Atomics.add(working, 0, 1);
  const results: [number, unknown, number][] = [];
  let settled = 0;
  try {
    for (let index = Atomics.add(next, 0, 1); index < tasks.length; index = Atomics.add(next, 0, 1)) {
      settled++;
      const handle = await handlers.get(runner)?.();
      if (!handle) throw new Error('the task runner is closed');
      const startMs = performance.now();
      results.push([index, await handle(tasks[index]), (performance.now() - startMs) / 1000]);
    }
    if (settled > 0) parentPort?.postMessage({ list, settled, results } satisfies Reply);
  } catch (error) {
    settled += Math.max(0, tasks.length - Atomics.exchange(next, 0, tasks.length));
    const failure = { message: messageOf(error), stack: error instanceof Error ? error.stack : undefined };
    parentPort?.postMessage({ list, settled, results: [], failure } satisfies Reply);
  }
  Atomics.sub(queued, thread, 1);
}

let previous: Promise<unknown> = Promise.resolve();
parentPort?.on('message', (request: Request) => {
  previous = previous.then<unknown>(() => {
    if (request.kind === 'close') return handlers.delete(request.runner);
    return request.kind === 'open' ? open(request) : run(request);
  });
});
