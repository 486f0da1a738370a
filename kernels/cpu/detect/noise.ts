// src/search/detect/reference.ts defines what this computes, and explains the constants.
import { CELL_SAMPLES, FRAME_CELLS, PAST_BETWEEN, PAST_CELLS, PAST_WITHIN, POOLED_FRAMES } from './layout';
import {
  ALL_CELLS,
  cellsAbove,
  distances,
  largestOf,
  leastOf,
  lowerMedian,
  squaresAbout,
  sumAbout,
} from './rows';
import { sumOfLanes } from './vectors';

const FEWEST_LIVE_CELLS: u32 = 4;
const SIGMA_PER_MAD: f32 = 1.4826;
const OUTLYING_MEAN_SIGMAS: f32 = 3.5;
export const OUTLYING_VARIANCE_RATIO: f32 = 2.2;
const ALIKE_WITHIN_RATIO: f32 = 1.25;
const ALIKE_BETWEEN_RATIO: f32 = 3;
const RED_SIGMAS: f32 = 2.5;
const STUDENT_TERM: f32 = 24;

// Of the frame last measured. Globals belong to an instance, so each thread has its own.
export let baseline: f32 = 0;
export let white: f32 = 0;
export let slow: f32 = 0;

/** Records the frame in its level's `slot` and sets the globals. Returns false if it cannot be searched. */
export function measureNoise(state: usize, slot: i32, means: usize, variances: usize, spare: usize): bool {
  const live = cellsAbove(variances, 0) & ~cellsAbove(variances, f32.MAX_VALUE);
  const kept = popcnt(live) < FEWEST_LIVE_CELLS ? 0 : ordinaryCells(means, variances, live, spare);
  const cells = popcnt(kept) < 2 ? <f32>0 : <f32>popcnt(kept);
  const own = state + ((<usize>slot) << 2);
  store<f32>(own, cells, PAST_CELLS);
  if (cells === 0) return false;
  const origin = load<f32>(means + ((<usize>ctz(kept)) << 2));
  baseline = origin + sumAbout(means, kept, origin) / cells;
  const within = sumAbout(variances, kept, 0) / cells;
  const between = (<f32>CELL_SAMPLES * squaresAbout(means, kept, baseline)) / (cells - 1);
  store<f32>(own, within, PAST_WITHIN);
  store<f32>(own, between, PAST_BETWEEN);
  poolFrames(state, cells, within, between);
  return true;
}

/** A guess just below the median variance, as a share of the mean. It bears on speed alone. */
const LOW_VARIANCE_SHARE: f32 = 0.87;

/** Counts that bound the medians show for most frames that no cell is outlying, at a tenth of the medians' cost. */
function isPlainlyOrdinary(means: usize, variances: usize): bool {
  const half: u32 = FRAME_CELLS / 2;
  const guess = (LOW_VARIANCE_SHARE / <f32>FRAME_CELLS) * sumAbout(variances, ALL_CELLS, 0);
  const variance = max<f32>(guess, largestOf(variances) / OUTLYING_VARIANCE_RATIO);
  const limit = OUTLYING_MEAN_SIGMAS * sqrt<f32>(variance / <f32>CELL_SAMPLES);
  return (
    popcnt(cellsAbove(variances, variance)) > half &&
    popcnt(cellsAbove(means, largestOf(means) - limit)) > half &&
    popcnt(cellsAbove(means, leastOf(means) + limit)) <= half
  );
}

function ordinaryCells(means: usize, variances: usize, live: u32, spare: usize): u32 {
  if (live === ALL_CELLS && isPlainlyOrdinary(means, variances)) return live;
  const variance = lowerMedian(variances, live, spare);
  const level = lowerMedian(means, live, spare);
  distances(spare, means, level);
  let shifted = live & cellsAbove(spare, OUTLYING_MEAN_SIGMAS * sqrt<f32>(variance / <f32>CELL_SAMPLES));
  // The median deviation can only acquit a cell, so most frames do without it.
  if (shifted)
    shifted &= cellsAbove(spare, OUTLYING_MEAN_SIGMAS * SIGMA_PER_MAD * lowerMedian(spare, live, spare));
  const outlying = shifted | (live & cellsAbove(variances, OUTLYING_VARIANCE_RATIO * variance));
  const clear = live & ~(outlying | (outlying << 1) | (outlying >>> 1));
  return popcnt(clear) * 2 >= popcnt(live) ? clear : live & ~outlying;
}

// @inline
function withinRatio(values: v128, own: f32, ratio: f32): v128 {
  return v128.and(
    f32x4.le(values, f32x4.splat(ratio * own)),
    f32x4.le(f32x4.splat(own), f32x4.mul(values, f32x4.splat(ratio))),
  );
}

function poolFrames(state: usize, ownCells: f32, ownWithin: f32, ownBetween: f32): void {
  let cellSums = f32x4.splat(0);
  let withinSums = cellSums;
  let betweenSums = cellSums;
  let frames = 0;
  for (let at = state; at < state + 4 * POOLED_FRAMES; at += 16) {
    const cells = v128.load(at, PAST_CELLS);
    const within = v128.load(at, PAST_WITHIN);
    const between = v128.load(at, PAST_BETWEEN);
    const alike = v128.and(
      f32x4.gt(cells, f32x4.splat(0)),
      v128.and(
        withinRatio(within, ownWithin, ALIKE_WITHIN_RATIO),
        withinRatio(between, ownBetween, ALIKE_BETWEEN_RATIO),
      ),
    );
    frames += popcnt(i32x4.bitmask(alike));
    cellSums = f32x4.add(cellSums, v128.and(cells, alike));
    withinSums = f32x4.add(withinSums, v128.and(f32x4.mul(cells, within), alike));
    betweenSums = f32x4.add(betweenSums, v128.and(f32x4.mul(cells, between), alike));
  }
  const cells = sumOfLanes(cellSums);
  const freedom = cells - <f32>frames;
  const excess = sumOfLanes(betweenSums) / sumOfLanes(withinSums) - 1;
  const chanceSquared = (RED_SIGMAS * RED_SIGMAS * 2) / freedom;
  const red = excess > sqrt<f32>(chanceSquared) ? excess - chanceSquared / excess : <f32>0;
  white = (sumOfLanes(withinSums) / cells) * (1 + STUDENT_TERM / (<f32>(CELL_SAMPLES - 1) * cells));
  slow = (white / <f32>CELL_SAMPLES) * (1 / ownCells + red * (1 + STUDENT_TERM / freedom));
}

export function sigmaOfSum(width: i32): f32 {
  return sqrt<f32>(<f32>width * (white + <f32>width * slow));
}
