// Drift and hum that all channels share. A zero-DM filter would take them off, and nearby pulsars with them. This takes
// off a running mean of the band's level, only as short as the level's red noise calls for, and without its pulses.
import { finiteMedian } from '../../numbers.js';
import { isStep, SIDE_PIECES } from './edges.js';

/** The level is red at a time scale where its variance is this many times that of white noise. */
const RED_RATIO = 4;
/** A block has few stretches of the longest scale, so their variance must be higher to tell. */
const LONGEST_RED_RATIO = 8;
/** For steps and steady drifts, the running mean is this many halvings shorter than a block. */
const MOVING_SCALES = 4;
const SWITCHED_RATIO = 12;
const SWITCHED_BLOCKS = 3;
/** Two quantiles, and their distance for a Gaussian. A pulsar's pulses lie above both. */
const LOW_SIDE = { low: 0.25, high: 0.5, sigmas: 0.674 };
const MIDDLE = { low: 0.15, high: 0.65, sigmas: 1.42 };
/** A random walk has this times the variance between stretches one apart that it has between neighbours. */
const WALK_VARIANCE = 2.5;
const PULSE_SIGMAS = 5;
const JUMP_SIGMAS = 7;
/** Jumps are judged in pieces at least this many halvings shorter than a block. */
const JUMP_SCALES = 6;
const MEDIAN_SIZE_OF_GAUSSIAN = 0.6745;
/** More differences than this would make their median no more useful. */
const MOST_DIFFERENCES = 64;
/** A running mean is lengthened where it holds less than this share of its usual weight. */
const LEAST_WEIGHT = 1 / 4;

export interface CommonMode {
  /** [row] the running mean. */
  readonly levels: Float64Array;
  /** The rows at which the level jumps. The running mean does not reach across them. */
  readonly jumps: readonly number[];
}

/** How the band's level behaves in a block, or usually. */
export interface BandHabits {
  /** [scale] its variance over that of white noise, in stretches of 1, 2, 4 … rows. */
  readonly redness: readonly number[];
  /** The same from how far apart its commonest values lie. It shows a level that is switched, as by a noise diode. */
  readonly spread: number;
  /** [part of the band] how strongly each follows the level, as TransientX's zdot fits it for each channel. */
  readonly couplings: readonly number[];
}

export interface BlockHabits extends BandHabits {
  /** [scale] the redness that the values below the usual level show. */
  readonly lowRedness: readonly number[];
}

export function rednessOf(
  band: Float32Array,
  weights: Float32Array,
  blockRows: number,
): Omit<BlockHabits, 'couplings'> {
  const sums = new RunningSums(band, weights);
  const stretches = Array.from({ length: Math.floor(Math.log2(blockRows)) }, (_, scale) => 2 ** scale);
  return {
    redness: stretches.map((rows) => haarVariance(sums, rows)),
    lowRedness: stretches.map((rows) => varianceBetween(sums, rows, LOW_SIDE)),
    spread: varianceBetween(sums, 2 ** Math.max(0, stretches.length - MOVING_SCALES), MIDDLE),
  };
}

/** The medians over some blocks. A bright, wide burst makes a few blocks red, and must not count. */
export function usualHabits(blocks: readonly BlockHabits[]): BandHabits {
  const values = new Float64Array(blocks.length);
  const median = (pick: (block: BlockHabits) => number): number => {
    for (const [at, block] of blocks.entries()) values[at] = pick(block);
    return finiteMedian(values) || 1;
  };
  const couplings = blocks[0].couplings.map((_, part) => median((block) => block.couplings[part]));
  const spreads = Float64Array.from(blocks, ({ spread }) => spread || 1).sort();
  return {
    redness: blocks[0].redness.map((_, scale) => {
      const ratio = median((block) => block.redness[scale]);
      // A pulsar makes steps too, but only rises above the usual level. In one block both measures are rough, and the
      // lower of the two would understate drift.
      return ratio > RED_RATIO / 2
        ? Math.min(
            ratio,
            median((block) => block.lowRedness[scale]),
          )
        : ratio;
    }),
    // A level that is switched about once a block shows both values in under half of them.
    spread: spreads[Math.max(0, spreads.length - SWITCHED_BLOCKS)],
    couplings,
  };
}

/**
 * The scatter of a stretch about those near it, over that of white noise. Red noise counts for more than its steps
 * show, and grows at least as a random walk does, which the few long stretches of a block understate.
 */
export function scatterAt(redness: readonly number[], scale: number): number {
  const ratio = Math.max(redness[scale], redness[scale - 1] > RED_RATIO ? 4 * redness[scale - 1] : 1);
  return Math.sqrt(1 + WALK_VARIANCE * (ratio - 1));
}

/** Whether the level is switched in steps that are too far apart to make it red. */
export function isSwitched({ redness, spread }: BandHabits): boolean {
  return spread > SWITCHED_RATIO && redness.slice(0, -1).every((ratio) => ratio <= RED_RATIO);
}

/**
 * `band` and `weights`, its inverse variances, are [row] over a block and its neighbours. `weights` is overwritten.
 * `isMoving` tells of steps or a steady drift, which the running mean must follow whatever the redness. Otherwise a
 * level that is not red has no common mode.
 */
export function commonModeOf(
  band: Float32Array,
  weights: Float32Array,
  redness: readonly number[],
  isMoving: boolean,
): CommonMode | undefined {
  const movingScale = isMoving ? Math.max(0, redness.length - MOVING_SCALES) : Infinity;
  const redScale = redness.findIndex((ratio, scale) =>
    scale < redness.length - 1 ? ratio > RED_RATIO || scale >= movingScale : ratio > LONGEST_RED_RATIO,
  );
  if (redScale < 0) return undefined;
  let sums = new RunningSums(band, weights);
  for (let scale = 0; scale < Math.min(redness.length, movingScale + 1); scale++) {
    if (dropPulses(sums, weights, 2 ** scale, PULSE_SIGMAS * scatterAt(redness, scale)))
      sums = new RunningSums(band, weights);
  }
  const jumps = jumpsIn(sums, redness, redScale);
  const levels = new Float64Array(band.length);
  for (const [at, first] of [0, ...jumps].entries()) {
    const end = jumps[at] ?? band.length;
    const own =
      jumps.length > 0 ? new RunningSums(band.subarray(first, end), weights.subarray(first, end)) : sums;
    levels.set(runningMean(own, 2 ** redScale), first);
  }
  return { levels, jumps };
}

/** Steps that are abrupt at the scale of the running mean, as a noise diode's are. */
function jumpsIn(sums: RunningSums, redness: readonly number[], redScale: number): number[] {
  const scale = Math.max(0, Math.min(redScale - 1, redness.length - JUMP_SCALES));
  const piece = 2 ** scale;
  const side = SIDE_PIECES * piece;
  // A random walk's variance over that of white noise goes as the square of the length.
  const least = JUMP_SIGMAS * Math.sqrt(1 + SIDE_PIECES ** 2 * Math.max(0, redness[scale] - 1));
  const meanOf = (first: number, rows: number): number =>
    sums.sumOf(first, first + rows) / sums.weightOf(first, first + rows);
  const jumps: number[] = [];
  for (let row = side, strongest = 0; row + side <= sums.length; row++) {
    const size = Math.abs(sums.step(row, row - side, side));
    const isRival = row - jumps[jumps.length - 1] < side;
    if (!(size > (isRival ? strongest : least))) continue;
    const rise = meanOf(row, side) - meanOf(row - side, side);
    if (!isStep(rise, (index) => meanOf(row + index * piece, piece))) continue;
    jumps[jumps.length - Number(isRival)] = row;
    strongest = size;
  }
  return jumps;
}

/** Prefix sums, from which the mean of any stretch follows. */
class RunningSums {
  readonly length: number;
  private readonly values: Float64Array;
  private readonly weights: Float64Array;

  constructor(band: Float32Array, weights: Float32Array) {
    this.length = band.length;
    this.values = new Float64Array(band.length + 1);
    this.weights = new Float64Array(band.length + 1);
    for (let row = 0; row < band.length; row++) {
      this.values[row + 1] = this.values[row] + band[row] * weights[row];
      this.weights[row + 1] = this.weights[row] + weights[row];
    }
  }

  weightOf(first: number, end: number): number {
    return this.weights[Math.min(end, this.length)] - this.weights[Math.max(0, first)];
  }

  sumOf(first: number, end: number): number {
    return this.values[Math.min(end, this.length)] - this.values[Math.max(0, first)];
  }

  /** How far the stretch at `first` stands above that at `other`, in standard deviations of white noise; NaN if either is empty. */
  step(first: number, other: number, rows: number): number {
    const own = this.weightOf(first, first + rows);
    const others = this.weightOf(other, other + rows);
    if (own < 0.5 || others < 0.5) return Number.NaN;
    const difference = this.sumOf(first, first + rows) * others - this.sumOf(other, other + rows) * own;
    return difference / Math.sqrt(own * others * (own + others));
  }
}

/** The robust variance of the steps between neighbouring stretches of `rows`; 1 for white noise, NaN if there are none. */
function haarVariance(sums: RunningSums, rows: number): number {
  const stride = strideFor(sums, rows);
  const sizes = new Float64Array(Math.max(0, Math.floor((sums.length - 2 * rows) / stride) + 1));
  for (let at = 0; at < sizes.length; at++)
    sizes[at] = Math.abs(sums.step(at * stride, at * stride + rows, rows));
  return (finiteMedian(sizes) / MEDIAN_SIZE_OF_GAUSSIAN) ** 2;
}

/** The variance of stretches of `rows` as the distance between two quantiles shows it; 1 for white noise. */
function varianceBetween(sums: RunningSums, rows: number, { low, high, sigmas }: typeof LOW_SIDE): number {
  const stride = strideFor(sums, rows);
  const means = new Float64Array(Math.max(0, Math.floor((sums.length - rows) / stride) + 1));
  let count = 0;
  for (let first = 0; first + rows <= sums.length; first += stride) {
    const weight = sums.weightOf(first, first + rows);
    if (weight > 0.5) means[count++] = sums.sumOf(first, first + rows) / weight;
  }
  const sorted = means.subarray(0, count).sort();
  const distance = sorted[Math.floor(high * count)] - sorted[Math.floor(low * count)];
  return ((distance / sigmas) ** 2 * rows * sums.weightOf(0, sums.length)) / sums.length;
}

function strideFor(sums: RunningSums, rows: number): number {
  return Math.max(Math.ceil(rows / 4), Math.floor(sums.length / MOST_DIFFERENCES));
}

/** Takes the weight from stretches that stand above or below both their neighbours, and tells whether there were any. */
function dropPulses(sums: RunningSums, weights: Float32Array, rows: number, sigmas: number): boolean {
  const half = Math.ceil(rows / 2);
  let hasDropped = false;
  for (let first = 2 * rows; first + 3 * rows <= sums.length; first += half) {
    // The neighbours lie one stretch away, clear of the pulse's own flanks.
    const before = sums.step(first, first - 2 * rows, rows);
    if (!(Math.abs(before) > sigmas && sums.step(first, first + 2 * rows, rows) * Math.sign(before) > sigmas))
      continue;
    weights.fill(0, first - half, first + rows + half);
    hasDropped = true;
  }
  return hasDropped;
}

/** With a triangular window that reaches `rows` to each side, or further across a gap. */
function runningMean(sums: RunningSums, rows: number): Float64Array {
  const usualWeight = sums.weightOf(0, sums.length) / sums.length;
  const means = new Float64Array(sums.length).fill(Number.NaN);
  for (let reach = rows, missing = means.length; missing > 0; reach *= 2) {
    const isLast = reach >= means.length;
    // The window at a row is the sum of all boxes of `reach` rows that hold it.
    let sum = 0;
    let weight = 0;
    for (let row = 0; row < means.length; row++) {
      for (let first = row === 0 ? 1 - reach : row; first <= row; first++) {
        sum += sums.sumOf(first, first + reach);
        weight += sums.weightOf(first, first + reach);
      }
      if (Number.isNaN(means[row]) && (isLast || weight > LEAST_WEIGHT * usualWeight * reach * reach)) {
        means[row] = weight > 0.5 ? sum / weight : 0;
        missing--;
      }
      sum -= sums.sumOf(row + 1 - reach, row + 1);
      weight -= sums.weightOf(row + 1 - reach, row + 1);
    }
  }
  return means;
}
