// Statistics of a row: one value for each cell of a frame. A set of cells is a u32, with bit n for cell n.
import { ROW_BYTES } from './layout';
import { largestLane, sumOfLanes } from './vectors';

export const ALL_CELLS: u32 = 0xffffffff;

/** All ones in the lanes of those cells, of the four at byte `at`, that are in the set. */
// @inline
function lanesOf(cells: u32, at: usize): v128 {
  const bits = i32x4(1, 2, 4, 8);
  return i32x4.eq(v128.and(i32x4.splat(cells >>> <u32>(at >> 2)), bits), bits);
}

// @inline
function only(values: v128, cells: u32, at: usize): v128 {
  if (cells === ALL_CELLS) return values;
  return v128.and(values, lanesOf(cells, at));
}

export function cellsAbove(row: usize, limit: f32): u32 {
  const limits = f32x4.splat(limit);
  return halfAbove(row, limits) | (halfAbove(row + 64, limits) << 16);
}

// @inline
function halfAbove(values: usize, limits: v128): u32 {
  const low = i16x8.narrow_i32x4_s(
    f32x4.gt(v128.load(values), limits),
    f32x4.gt(v128.load(values, 16), limits),
  );
  const high = i16x8.narrow_i32x4_s(
    f32x4.gt(v128.load(values, 32), limits),
    f32x4.gt(v128.load(values, 48), limits),
  );
  return i8x16.bitmask(i8x16.narrow_i16x8_s(low, high));
}

export function largestOf(row: usize): f32 {
  let largest = v128.load(row);
  for (let at: usize = 16; at < ROW_BYTES; at += 16) largest = f32x4.pmax(largest, v128.load(row + at));
  return largestLane(largest);
}

export function leastOf(row: usize): f32 {
  let least = v128.load(row);
  for (let at: usize = 16; at < ROW_BYTES; at += 16) least = f32x4.pmin(least, v128.load(row + at));
  return -largestLane(f32x4.neg(least));
}

/** Writes |value − centre|. */
export function distances(target: usize, row: usize, centre: f32): void {
  const centres = f32x4.splat(centre);
  for (let at: usize = 0; at < ROW_BYTES; at += 16) {
    v128.store(target + at, f32x4.abs(f32x4.sub(v128.load(row + at), centres)));
  }
}

export function sumAbout(row: usize, cells: u32, centre: f32): f32 {
  const centres = f32x4.splat(centre);
  let sums = f32x4.splat(0);
  for (let at: usize = 0; at < ROW_BYTES; at += 16) {
    sums = f32x4.add(sums, only(f32x4.sub(v128.load(row + at), centres), cells, at));
  }
  return sumOfLanes(sums);
}

export function squaresAbout(row: usize, cells: u32, centre: f32): f32 {
  const centres = f32x4.splat(centre);
  let sums = f32x4.splat(0);
  for (let at: usize = 0; at < ROW_BYTES; at += 16) {
    const differences = only(f32x4.sub(v128.load(row + at), centres), cells, at);
    sums = f32x4.add(sums, f32x4.mul(differences, differences));
  }
  return sumOfLanes(sums);
}

/** The largest value with fewer than half of the others below it. `spare` is a row to work in, or `row` itself. */
export function lowerMedian(row: usize, cells: u32, spare: usize): f32 {
  for (let at: usize = 0; at < ROW_BYTES; at += 16) {
    v128.store(spare + at, v128.bitselect(v128.load(row + at), f32x4.splat(Infinity), lanesOf(cells, at)));
  }
  const rank = i32x4.splat((popcnt(cells) - 1) >> 1);
  return largestLane(f32x4.pmax(halfUpToRank(spare, spare, rank), halfUpToRank(spare + 64, spare, rank)));
}

/** Lane by lane, the largest of 16 values that have at most `rank` of the row's below them. */
function halfUpToRank(values: usize, row: usize, rank: v128): v128 {
  const a = v128.load(values);
  const b = v128.load(values, 16);
  const c = v128.load(values, 32);
  const d = v128.load(values, 48);
  let spareA = rank;
  let spareB = rank;
  let spareC = rank;
  let spareD = rank;
  for (let at: usize = 0; at < ROW_BYTES; at += 4) {
    const other = v128.load32_splat(row + at);
    spareA = i32x4.add(spareA, f32x4.lt(other, a));
    spareB = i32x4.add(spareB, f32x4.lt(other, b));
    spareC = i32x4.add(spareC, f32x4.lt(other, c));
    spareD = i32x4.add(spareD, f32x4.lt(other, d));
  }
  return f32x4.pmax(
    f32x4.pmax(unlessNegative(a, spareA), unlessNegative(b, spareB)),
    f32x4.pmax(unlessNegative(c, spareC), unlessNegative(d, spareD)),
  );
}

// @inline
function unlessNegative(values: v128, counts: v128): v128 {
  return v128.bitselect(f32x4.splat(-Infinity), values, i32x4.shr_s(counts, 31));
}
