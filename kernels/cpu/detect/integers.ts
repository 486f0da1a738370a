// The finest level, straight from a back end's integer sums. Most frames span few values, and so are summarised and
// screened in 16-bit lanes, eight at a time, and never become floats. The peaks are the same to the bit.
import { finishCells } from './cells';
import { CELL_SAMPLES, FRAME_CELLS, MEANS, MOMENTS, NARROWED, SCREENED_CELLS } from './layout';
import { evenLanes, oddLanes, pairSums } from './vectors';

/** A narrowed sample is below this, so that a cell's sum of squares cannot overflow. */
export const NARROWED_RANGE = 8192;
/** A float32 holds every integer below this. */
const EXACT_RANGE = 1 << 24;

/** What is taken off the samples of the frame last narrowed. */
export let narrowedBase = 0;

/** Sums have `bytes` bytes, 2 or 4, and none is above 2²⁴. */
export function sumsToFloats(target: usize, sums: usize, bytes: usize, count: i32): void {
  if (bytes === 2) toFloats<u16>(target, sums, count);
  else toFloats<u32>(target, sums, count);
}

function toFloats<T>(target: usize, sums: usize, count: i32): void {
  for (; count >= 8; count -= 8, target += 32, sums += 8 * sizeof<T>()) {
    const low = sizeof<T>() === 2 ? v128.load16x4_u(sums) : v128.load(sums);
    const high = sizeof<T>() === 2 ? v128.load16x4_u(sums, 8) : v128.load(sums, 16);
    v128.store(target, f32x4.convert_i32x4_s(low));
    v128.store(target, f32x4.convert_i32x4_s(high), 16);
  }
  for (; count > 0; count--, target += 4, sums += sizeof<T>()) store<f32>(target, <f32>load<T>(sums));
}

/** What `scrunch` would give of the sums as floats. It may write three values more, and reads their sums. */
export function scrunchSums(target: usize, sums: usize, bytes: usize, factor: i32, count: i32): void {
  if (bytes === 2) scrunchOf<u16>(target, sums, factor, count);
  else scrunchOf<u32>(target, sums, factor, count);
}

function scrunchOf<T>(target: usize, sums: usize, factor: i32, count: i32): void {
  const step = 8 * sizeof<T>();
  for (const end = target + 4 * count; target < end; target += 16, sums += step * (factor >> 1)) {
    const early = pairsOf<T>(sums);
    v128.store(target, factor === 2 ? early : pairSums(early, pairsOf<T>(sums + step)));
  }
}

/** Of eight sums, as floats. */
// @inline
function pairsOf<T>(sums: usize): v128 {
  const low = v128.load(sums);
  if (sizeof<T>() === 2) return f32x4.convert_i32x4_s(i32x4.extadd_pairwise_i16x8_u(low));
  const high = v128.load(sums, 16);
  return f32x4.convert_i32x4_s(i32x4.add(evenLanes(low, high), oddLanes(low, high)));
}

/**
 * Does for a frame what `summariseCells` does, and narrows the samples that the screen reads. Returns false if they
 * span too much for that, or if floats would have rounded on the way.
 */
export function summariseSums(sums: usize, bytes: usize, workspace: usize): bool {
  const isExact = bytes === 2 ? narrowCells<u16>(sums, workspace) : narrowCells<u32>(sums, workspace);
  if (isExact) finishCells(workspace, 0, FRAME_CELLS);
  return isExact;
}

function narrowCells<T>(sums: usize, workspace: usize): bool {
  narrowedBase = max(0, <i32>load<T>(sums) - NARROWED_RANGE / 2);
  // No sum below the base may wrap round into the range.
  if (sizeof<T>() === 2) narrowedBase = min(narrowedBase, 0x10000 - NARROWED_RANGE);
  const base = sizeof<T>() === 2 ? i16x8.splat(<i16>narrowedBase) : i32x4.splat(narrowedBase);
  const ones = i16x8.splat(1);
  let sampleBits = i32x4.splat(0);
  let momentBits = sampleBits;
  for (let cell: usize = 0; cell < <usize>SCREENED_CELLS; cell++, sums += CELL_SAMPLES * sizeof<T>()) {
    let a = narrowEight<T>(sums, 0, base);
    let b = narrowEight<T>(sums, 8, base);
    let c = narrowEight<T>(sums, 16, base);
    let d = narrowEight<T>(sums, 24, base);
    sampleBits = v128.or(sampleBits, v128.or(v128.or(a, b), v128.or(c, d)));
    const to = workspace + 2 * CELL_SAMPLES * cell;
    v128.store(to, a, NARROWED);
    v128.store(to, b, NARROWED + 16);
    v128.store(to, c, NARROWED + 32);
    v128.store(to, d, NARROWED + 48);
    if (cell >= <usize>FRAME_CELLS) continue;

    const origin = v128.shuffle<u16>(a, a, 0, 0, 0, 0, 0, 0, 0, 0);
    a = i16x8.sub(a, origin);
    b = i16x8.sub(b, origin);
    c = i16x8.sub(c, origin);
    d = i16x8.sub(d, origin);
    const totals = i32x4.dot_i16x8_s(i16x8.add(i16x8.add(a, b), i16x8.add(c, d)), ones);
    const squares = i32x4.add(squaresOf(a, b), squaresOf(c, d));
    // The same halves of the cell as `moments` gives.
    const moments = i32x4.add(
      v128.shuffle<u64>(totals, squares, 0, 2),
      v128.shuffle<u64>(totals, squares, 1, 3),
    );
    momentBits = v128.or(momentBits, moments);
    v128.store(workspace + (cell << 4), f32x4.convert_i32x4_s(moments), MOMENTS);
    store<f32>(workspace + (cell << 2), <f32>(<i32>load<T>(sums)), MEANS);
  }
  const outside = v128.and(sampleBits, i16x8.splat(<i16>-NARROWED_RANGE));
  return !v128.any_true(v128.or(outside, v128.and(momentBits, i32x4(0, 0, -EXACT_RANGE, -EXACT_RANGE))));
}

// @inline
function narrowEight<T>(sums: usize, first: usize, base: v128): v128 {
  const at = sums + first * sizeof<T>();
  if (sizeof<T>() === 2) return i16x8.sub(v128.load(at), base);
  return i16x8.narrow_i32x4_s(i32x4.sub(v128.load(at), base), i32x4.sub(v128.load(at, 16), base));
}

// @inline
function squaresOf(a: v128, b: v128): v128 {
  return i32x4.add(i32x4.dot_i16x8_s(a, a), i32x4.dot_i16x8_s(b, b));
}
