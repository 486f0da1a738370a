import type { TracedList } from '../workers/trace.js';

/**
 * How many times quicker than on one core the traced work would be with a core for each of `threads` and one for the
 * main thread. Tasks take as long as they did, and go in order to the thread that is free first. It leaves out memory
 * bandwidth, disks and starting the threads.
 */
export function modelledSpeedUp(lists: readonly TracedList[], threads: number): number {
  /** [thread] when it is free; [list] when it ends. */
  const [freeAt, endsAt] = [new Float64Array(threads), new Float64Array(lists.length)];
  let [now, lastEnd, totalSeconds] = [0, 0, 0];
  for (const [list, { mainSeconds, after, isAfterAll, threads: allowed, taskSeconds }] of lists.entries()) {
    now = Math.max(now, isAfterAll ? lastEnd : (endsAt[after] ?? 0)) + mainSeconds;
    totalSeconds += mainSeconds;
    endsAt[list] = now;
    for (const seconds of taskSeconds) {
      const thread = freeAt.indexOf(Math.min(...freeAt.subarray(0, allowed)));
      freeAt[thread] = Math.max(now, freeAt[thread]) + seconds;
      endsAt[list] = Math.max(endsAt[list], freeAt[thread]);
      totalSeconds += seconds;
    }
    lastEnd = Math.max(lastEnd, endsAt[list]);
  }
  return totalSeconds / lastEnd;
}
