import { estimateStages, mean, partStarts, rowEstimator } from './bands.js';
import type { Algorithm, Design } from './design.js';
import { narrowUntilWithin, nominalDmSchedule, slopeBudget, WORST_SLOPE_VARIANCE } from './nominal-dms.js';

/** Two stages: every sub-band at the same nominal DMs, then the sub-bands at each trial. */
export const subband: Algorithm = (problem) => {
  const { slopes } = problem;
  const rowsFor = rowEstimator(problem);
  const designs: Design[] = [];
  for (let size = 1; size < Math.max(2, slopes.length); size *= 2) {
    const bandSizes = [size, slopes.length];
    const spans = partStarts(0, slopes.length, size).map(
      (first) => slopes[Math.min(first + size, slopes.length) - 1] - slopes[first],
    );
    // A trial at the edge of its group is there in all sub-bands at once.
    const spacing = Math.sqrt(slopeBudget(problem, bandSizes) / WORST_SLOPE_VARIANCE);
    const width = spacing / Math.sqrt(mean(spans.map((span) => span * span)));
    const nominalDms =
      size === 1 ? 1 : rowsFor(slopes.length, width * (slopes[slopes.length - 1] - slopes[0]));
    designs.push({
      estimate: estimateStages(problem, bandSizes, () => nominalDms),
      build: () =>
        narrowUntilWithin(problem, bandSizes, (scale) =>
          nominalDmSchedule(problem, bandSizes, () => ({ width: width * scale, phase: 0 })),
        ),
    });
  }
  return designs;
};
