import { alignParts, type Part, TRIALS } from './align.js';
import { estimateStages, evenSample, mean, rowEstimator } from './bands.js';
import { type Algorithm, type Design, type Problem, problemOf } from './design.js';
import { delayErrors, worstError } from './errors.js';
import { type Schedule, StageBuilder } from './schedule.js';

const MOST_SLOTS = 2 ** 24;
const SAMPLED_TRIALS = 12;

/** Taylor's tree, piecewise linear: a slot per channel, in sub-bands narrow enough for sweeps to be straight. */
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
 * Taylor's tree on slots that are evenly spaced in f⁻², where sweeps are straight. A channel may sit half a slot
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
    const bandSizes = [...sizes.map((rowSlots) => Math.ceil((rowSlots * channels) / slotCount)), channels];
    designs.push({
      estimate: estimateStages(problem, bandSizes, (rowChannels) => rowsFor(rowChannels, 1)),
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

/** Evenly spaced slots on which sweeps count as straight. A slot may be blank or hold several channels. */
interface TaylorGrid {
  /** [position in `problem.channels`] ascending. */
  readonly slots: Int32Array;
  /** Slots per row at each stage of a tree: ascending powers of two. The last is the size of a sub-band. */
  readonly sizes: readonly number[];
}

/**
 * The delay of `slot` in row `row` of a tree over `size` slots. Row d is row floor(d/2) of each half, the lower
 * half delayed by ceil(d/2). The rule holds past the diagonal too: row j·size + r is row r with slot c first
 * delayed by j·c.
 */
export function taylorDelay(row: number, size: number, slot: number): number {
  let delay = 0;
  for (let half = size / 2, rest = row; half >= 1; half /= 2, rest = Math.floor(rest / 2)) {
    if (slot & half) delay += Math.ceil(rest / 2);
  }
  return delay;
}

/** The stages of a tree over `size` slots: two of Taylor's rounds in each, which halves the stores. */
function treeSizes(size: number, leafSize: number): number[] {
  const sizes = [size];
  while (sizes[0] / 4 >= leafSize) sizes.unshift(sizes[0] / 4);
  return sizes;
}

/** A tree in each sub-band, with only the rows that a trial needs, then the sub-bands at their true delays. */
function taylorSchedule(problem: Problem, { slots, sizes }: TaylorGrid): Schedule {
  const { channels, slopes, dms } = problem;
  const builders = [...sizes, 0].map(() => new StageBuilder());

  /** Splits the positions from `first` up to `end` where they pass a multiple of `size` slots. */
  const split = (first: number, end: number, size: number): [number, number][] => {
    const bounds = [first];
    for (let at = first + 1; at < end; at++) {
      if (Math.floor(slots[at] / size) !== Math.floor(slots[at - 1] / size)) bounds.push(at);
    }
    return bounds.map((start, index) => [start, bounds[index + 1] ?? end]);
  };

  /** Rows start at delay 0 in the band's first channel, since the slots above it may be blank. */
  const sumBand = (stage: number, first: number, end: number, wanted: readonly number[]): Part => {
    const size = sizes[stage];
    const distinct = [...new Set(wanted)];
    const partSize = sizes[stage - 1] ?? 1;
    const partRows = distinct.map((row) => Math.floor((row * partSize) / size));
    const ranges = stage > 0 ? split(first, end, partSize) : undefined;
    const starts =
      ranges?.map(([start]) => start) ?? Array.from({ length: end - first }, (_, at) => first + at);
    const parts = ranges?.map(([start, stop]) => sumBand(stage - 1, start, stop, partRows));
    const built = new Map<number, { row: number; meanDelay: number }>();
    for (const [request, row] of distinct.entries()) {
      const shift = taylorDelay(row, size, slots[first] % size);
      let delayTotal = 0;
      for (const [index, start] of starts.entries()) {
        const delay = taylorDelay(row, size, slots[start] % size) - shift;
        const part = parts?.[index];
        builders[stage].addTerm(part ? part.rows[request] : channels[start], delay);
        delayTotal += part ? part.channels * (delay + part.meanDelays[request]) : delay;
      }
      built.set(row, { row: builders[stage].endSharedRow(), meanDelay: delayTotal / (end - first) });
    }
    const found = wanted.flatMap((row) => built.get(row) ?? []);
    return {
      channels: end - first,
      meanSlope: mean(slopes.subarray(first, end)),
      rows: Int32Array.from(found, ({ row }) => row),
      meanDelays: Float64Array.from(found, ({ meanDelay }) => meanDelay),
    };
  };

  const top = sizes.length - 1;
  const subbands = split(0, channels.length, sizes[top]).map(([first, end]) => {
    const slope = fittedSlope(slots.subarray(first, end), slopes.subarray(first, end));
    const rows = dms.map((dm) => rowForSweep(Math.round(dm * slope * (sizes[top] - 1)), sizes[top]));
    return sumBand(top, first, end, rows);
  });
  alignParts(builders[top + 1], subbands, Float64Array.from(dms), TRIALS);
  return { stages: builders.map((builder) => builder.build()) };
}

/** Row j·size + r sweeps j·(size − 1) + r samples. */
function rowForSweep(sweepSamples: number, size: number): number {
  return sweepSamples + Math.floor(sweepSamples / (size - 1));
}

/** The least-squares slope of `y` against `x`, or 0 where `x` does not vary. */
function fittedSlope(x: Int32Array, y: Float64Array): number {
  const meanX = mean(x);
  const meanY = mean(y);
  let covariance = 0;
  let variance = 0;
  for (let index = 0; index < x.length; index++) {
    covariance += (x[index] - meanX) * (y[index] - meanY);
    variance += (x[index] - meanX) ** 2;
  }
  return variance > 0 ? Math.max(0, covariance / variance) : 0;
}
