// These work on a plane of cells: float32 [row][group], whose rows are a multiple of 16 bytes.
import { orZero, sumLanes, sumPairs } from './tiles';

/**
 * Cuts each row into sub-bands of `subbandBytes`, and stores for each [Σ cell × response, Σ response²] over the cells
 * that are not NaN. A group's response is what a signal of 1 in all its samples gives.
 */
export function sumSubbands(
  plane: usize,
  rowBytes: usize,
  rows: i32,
  responses: usize,
  subbandBytes: usize,
  to: usize,
): void {
  for (let row = 0; row < rows; row++, plane += rowBytes) {
    for (let at: usize = 0; at < rowBytes; to += 8) {
      let sum = f32x4.splat(0);
      let weight = sum;
      for (const end = min(rowBytes, at + subbandBytes); at < end; at += 16) {
        const cells = v128.load(plane + at);
        const response = v128.load(responses + at);
        const isKept = f32x4.eq(cells, cells);
        sum = f32x4.add(sum, v128.and(f32x4.mul(cells, response), isKept));
        weight = f32x4.add(weight, v128.and(f32x4.mul(response, response), isKept));
      }
      store<f32>(to, sumLanes(sum));
      store<f32>(to, sumLanes(weight), 4);
    }
  }
}

/** More than this would drown its neighbours in float32 sums. */
const LARGEST_CELL: f32 = 1e4;

/** Stores `cell − response[group] × common[row]`, within ±10⁴, and 0 for NaN. */
export function takeOffCommon(
  plane: usize,
  rowBytes: usize,
  rows: i32,
  responses: usize,
  common: usize,
  to: usize,
): void {
  const largest = f32x4.splat(LARGEST_CELL);
  for (let row = 0; row < rows; row++, plane += rowBytes, to += rowBytes) {
    const amount = v128.load32_splat(common + 4 * row);
    for (let at: usize = 0; at < rowBytes; at += 16) {
      const cells = f32x4.sub(v128.load(plane + at), f32x4.mul(v128.load(responses + at), amount));
      const kept = v128.and(cells, f32x4.eq(cells, cells));
      v128.store(to + at, f32x4.pmin(f32x4.pmax(kept, f32x4.neg(largest)), largest));
    }
  }
}

/** Stores `rows` rows, each the sum of two. */
export function addRowPairs(from: usize, rowBytes: usize, rows: i32, to: usize): void {
  for (let row = 0; row < rows; row++, from += 2 * rowBytes, to += rowBytes) {
    for (let at: usize = 0; at < rowBytes; at += 16)
      v128.store(to + at, f32x4.add(v128.load(from + at), v128.load(from + rowBytes + at)));
  }
}

/** Stores `rows` + 1 rows: the sums of the first 0, 1, 2 … rows, in `bytes` of each. */
export function sumDown(from: usize, rowBytes: usize, rows: i32, bytes: usize, to: usize): void {
  for (let at: usize = 0; at < bytes; at += 16) v128.store(to + at, f32x4.splat(0));
  for (let row = 0; row < rows; row++, from += rowBytes, to += rowBytes) {
    for (let at: usize = 0; at < bytes; at += 16)
      v128.store(to + rowBytes + at, f32x4.add(v128.load(to + at), v128.load(from + at)));
  }
}

/** The sum of `bytes` of each of `rows` rows. */
export function sumBox(from: usize, rowBytes: usize, rows: i32, bytes: usize): f64 {
  let total: f64 = 0;
  for (let row = 0; row < rows; row++, from += rowBytes) {
    let sum = f32x4.splat(0);
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16) sum = f32x4.add(sum, v128.load(from + at));
    for (total += sumLanes(sum); at < bytes; at += 4) total += load<f32>(from + at);
  }
  return total;
}

let boxes: usize = 0;
let boxCount = 0;
let mostBoxes = 0;

/**
 * Tries boxes of 1, 2, 4 … groups, each half its width from the next, in each row or, with `paired`, in each sum of a row
 * and the next. `widths` is float32 [width][noise of a sum, least size of a sum, scatter]; the kernel adds to `scatter`
 * the sizes of all sums, cut off at three times the noise. It lists up to `most` boxes as float32 [row, first group,
 * groups, sum], and returns how many it found. `scratch` has room for a row.
 */
export function findBoxes(
  plane: usize,
  rowBytes: usize,
  rows: i32,
  paired: bool,
  widths: usize,
  scratch: usize,
  to: usize,
  most: i32,
): i32 {
  boxes = to;
  boxCount = 0;
  mostBoxes = most;
  const zero = f32x4.splat(0);
  for (let row = 0; row < rows; row++, plane += rowBytes) {
    for (let at: usize = 0; at < rowBytes; at += 16)
      v128.store(
        scratch + at,
        f32x4.add(v128.load(plane + at), paired ? v128.load(plane + rowBytes + at) : zero),
      );
    v128.store(scratch + rowBytes, zero);
    v128.store(scratch + rowBytes, zero, 16);
    tryWidth(scratch, rowBytes, false, widths, row, 1);
    for (let bytes = rowBytes, step = 1, width = widths + 12; bytes > 4; step <<= 1, width += 12) {
      tryWidth(scratch, bytes, true, width, row, step);
      bytes = ((bytes + 4) >> 3) << 2;
      let at: usize = 0;
      for (; at < bytes; at += 16)
        v128.store(scratch + at, sumPairs(v128.load(scratch + 2 * at), v128.load(scratch + 2 * at, 16)));
      v128.store(scratch + at, zero);
      v128.store(scratch + at, zero, 16);
    }
  }
  return boxCount;
}

/** Each of the values is the sum of `step` groups, and zeros follow them. */
// @inline
function tryWidth(values: usize, bytes: usize, paired: bool, width: usize, row: i32, step: i32): void {
  const cutOff = f32x4.splat(3 * load<f32>(width));
  const least = load<f32>(width, 4);
  let scatter = f32x4.splat(0);
  let largest = scatter;
  for (let at = values; at < values + bytes; at += 16) {
    const size = f32x4.abs(paired ? f32x4.add(v128.load(at), v128.load(at, 4)) : v128.load(at));
    scatter = f32x4.add(scatter, f32x4.pmin(size, cutOff));
    largest = f32x4.pmax(largest, size);
  }
  store<f32>(width, load<f32>(width, 8) + sumLanes(scatter), 8);
  if (v128.any_true(f32x4.ge(largest, f32x4.splat(least))))
    listBoxes(values, bytes, paired, least, row, step);
}

function listBoxes(values: usize, bytes: usize, paired: bool, least: f32, row: i32, step: i32): void {
  for (let at: usize = 0; at < bytes; at += 4) {
    const sum = load<f32>(values + at) + (paired ? load<f32>(values + at, 4) : 0);
    if (abs(sum) < least || boxCount++ >= mostBoxes) continue;
    const box = boxes + 16 * (boxCount - 1);
    store<f32>(box, <f32>row);
    store<f32>(box, <f32>(<i32>(at >> 2) * step), 4);
    store<f32>(box, <f32>(step << (<i32>paired)), 8);
    store<f32>(box, sum, 12);
  }
}

/** Stores, for each group, the sum of `cell × factors[row]` over the cells that are not NaN. */
export function weighRows(plane: usize, rowBytes: usize, rows: i32, factors: usize, to: usize): void {
  for (let at: usize = 0; at < rowBytes; at += 16) v128.store(to + at, f32x4.splat(0));
  for (let row = 0; row < rows; row++, plane += rowBytes) {
    const factor = v128.load32_splat(factors + 4 * row);
    for (let at: usize = 0; at < rowBytes; at += 16)
      v128.store(to + at, f32x4.add(v128.load(to + at), orZero(f32x4.mul(v128.load(plane + at), factor))));
  }
}

/**
 * Stores `rows` rows, each `scale` times the sum over four rows of `2 × min(cell², most) − usual` for a negative cell, and
 * of `−usual` for a positive one.
 */
export function sumNegativePower(
  from: usize,
  rowBytes: usize,
  rows: i32,
  most: f32,
  usual: f32,
  scale: f32,
  to: usize,
): void {
  const zero = f32x4.splat(0);
  for (let row = 0; row < rows; row++, from += 4 * rowBytes, to += rowBytes) {
    for (let at: usize = 0; at < rowBytes; at += 16) {
      let sum = zero;
      for (let cell = from + at; cell < from + 4 * rowBytes; cell += rowBytes) {
        const value = v128.load(cell);
        const negative = f32x4.pmin(value, zero);
        const power = f32x4.pmin(f32x4.mul(negative, negative), f32x4.splat(most));
        sum = f32x4.add(
          sum,
          f32x4.sub(f32x4.add(power, power), v128.and(f32x4.splat(usual), f32x4.ne(value, zero))),
        );
      }
      v128.store(to + at, f32x4.mul(sum, f32x4.splat(scale)));
    }
  }
}
