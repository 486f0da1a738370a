import { F32, loadFour, U8, U16 } from './lanes';

/** This many samples of up to 2²⁴ each cannot overflow four 32-bit sums. */
const SAMPLES_PER_PARTIAL_SUM: usize = 256;

/**
 * Rounds a row to float32, less `offset` if it holds integers, and returns the sum of the floats.
 * `isSmall` promises that no integer is above 2²⁴, so that they are floats already.
 */
export function toFloats(lane: i32, isSmall: bool, from: usize, to: usize, samples: usize, offset: u32): f64 {
  if (lane === U8) return smallToFloats<u8>(from, to, samples, offset);
  if (lane === U16) return smallToFloats<u16>(from, to, samples, offset);
  if (lane === F32) {
    for (let at: usize = 0; at < 4 * samples; at += 16) v128.store(to + at, v128.load(from + at));
  } else if (isSmall) {
    return smallToFloats<u32>(from, to, samples, offset);
  } else {
    for (let at: usize = 0; at < 4 * samples; at += 16) {
      const sums = v128.load(from + at);
      const floats = offset
        ? f32x4.convert_i32x4_s(i32x4.sub(sums, i32x4.splat(offset)))
        : f32x4.convert_i32x4_u(sums);
      v128.store(to + at, floats);
    }
  }
  return sumOfFloats(to, samples);
}

function smallToFloats<T>(from: usize, to: usize, samples: usize, offset: u32): f64 {
  const offsets = i32x4.splat(offset);
  const stop = to + 4 * samples;
  let total = i64x2.splat(0);
  while (stop - to >= 4 * SAMPLES_PER_PARTIAL_SUM) {
    let partial = i32x4.splat(0);
    for (const end = to + 4 * SAMPLES_PER_PARTIAL_SUM; to < end; to += 32, from += 8 * sizeof<T>()) {
      const first = i32x4.sub(loadFour<T>(from), offsets);
      const second = i32x4.sub(loadFour<T>(from + 4 * sizeof<T>()), offsets);
      v128.store(to, f32x4.convert_i32x4_s(first), 0);
      v128.store(to, f32x4.convert_i32x4_s(second), 16);
      partial = i32x4.add(partial, i32x4.add(first, second));
    }
    total = i64x2.add(
      total,
      i64x2.add(i64x2.extend_low_i32x4_s(partial), i64x2.extend_high_i32x4_s(partial)),
    );
  }
  let sum = i64x2.extract_lane(total, 0) + i64x2.extract_lane(total, 1);
  for (; to < stop; to += 4, from += sizeof<T>()) {
    const value = <i32>load<T>(from) - <i32>offset;
    store<f32>(to, <f32>value);
    sum += value;
  }
  return <f64>sum;
}

function sumOfFloats(from: usize, samples: usize): f64 {
  const stop = from + 4 * samples;
  let first = f64x2.splat(0);
  let second = first;
  for (; stop - from >= 16; from += 16) {
    first = f64x2.add(first, f64x2.promote_low_f32x4(v128.load64_zero(from, 0)));
    second = f64x2.add(second, f64x2.promote_low_f32x4(v128.load64_zero(from, 8)));
  }
  const both = f64x2.add(first, second);
  let sum = f64x2.extract_lane(both, 0) + f64x2.extract_lane(both, 1);
  for (; from < stop; from += 4) sum += <f64>load<f32>(from);
  return sum;
}
