// src/backends/remainders.ts gives the layout. A trial's remainders are a sum of steps, so each step is noted where it
// happens, and a running total then gives all samples. Sums wrap in 32 bits, and only the totals must fit.
import { addShapes, differentiate, SHAPE_MARGIN } from './shapes';

/** About this many samples of a shape are added in the time of one channel's edge. */
const SHAPE_SAMPLES_PER_EDGE = 12;

/**
 * Adds to `steps`, which is i32 [samples + 4], the edges of one copy of a trial's channels. `sweep` is the largest of
 * `delays`, and `space` has room for `spaceLength` i32, of which the first `SHAPE_MARGIN` stay zero.
 */
export function markSteps(
  list: usize,
  listEnd: usize,
  delays: usize,
  sweep: i32,
  steps: usize,
  samples: i32,
  space: usize,
  spaceLength: i32,
): void {
  const shape = space + 4 * SHAPE_MARGIN;
  const shapeFits = sweep + 2 * SHAPE_MARGIN + 8 <= spaceLength;
  while (list < listEnd) {
    const count = load<i32>(list);
    const loneCount = load<i32>(list, 4);
    const pairCount = load<i32>(list, 8);
    const channels = list + 12;
    const bytes = (<usize>count) << 2;
    const edges = channels + 2 * bytes;
    const pairs = edges + 8 * <usize>loneCount;
    list = pairs + 16 * <usize>pairCount;
    const shapesCost = <i64>(loneCount + pairCount + 3) * (sweep / SHAPE_SAMPLES_PER_EDGE);
    if (shapeFits && shapesCost < <i64>(loneCount + 2 * pairCount - 2) * count) {
      for (let at = 0; at < sweep + SHAPE_MARGIN + 4; at += 4) v128.store(shape + 4 * at, i32x4.splat(0));
      markEdge(channels, bytes, delays, sweep, 1, shape, sweep);
      addShapes(shape, sweep + 1, sweep, edges, pairs, 8, steps, samples);
      if (pairCount === 0) continue;
      differentiate(shape, sweep + 2);
      addShapes(shape, sweep + 2, sweep, pairs, list, 16, steps, samples);
    } else {
      let edge = edges;
      for (; edge + 16 <= list; edge += 16)
        markEdgePair(channels, bytes, delays, edge, sweep, steps, samples);
      if (edge < list) markEdge(channels, bytes, delays, load<i32>(edge), load<i32>(edge, 4), steps, samples);
    }
  }
}

// @inline
function markEdge(
  channels: usize,
  bytes: usize,
  delays: usize,
  time: i32,
  weight: i32,
  steps: usize,
  last: i32,
): void {
  for (const end = channels + bytes; channels < end; channels += 4) {
    const delay = load<i32>(delays + (load<usize>(channels) << 2));
    if (delay < 0) continue;
    const to = steps + ((<usize>max(0, min(last, time - delay))) << 2);
    store<i32>(to, load<i32>(to) + weight * load<i32>(channels + bytes));
  }
}

/** Two edges that lie within the block for every channel need no bounds, and share their loads. */
function markEdgePair(
  channels: usize,
  bytes: usize,
  delays: usize,
  edge: usize,
  sweep: i32,
  steps: usize,
  last: i32,
): void {
  const timeA = load<i32>(edge);
  const weightA = load<i32>(edge, 4);
  const timeB = load<i32>(edge, 8);
  const weightB = load<i32>(edge, 12);
  if (min(timeA, timeB) < sweep || max(timeA, timeB) > last) {
    markEdge(channels, bytes, delays, timeA, weightA, steps, last);
    markEdge(channels, bytes, delays, timeB, weightB, steps, last);
    return;
  }
  const a = steps + 4 * <usize>timeA;
  const b = steps + 4 * <usize>timeB;
  for (const end = channels + bytes; channels < end; channels += 4) {
    const back = load<i32>(delays + (load<usize>(channels) << 2)) << 2;
    if (back < 0) continue;
    const value = load<i32>(channels + bytes);
    store<i32>(a - back, load<i32>(a - back) + weightA * value);
    store<i32>(b - back, load<i32>(b - back) + weightB * value);
  }
}

/** Adds the running total of `steps`, times `unit`, to `floats`, and returns their new sum. It clears `steps`. */
export function addSteps(steps: usize, samples: usize, unit: f32, floats: usize): f64 {
  const zero = i32x4.splat(0);
  const units = f32x4.splat(unit);
  let level = zero;
  let low = f64x2.splat(0);
  let high = low;
  const end = steps + 4 * samples;
  for (; steps + 16 <= end; steps += 16, floats += 16) {
    let sums = v128.load(steps);
    v128.store(steps, zero);
    sums = i32x4.add(sums, i64x2.shl(sums, 32));
    sums = i32x4.add(sums, v128.and(v128.shuffle<u32>(sums, sums, 1, 1, 1, 1), i32x4(0, 0, -1, -1)));
    const levels = i32x4.add(sums, level);
    level = i32x4.add(level, v128.shuffle<u32>(sums, sums, 3, 3, 3, 3));
    const results = f32x4.add(v128.load(floats), f32x4.mul(f32x4.convert_i32x4_s(levels), units));
    v128.store(floats, results);
    low = f64x2.add(low, f64x2.promote_low_f32x4(results));
    high = f64x2.add(high, f64x2.promote_low_f32x4(v128.shuffle<f32>(results, results, 2, 3, 0, 1)));
  }
  low = f64x2.add(low, high);
  let total = f64x2.extract_lane(low, 0) + f64x2.extract_lane(low, 1);
  for (let last = i32x4.extract_lane(level, 0); steps < end; steps += 4, floats += 4) {
    last += load<i32>(steps);
    store<i32>(steps, 0);
    store<f32>(floats, load<f32>(floats) + <f32>last * unit);
    total += <f64>load<f32>(floats);
  }
  v128.store(end, zero);
  return total;
}
