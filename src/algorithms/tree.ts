import { estimateLadder, evenSample, rowEstimator } from './bands.js';
import { type Algorithm, type Design, type Problem, problemOf } from './design.js';
import { delayErrors, worstError } from './errors.js';
import { taylorSchedule, treeSizes } from './taylor.js';

const MOST_SLOTS = 2 ** 24;
const SAMPLED_TRIALS = 12;

/** Taylor's tree, piecewise linear: a slot per channel, in sub-bands narrow enough for trails to be straight. */
export const tree: Algorithm = (problem) => {
  const { law, channels } = problem;
  // Masked channels keep their slots, blank.
  const ranks = new Int32Array(law.channels);
  problemOf(problem).channels.forEach((channel, rank) => {
    ranks[channel] = rank;
  });
  return designsOnGrid(
    problem,
    channels.map((channel) => ranks[channel]),
    powerOfTwoFrom(law.channels),
  );
};

/**
 * Taylor's tree on slots that are evenly spaced in f⁻², where trails are straight. A channel may sit half a slot
 * from its place, so longer sweeps need finer grids. Each round adds a rounding error, so where one tree is too deep
 * for the bound, the last rounds give way to a sum at the true delays.
 */
export const treePadded: Algorithm = (problem) => {
  const { slopes, dms } = problem;
  const span = slopes[slopes.length - 1] - slopes[0];
  const finest = Math.min(
    MOST_SLOTS,
    powerOfTwoFrom(2 * Math.max(slopes.length, span * dms[dms.length - 1])),
  );
  const grids = [finest / 2, finest].filter((slotCount) => slotCount >= 2);
  return grids.flatMap((slotCount) => {
    const slots = Int32Array.from(slopes, (slope) =>
      span > 0 ? Math.round(((slope - slopes[0]) / span) * (slotCount - 1)) : 0,
    );
    return designsOnGrid(problem, slots, slotCount);
  });
};

/** One design for each size of sub-band. */
function designsOnGrid(problem: Problem, slots: Int32Array, slotCount: number): Design[] {
  const channels = slots.length;
  const slotsPerChannel = Math.max(1, slotCount / powerOfTwoFrom(channels));
  const rowsFor = rowEstimator(problem);
  // A trial's delays in a tree do not depend on the other trials.
  const { dms } = problem;
  const sample = { ...problem, dms: evenSample(dms.length, SAMPLED_TRIALS).map((trial) => dms[trial]) };
  const designs: Design[] = [];
  for (let size = slotCount; size >= Math.max(2, slotsPerChannel); size /= 2) {
    const sizes = treeSizes(size, 4 * slotsPerChannel);
    const ladder = [...sizes.map((rowSlots) => Math.ceil((rowSlots * channels) / slotCount)), channels];
    designs.push({
      estimate: estimateLadder(problem, ladder, (rowChannels) => rowsFor(rowChannels, 1)),
      leastError: () => worstError(delayErrors(sample, taylorSchedule(sample, { slots, sizes }))),
      build: () => taylorSchedule(problem, { slots, sizes }),
    });
  }
  return designs;
}

function powerOfTwoFrom(least: number): number {
  let power = 2;
  while (power < least) power *= 2;
  return power;
}
