import { untilAborted } from '../abort.js';

/** Hands results to the consumers one at a time and in order, while the devices go on to the next. */
export class Deliveries {
  private readonly controller = new AbortController();
  /** Aborts at the first failure, or with the run. */
  readonly signal = this.controller.signal;
  /** The latest of those that hold buffers, oldest first. They never reject. */
  private readonly holding: Promise<void>[] = [];
  private newest = Promise.resolve();

  constructor(
    private readonly mostInFlight: number,
    runSignal?: AbortSignal,
  ) {
    const follow = (): void => this.controller.abort(runSignal?.reason);
    if (runSignal?.aborted) follow();
    runSignal?.addEventListener('abort', follow, { signal: this.signal });
  }

  /** Queues something that holds no buffer. */
  queue(delivery: () => void | Promise<void>): void {
    this.newest = this.newest
      .then(() => (this.signal.aborted ? undefined : delivery()))
      .catch((error) => this.controller.abort(error));
  }

  /** Queues a result, and waits until there is room for another. */
  async deliver(delivery: () => Promise<void>): Promise<void> {
    this.queue(delivery);
    this.holding.push(this.newest);
    if (this.holding.length === this.mostInFlight) {
      await untilAborted(this.holding.shift() as Promise<void>, this.signal);
    }
    this.signal.throwIfAborted();
  }

  async finish(): Promise<void> {
    await this.newest;
    this.signal.throwIfAborted();
  }

  /** Drops all that has not begun, and waits for what has. */
  async abandon(): Promise<void> {
    this.controller.abort();
    await this.newest;
  }
}
