export { unpackRows } from '../clean/unpack';

/** Adds `count` floats to as many others, and up to 3 more. */
export function addFloats(from: usize, to: usize, count: usize): void {
  for (let at: usize = 0; at < count << 2; at += 16)
    v128.store(to + at, f32x4.add(v128.load(to + at), v128.load(from + at)));
}

/** Writes `count` sums of `terms` floats each, times their weights. `step` is 4, or −4 to go backwards from `from`. */
export function addNeighbours(
  from: usize,
  weights: usize,
  step: isize,
  terms: i32,
  to: usize,
  count: i32,
): void {
  for (let at: isize = 0, end = to + ((<usize>count) << 2); to < end; to += 4) {
    let sum: f32 = 0;
    for (let term = 0; term < terms; term++, at += step) {
      const weight = load<f32>(weights + at);
      if (weight !== 0) sum += load<f32>(from + at);
    }
    store<f32>(to, sum);
  }
}

/**
 * Writes `(sample − zero) × gain + level` for `count` floats as unsigned integers of `bits`, 8 or 16, rounded, and
 * returns how many had to be clipped. `zeros` and `gains` are f32 for each sample if `tableStep` is 16, and 4 equal
 * values if it is 0. Up to 3 values past the last are read, and none is written.
 */
export function quantise(
  from: usize,
  count: i32,
  zeros: usize,
  gains: usize,
  tableStep: usize,
  level: f32,
  to: usize,
  bits: i32,
): i32 {
  const largest = f32x4.splat(<f32>((1 << bits) - 1));
  let clipped = i32x4.splat(0);
  for (
    let left = count;
    left > 0;
    left -= 4, from += 16, zeros += tableStep, gains += tableStep, to += bits >> 1
  ) {
    const scaled = f32x4.mul(f32x4.sub(v128.load(from), v128.load(zeros)), v128.load(gains));
    const rounded = f32x4.nearest(f32x4.add(scaled, f32x4.splat(level)));
    const kept = f32x4.pmin(largest, f32x4.pmax(f32x4.splat(0), rounded));
    const isWanted = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(left));
    clipped = i32x4.sub(clipped, v128.and(f32x4.ne(kept, rounded), isWanted));
    // Adding 2^23 leaves the integer in the float's low bits.
    const floats = f32x4.add(kept, f32x4.splat(8388608));
    const packed =
      bits === 8
        ? i8x16.shuffle(floats, floats, 0, 4, 8, 12, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)
        : i8x16.shuffle(floats, floats, 0, 1, 4, 5, 8, 9, 12, 13, 0, 0, 0, 0, 0, 0, 0, 0);
    const word = i64x2.extract_lane(packed, 0);
    if (left < 4) for (let at = 0; at < (left * bits) >> 3; at++) store<u8>(to + at, <u8>(word >> (8 * at)));
    else if (bits === 8) store<u32>(to, <u32>word);
    else store<i64>(to, word);
  }
  const pairs = i32x4.add(clipped, i32x4.shuffle(clipped, clipped, 2, 3, 0, 1));
  return i32x4.extract_lane(pairs, 0) + i32x4.extract_lane(pairs, 1);
}
