import { thinnedRows } from '../../run-plan/bands.js';
import type { ScheduledRunPlan } from '../../run-plan/run-plan.js';
import { seriesNumber } from '../../run-plan/trials.js';
import type { Level } from './boxcars.js';

/** The sum of one band at one trial. */
export interface SearchedSeries {
  /** From `seriesNumber`. */
  readonly number: number;
  /** Of the job. */
  readonly pass: number;
  /** How many of the pass's levels it is searched at, from the finest on. */
  readonly levels: number;
}

/**
 * The step in sweep between the trials of a level, as a share of its narrowest boxcar. Halfway between two, a top-hat
 * loses 2 % of its S/N.
 */
export const LEVEL_STEP_WIDTHS = 1 / 6;

/**
 * The series of a run. A wide boxcar cannot tell near trials apart, so only some get the coarser levels, unless the
 * whole band's pulses are listed for each trial. `levels` is [pass of the job].
 */
export function searchedSeries(
  plan: ScheduledRunPlan,
  levels: readonly (readonly Level[])[],
  listsEachTrial: boolean,
): SearchedSeries[] {
  const { passes, scheduled, bands, planDms } = plan;
  return passes.flatMap(({ trials: numbers }, pass) => {
    const anyTrial = numbers[0] % planDms.length;
    const { firstTrial, sweeps, sweepPerDm } =
      scheduled.findLast((one) => one.firstTrial <= anyTrial) ?? scheduled[0];
    // Of the whole plan's pass, so that shards agree.
    const levelCounts = new Map<number, number>();
    for (const [band, { trials, top, bottom }] of bands.entries()) {
      let kept = trials.filter((trial) => trial >= firstTrial && trial < firstTrial + sweeps.length);
      for (const [level, { scale, widths }] of levels[pass].entries()) {
        if (level > 0 && !(band === 0 && listsEachTrial)) {
          const before = kept;
          const ownSweeps = before.map((trial) => planDms[trial] * sweepPerDm * (bottom - top));
          kept = thinnedRows(ownSweeps, () => LEVEL_STEP_WIDTHS * scale * widths[0]).map(
            (row) => before[row],
          );
        }
        for (const trial of kept) levelCounts.set(seriesNumber(trial, band, planDms.length), level + 1);
      }
    }
    return Array.from(numbers, (number) => ({ number, pass, levels: levelCounts.get(number) ?? 1 }));
  });
}
