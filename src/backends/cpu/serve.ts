import { parentPort, workerData } from 'node:worker_threads';
import { messageOf } from '../../errors.js';
import { createSinks, type TrialSink } from '../consumer.js';
import { NO_MORE_TASKS, type Reply, type Report, type StartRequest, type WorkerData } from './messages.js';

/** One thread's part in a job. */
export interface Performer<Step> {
  readonly seconds: Report['seconds'];
  /** The same list on every thread. */
  tasksOf(step: Step): (() => void)[];
}

/** Makes this thread one of a `Pool`, which takes tasks of each step until none is left. */
export function serve<Layout, Step extends { readonly kind: string }>(
  begin: (request: StartRequest<Layout>, thread: number, sinks: readonly TrialSink[]) => Performer<Step>,
): void {
  const { thread, nextTask } = workerData as WorkerData;
  let performer: Performer<Step>;
  let sinks: TrialSink[];

  async function answer(request: StartRequest<Layout> | Step): Promise<Report> {
    if ('consumers' in request) {
      sinks = await createSinks(request.consumers);
      performer = begin(request, thread, sinks);
      return { messages: [], seconds: performer.seconds };
    }
    const tasks = performer.tasksOf(request);
    for (let task = Atomics.add(nextTask, 0, 1); task < tasks.length; task = Atomics.add(nextTask, 0, 1)) {
      tasks[task]();
    }
    const messages = request.kind === 'unpack' ? [] : sinks.map((sink) => sink.drain?.());
    return { messages, seconds: performer.seconds };
  }

  function failureOf(error: unknown): Reply {
    Atomics.store(nextTask, 0, NO_MORE_TASKS);
    return {
      failure: { message: messageOf(error), stack: error instanceof Error ? error.stack : undefined },
    };
  }

  parentPort?.on('message', async (request: StartRequest<Layout> | Step) => {
    parentPort?.postMessage(await answer(request).catch(failureOf));
  });
}
