import { constants } from 'node:os';

export class Interrupted extends Error {
  readonly exitStatus: number;

  constructor(signal: NodeJS.Signals) {
    super(`stopped by ${signal}`);
    this.exitStatus = 128 + constants.signals[signal];
  }
}

export const STOP_SIGNALS = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;

const caughtMs = new Map<NodeJS.Signals, number>();

/** `sinceMs` is on the clock of `performance.now`. */
export function wasCaught(signal: NodeJS.Signals, sinceMs: number): boolean {
  return (caughtMs.get(signal) ?? -Infinity) >= sinceMs;
}

/**
 * Turns SIGINT, SIGTERM and SIGHUP into an abort, so that a command can clean up. The same signal again ends it at
 * once. With `stop`, the first SIGINT or SIGTERM aborts only that.
 */
export function abortOnSignals(stop?: AbortController): AbortSignal {
  const controller = new AbortController();
  for (const signal of STOP_SIGNALS) {
    process.once(signal, () => {
      caughtMs.set(signal, performance.now());
      const isStop = stop && !stop.signal.aborted && signal !== 'SIGHUP';
      (isStop ? stop : controller).abort(new Interrupted(signal));
    });
  }
  return controller.signal;
}
