// src/backends/remainders.ts gives the layout. A trial's remainders are a sum of steps, so each step is noted where it
// happens, and a running total then gives all samples. Sums wrap in 32 bits, and only the totals must fit.
import { toFloats } from './convert';
import { loadFour, U8, U16, U32 } from './lanes';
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

/**
 * As `toFloats`, but adds the running total of `steps`, times `unit`. It clears `steps`, before which lie three zeros.
 */
export function toFloatsWithSteps(
  lane: i32,
  isSmall: bool,
  from: usize,
  to: usize,
  samples: usize,
  offset: u32,
  steps: usize,
  unit: f32,
): f64 {
  if (lane === U8) return addSteps<u8>(from, to, samples, offset, steps, unit);
  if (lane === U16) return addSteps<u16>(from, to, samples, offset, steps, unit);
  if (lane === U32 && isSmall) return addSteps<u32>(from, to, samples, offset, steps, unit);
  toFloats(lane, isSmall, from, to, samples, offset);
  return addSteps<f32>(to, to, samples, 0, steps, unit);
}

function addSteps<T>(from: usize, to: usize, samples: usize, offset: u32, steps: usize, unit: f32): f64 {
  const zero = i32x4.splat(0);
  const offsets = i32x4.splat(offset);
  const units = f32x4.splat(unit);
  let levels = zero;
  let low = f64x2.splat(0);
  let high = low;
  const end = to + 4 * samples;
  // Each level is that of four samples earlier and the four steps since, which needs no shuffle.
  let before = steps - 16;
  for (; to < end; to += 16, before += 16, from += 4 * sizeof<T>()) {
    const earlier = i32x4.add(v128.load(before, 4), v128.load(before, 8));
    levels = i32x4.add(levels, i32x4.add(earlier, i32x4.add(v128.load(before, 12), v128.load(before, 16))));
    v128.store(before, zero);
    const whole = isFloat<T>()
      ? v128.load(from)
      : f32x4.convert_i32x4_s(i32x4.sub(loadFour<T>(from), offsets));
    const results = f32x4.add(whole, f32x4.mul(f32x4.convert_i32x4_s(levels), units));
    v128.store(to, results);
    if (to + 16 > end) break;
    low = f64x2.add(low, f64x2.promote_low_f32x4(results));
    high = f64x2.add(high, f64x2.promote_low_f32x4(v128.shuffle<f32>(results, results, 2, 3, 0, 1)));
  }
  low = f64x2.add(low, high);
  let total = f64x2.extract_lane(low, 0) + f64x2.extract_lane(low, 1);
  for (; to < end; to += 4) total += <f64>load<f32>(to);
  v128.store(before, zero);
  v128.store(before, zero, 16);
  v128.store(before, zero, 32);
  return total;
}
