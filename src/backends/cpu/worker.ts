import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../errors.js';
import { instantiateKernels } from '../../wasm.js';
import { createSinks, type TrialSink } from '../consumer.js';
import { Executor } from './executor.js';
import type { Kernels } from './kernels.js';
import { NO_MORE_TASKS, type Reply, type Report, type Request, type WorkerData } from './messages.js';

const { thread, nextTask } = workerData as WorkerData;
let executor: Executor;
let sinks: TrialSink[];

async function serve(request: Request): Promise<Report> {
  if (request.kind === 'start') {
    const { memory, layout } = request;
    const kernels = instantiateKernels<Kernels>(request.kernels, memory);
    sinks = await createSinks(request.consumers);
    executor = new Executor(kernels, memory.buffer, layout, layout.threads[thread], sinks);
  } else {
    const tasks = executor.tasksOf(request);
    for (let task = Atomics.add(nextTask, 0, 1); task < tasks.length; task = Atomics.add(nextTask, 0, 1)) {
      tasks[task]();
    }
  }
  return {
    messages: request.kind === 'sum' ? sinks.map((sink) => sink.drain?.()) : [],
    seconds: executor.seconds,
  };
}

function failureOf(error: unknown): Reply {
  Atomics.store(nextTask, 0, NO_MORE_TASKS);
  return { failure: { message: messageOf(error), stack: error instanceof Error ? error.stack : undefined } };
}

parentPort?.on('message', async (request: Request) => {
  parentPort?.postMessage(await serve(request).catch(failureOf));
});
