import type { Problem } from './design.js';
import { rowCount, type Schedule } from './schedule.js';

/** [trial] statistics over channels of the delay applied less the true delay, in samples. */
export interface DelayErrors {
  /** The standard deviation, which is what "delay error" means. */
  readonly deviations: Float64Array;
  /** The mean, which moves a pulse and does not smear it. */
  readonly offsets: Float64Array;
}

// What each row keeps: sums over its channels, where d is the delay applied and s the delay per unit of DM.
const COUNT = 0;
const S = 1;
const SS = 2;
const D = 3;
const DD = 4;
const DS = 5;
const MOMENTS = 6;

/** Exact, at the cost of one visit to each term: a row's moments follow from those of its sources. */
export function delayErrors(problem: Problem, schedule: Schedule): DelayErrors {
  let sums = new Float64Array(MOMENTS * problem.law.channels);
  for (const [position, channel] of problem.channels.entries()) {
    const slope = problem.slopes[position];
    sums[MOMENTS * channel + COUNT] = 1;
    sums[MOMENTS * channel + S] = slope;
    sums[MOMENTS * channel + SS] = slope * slope;
  }
  for (const stage of schedule.stages) {
    const { rowStarts, sources, delays } = stage;
    const next = new Float64Array(MOMENTS * rowCount(stage));
    for (let row = 0, to = 0; to < next.length; row++, to += MOMENTS) {
      for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++) {
        const from = MOMENTS * sources[k];
        const delay = delays[k];
        next[to + COUNT] += sums[from + COUNT];
        next[to + S] += sums[from + S];
        next[to + SS] += sums[from + SS];
        next[to + D] += sums[from + D] + delay * sums[from + COUNT];
        next[to + DD] += sums[from + DD] + delay * (2 * sums[from + D] + delay * sums[from + COUNT]);
        next[to + DS] += sums[from + DS] + delay * sums[from + S];
      }
    }
    sums = next;
  }
  const deviations = new Float64Array(problem.dms.length);
  const offsets = new Float64Array(problem.dms.length);
  problem.dms.forEach((dm, trial) => {
    const at = MOMENTS * trial;
    const offset = (sums[at + D] - dm * sums[at + S]) / sums[at + COUNT];
    const square = (sums[at + DD] - 2 * dm * sums[at + DS] + dm * dm * sums[at + SS]) / sums[at + COUNT];
    offsets[trial] = offset;
    deviations[trial] = Math.sqrt(Math.max(0, square - offset * offset));
  });
  return { deviations, offsets };
}

export function worstError(errors: DelayErrors): number {
  return errors.deviations.reduce((worst, deviation) => Math.max(worst, deviation), 0);
}

export function isWithin(errors: DelayErrors, maxError: number): boolean {
  return worstError(errors) <= maxError && errors.offsets.every((offset) => Math.abs(offset) <= 1);
}
