import { existsSync, readFileSync } from 'node:fs';
import { performance } from 'node:perf_hooks';

export interface TracedList {
  /** What the main thread spent since it submitted the list before. */
  readonly mainSeconds: number;
  /** The list whose end let the main thread go on to this one, or −1. */
  readonly after: number;
  /** Whether all earlier lists had to end first. */
  readonly isAfterAll: boolean;
  /** Only the threads numbered below this take its tasks. */
  readonly threads?: number;
  /** [task] */
  readonly taskSeconds: number[];
}

/** The lists of tasks that a pool ran, from which `dedisp bench` models more cores. */
export class Trace {
  readonly lists: TracedList[] = [];
  private mainSeconds = mainThreadSeconds();
  private after = -1;
  private isAfterAll = false;

  /** Returns the list's number. */
  submit(threads?: number): number {
    const [before, after, isAfterAll] = [this.mainSeconds, this.after, this.isAfterAll];
    this.mainSeconds = mainThreadSeconds();
    this.isAfterAll = false;
    return (
      this.lists.push({
        mainSeconds: this.mainSeconds - before,
        after,
        isAfterAll,
        threads,
        taskSeconds: [],
      }) - 1
    );
  }

  end(list: number): void {
    this.after = list;
  }

  /** For a wait that a few threads have met already, and many would not have. */
  barrier(): void {
    this.isAfterAll = true;
  }
}

const SCHEDULER_FILE = '/proc/thread-self/schedstat';
const hasSchedulerFile = existsSync(SCHEDULER_FILE);

/** CPU time where Linux tells it, and elsewhere the time outside the event loop's waits. */
export function mainThreadSeconds(): number {
  if (hasSchedulerFile) return Number.parseFloat(readFileSync(SCHEDULER_FILE, 'latin1')) / 1e9;
  return performance.eventLoopUtilization().active / 1000;
}
