import type { TaskHandler, TaskRunner } from './pool.js';

/** Runs tasks on this thread, for a caller that was lent no pool. */
export function localRunner<Task, Result>(handle: TaskHandler<Task, Result>): TaskRunner<Task, Result> {
  return {
    run: async (task) => handle(task),
    runAll: async (tasks) => Promise.all(tasks.map((task) => handle(task))),
    close() {},
  };
}
