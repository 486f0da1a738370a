import { estimateLadder, type Ladder, ladders, rowEstimator } from './bands.js';
import type { Algorithm, Problem } from './design.js';
import {
  type CellRule,
  MEAN_SLOPE_VARIANCE,
  narrowUntilWithin,
  nominalDmSchedule,
  roundingVariance,
  slopeBudget,
} from './nominal-dms.js';

const GOLDEN_RATIO = 0.618033988749895;

/** A tree over the true dispersion law: each band has rows at evenly spaced sweeps across it, where needed. */
export const fdmt: Algorithm = (problem) => {
  const rowsFor = rowEstimator(problem);
  const all = ladders(problem.channels.length, 5, { least: 4, most: 64 });
  const trees = all.length > 1 ? all.filter((ladder) => ladder.length > 1) : all;
  const leastRounding = Math.min(...trees.map(roundingVariance));
  const limit = Math.max(problem.maxError ** 2, leastRounding);
  return trees
    .filter((ladder) => roundingVariance(ladder) <= limit)
    .map((ladder) => {
      const spacings = sweepSpacings(problem, ladder);
      return {
        estimate: estimateLadder(problem, ladder, (size, stage) => rowsFor(size, spacings[stage])),
        build: () =>
          narrowUntilWithin(problem, ladder, (scale) =>
            nominalDmSchedule(problem, ladder, staggeredCells(problem, ladder, spacings, scale)),
          ),
      };
    });
};

/**
 * [stage] samples between the sweeps of neighbouring rows. Cost goes as Σ terms/s and variance as Σ s², so the
 * cheapest spacings for a given variance go as the cube root of the terms.
 */
function sweepSpacings(problem: Problem, ladder: Ladder): number[] {
  const inner = ladder.slice(0, -1);
  const shares = inner.map((size, stage) => Math.cbrt(2 + size / (ladder[stage - 1] ?? 1)));
  // The fewer bands a stage has, the further its worst trial lies above the mean.
  const variances = inner.map(
    (size, stage) =>
      shares[stage] ** 2 *
      MEAN_SLOPE_VARIANCE *
      Math.min(3, 1.1 + 2.5 / Math.sqrt(problem.channels.length / size)),
  );
  const scale = Math.sqrt(slopeBudget(problem, ladder) / variances.reduce((total, part) => total + part, 0));
  return shares.map((share) => share * scale);
}

/** Bands get different phases, so that no trial is at the edge of a cell in all of them. */
function staggeredCells(
  { slopes }: Problem,
  ladder: Ladder,
  spacings: readonly number[],
  scale: number,
): CellRule {
  return (stage, first, end) => ({
    width: (scale * spacings[stage]) / (slopes[end - 1] - slopes[first]),
    phase: ((first / ladder[stage]) * GOLDEN_RATIO) % 1,
  });
}
