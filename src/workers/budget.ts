/** These start at once, while the run is planned. */
export const FIRST_THREADS = 4;
/** The CPU time that a thread takes to start, load its modules and touch its buffers. */
const START_SECONDS = 0.25;
/** Of the time that the tasks are expected to take, what starting or warming up further threads may add. */
const OVERHEAD_SHARE = 0.15;

/** What keeps a module's tasks on the first few threads. */
export interface ThreadLimits {
  /** What it costs each thread to compile the module's JavaScript for itself, and to run it slowly until then. */
  readonly warmUpSeconds?: number;
  readonly mostThreads?: number;
}

/** How many threads a run is long enough for, by the time that its tasks have taken so far. */
export class ThreadBudget {
  /** Of the run, from 0 to 1. Where its length is unknown, any number of threads is worth starting. */
  shareDone?: number;
  private seconds = 0;
  private readonly secondsOfModule = new Map<string, number>();

  spend(module: string, seconds: number): void {
    this.seconds += seconds;
    this.secondsOfModule.set(module, (this.secondsOfModule.get(module) ?? 0) + seconds);
  }

  get threads(): number {
    return this.worth(this.seconds, START_SECONDS);
  }

  /** Of those, how many are to take a module's tasks. */
  threadsFor(module: string, { warmUpSeconds, mostThreads = Infinity }: ThreadLimits): number {
    if (!warmUpSeconds) return mostThreads;
    return Math.min(mostThreads, this.worth(this.secondsOfModule.get(module) ?? 0, warmUpSeconds));
  }

  private worth(seconds: number, threadSeconds: number): number {
    if (this.shareDone === undefined) return Infinity;
    // The first threads' own warming up says nothing of the work to come.
    const steadySeconds = seconds - FIRST_THREADS * threadSeconds;
    if (steadySeconds <= 0) return FIRST_THREADS;
    return FIRST_THREADS + Math.floor((OVERHEAD_SHARE * steadySeconds) / this.shareDone / threadSeconds);
  }
}
