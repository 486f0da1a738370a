/** Runs steps one after another, beside the caller. The first failure aborts `stop`, after which no step begins. */
export class StepQueue {
  /** Settles once every step so far has. It never rejects. */
  finished = Promise.resolve();
  private readonly queued: Promise<void>[] = [];

  constructor(
    private readonly stop: AbortController,
    private readonly mostQueued: number,
  ) {}

  /** Waits while too many steps are queued. */
  async add(step: () => Promise<void>): Promise<void> {
    this.finished = this.finished
      .then(() => (this.stop.signal.aborted ? undefined : step()))
      .catch((error) => this.stop.abort(error));
    if (this.queued.push(this.finished) > this.mostQueued) await this.queued.shift();
  }
}
