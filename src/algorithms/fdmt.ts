import { type BandSizes, bandSizings, estimateStages, rowEstimator } from './bands.js';
import type { Algorithm, Problem } from './design.js';
import {
  type BinRule,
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
  const all = bandSizings(problem.channels.length, 5, { least: 4, most: 64 });
  const trees = all.length > 1 ? all.filter((bandSizes) => bandSizes.length > 1) : all;
  const leastRounding = Math.min(...trees.map(roundingVariance));
  const limit = Math.max(problem.maxError ** 2, leastRounding);
  return trees
    .filter((bandSizes) => roundingVariance(bandSizes) <= limit)
    .map((bandSizes) => {
      const spacings = sweepSpacings(problem, bandSizes);
      return {
        estimate: estimateStages(problem, bandSizes, (size, stage) => rowsFor(size, spacings[stage])),
        build: () =>
          narrowUntilWithin(problem, bandSizes, (scale) =>
            nominalDmSchedule(problem, bandSizes, staggeredBins(problem, bandSizes, spacings, scale)),
          ),
      };
    });
};

/**
 * [stage] samples between the sweeps of neighbouring rows. Cost goes as Σ terms/s and variance as Σ s², so the
 * cheapest spacings for a given variance go as the cube root of the terms.
 */
function sweepSpacings(problem: Problem, bandSizes: BandSizes): number[] {
  const inner = bandSizes.slice(0, -1);
  const shares = inner.map((size, stage) => Math.cbrt(2 + size / (bandSizes[stage - 1] ?? 1)));
  // The fewer bands a stage has, the further its worst trial lies above the mean.
  const variances = inner.map(
    (size, stage) =>
      shares[stage] ** 2 *
      MEAN_SLOPE_VARIANCE *
      Math.min(3, 1.1 + 2.5 / Math.sqrt(problem.channels.length / size)),
  );
  const scale = Math.sqrt(
    slopeBudget(problem, bandSizes) / variances.reduce((total, part) => total + part, 0),
  );
  return shares.map((share) => share * scale);
}

/** Bands get different phases, so that no trial is at the edge of a bin in all of them. */
function staggeredBins(
  { slopes }: Problem,
  bandSizes: BandSizes,
  spacings: readonly number[],
  scale: number,
): BinRule {
  return (stage, first, end) => ({
    width: (scale * spacings[stage]) / (slopes[end - 1] - slopes[first]),
    phase: ((first / bandSizes[stage]) * GOLDEN_RATIO) % 1,
  });
}
