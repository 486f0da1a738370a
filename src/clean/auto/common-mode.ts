// Drift and hum that all channels share. A zero-DM filter would take them off, and nearby pulsars with them. This takes
// off a running mean of the band's level, only as short as the level's red noise calls for, and without its pulses.
import { finiteMedian } from '../../numbers.js';

/** The level is red at a time scale where its variance is this many times that of white noise. */
const RED_RATIO = 4;
/** While the baselines move, the running mean is this many halvings shorter than a block. */
const MOVING_SCALES = 4;
const PULSE_SIGMAS = 5;
const MEDIAN_SIZE_OF_GAUSSIAN = 0.6745;
/** More differences than this would make their median no more useful. */
const MOST_DIFFERENCES = 128;
/** A running mean is lengthened where it holds less than this share of its usual weight. */
const LEAST_WEIGHT = 1 / 4;

export interface CommonMode {
  /** [row] the running mean. Where the level is not red, it is about a block long. */
  readonly levels: Float64Array;
  readonly isRed: boolean;
}

/** [scale] the variance of one block's level over that of white noise, in stretches of 1, 2, 4 … rows. */
export function rednessOf(band: Float32Array, weights: Float32Array, blockRows: number): number[] {
  const sums = new RunningSums(band, weights);
  return Array.from({ length: Math.floor(Math.log2(blockRows)) }, (_, scale) =>
    haarVariance(sums, 2 ** scale),
  );
}

/** [scale] the median of the blocks' redness. A bright, wide burst makes a few blocks red, and must not count. */
export function usualRedness(blocks: readonly (readonly number[])[]): number[] {
  return blocks[0].map(
    (_, scale) => finiteMedian(Float64Array.from(blocks, (redness) => redness[scale])) || 1,
  );
}

/**
 * `band` and `weights`, its inverse variances, are [row] over a block and its neighbours. `weights` is overwritten.
 * `isMoving` tells that the baselines of the whole band move, which leaves a sawtooth about a step, and a lag in a drift.
 */
export function commonModeOf(
  band: Float32Array,
  weights: Float32Array,
  redness: readonly number[],
  isMoving: boolean,
): CommonMode {
  let sums = new RunningSums(band, weights);
  const movingScale = isMoving ? redness.length - MOVING_SCALES : Infinity;
  for (const [scale, ratio] of redness.slice(0, movingScale + 1).entries()) {
    if (dropPulses(sums, weights, 2 ** scale, PULSE_SIGMAS * Math.sqrt(Math.max(1, ratio))))
      sums = new RunningSums(band, weights);
  }
  // A block has too few stretches of the longest scale to tell.
  const redScale = redness
    .slice(0, -1)
    .findIndex((ratio, scale) => ratio > RED_RATIO || scale >= movingScale);
  return { levels: runningMean(sums, 2 ** (redScale < 0 ? redness.length : redScale)), isRed: redScale >= 0 };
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
  const stride = Math.max(Math.ceil(rows / 4), Math.floor(sums.length / MOST_DIFFERENCES));
  const sizes = new Float64Array(Math.max(0, Math.floor((sums.length - 2 * rows) / stride) + 1));
  for (let at = 0; at < sizes.length; at++)
    sizes[at] = Math.abs(sums.step(at * stride, at * stride + rows, rows));
  return (finiteMedian(sizes) / MEDIAN_SIZE_OF_GAUSSIAN) ** 2;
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
