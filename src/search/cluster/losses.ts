import type { Detection } from '../plane.js';

/** The detections that a storm of interference crowded out. */
export interface Losses {
  readonly count: number;
  readonly highestSnr: number;
  /** In input samples, from the first spectrum read. */
  readonly firstSample: number;
  readonly endSample: number;
}

export function lossOf({ start, width, snr }: Detection, count = 1): Losses {
  return { count, highestSnr: snr, firstSample: start, endSample: start + width };
}

export function addLosses(a: Losses | undefined, b: Losses): Losses {
  if (!a) return b;
  return {
    count: a.count + b.count,
    highestSnr: Math.max(a.highestSnr, b.highestSnr),
    firstSample: Math.min(a.firstSample, b.firstSample),
    endSample: Math.max(a.endSample, b.endSample),
  };
}
