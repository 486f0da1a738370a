// Both functions turn `count` f32, a multiple of 128, into `mean + sigma · sample`, in place.

export function packFloats(samples: usize, count: i32, mean: f32, sigma: f32): void {
  for (let at = samples, end = samples + 4 * count; at < end; at += 16) {
    v128.store(at, f32x4.add(f32x4.mul(v128.load(at), f32x4.splat(sigma)), f32x4.splat(mean)));
  }
}

/** Adding 2²³ to a small float rounds it to a whole number, which it leaves in the low bits. */
// @inline
function level(at: usize, mean: v128, sigma: v128, highest: v128): v128 {
  const value = f32x4.add(f32x4.mul(v128.load(at), sigma), mean);
  const clipped = f32x4.pmin(f32x4.pmax(value, f32x4.splat(0)), highest);
  return v128.and(f32x4.add(clipped, f32x4.splat(8388608)), i32x4.splat(0xffff));
}

/** Rounds and clips to unsigned samples of `bits`, the earlier in the less significant bits of a byte. */
export function packIntegers(samples: usize, count: i32, mean: f32, sigma: f32, bits: i32): void {
  const means = f32x4.splat(mean);
  const sigmas = f32x4.splat(sigma);
  const highest = f32x4.splat(<f32>((1 << bits) - 1));
  for (let from = samples, to = samples; to < samples + 2 * count; from += 32, to += 16) {
    const first = level(from, means, sigmas, highest);
    v128.store(to, i16x8.narrow_i32x4_u(first, level(from + 16, means, sigmas, highest)));
  }
  if (bits === 16) return;
  joinNeighbours(samples, count, 0);
  for (let width = bits, bytes = count / 2; width < 8; width *= 2, bytes /= 2) {
    joinNeighbours(samples, bytes, 8 - width);
  }
}

/** Makes `count` bytes, each of two: the first, and the second moved down to lie just above the first's bits. */
function joinNeighbours(bytes: usize, count: i32, unusedBits: i32): void {
  for (let from = bytes, to = bytes; to < bytes + count; from += 32, to += 16) {
    const first = joinPair(v128.load(from), unusedBits);
    v128.store(to, i8x16.narrow_i16x8_u(first, joinPair(v128.load(from, 16), unusedBits)));
  }
}

// @inline
function joinPair(pairs: v128, unusedBits: i32): v128 {
  const second = i16x8.shl(i16x8.shr_u(pairs, 8), 8 - unusedBits);
  return v128.or(v128.and(pairs, i16x8.splat(0xff)), second);
}
