// @inline
function rotateLeft(bits: v128, count: i32): v128 {
  return v128.or(i32x4.shl(bits, count), i32x4.shr_u(bits, 32 - count));
}

/** One step of four xoshiro128++ generators (Blackman and Vigna), whose words are u32 [word][generator] at `state`. */
// @inline
function randomBits(state: usize): v128 {
  const s0 = v128.load(state);
  const s1 = v128.load(state, 16);
  const s2 = v128.xor(v128.load(state, 32), s0);
  const old3 = v128.load(state, 48);
  const s3 = v128.xor(old3, s1);
  v128.store(state, v128.xor(s0, s3));
  v128.store(state, v128.xor(s1, s2), 16);
  v128.store(state, v128.xor(s2, i32x4.shl(s1, 9)), 32);
  v128.store(state, rotateLeft(s3, 11), 48);
  return i32x4.add(rotateLeft(i32x4.add(s0, old3), 7), s0);
}

// @inline
function horner(higher: v128, x: v128, coefficient: f32): v128 {
  return f32x4.add(f32x4.mul(higher, x), f32x4.splat(coefficient));
}

/** √(−2 ln u) for u uniform in (0, 1], in steps of 2⁻³¹: at most 6.56. */
// @inline
function rayleigh(bits: v128): v128 {
  const scaled = f32x4.add(f32x4.convert_i32x4_s(i32x4.shr_u(bits, 1)), f32x4.splat(1));
  // scaled = mantissa · 2^exponent, with the mantissa between √½ and √2, where the series for ln is short.
  const exponent = i32x4.shr_s(i32x4.sub(scaled, i32x4.splat(0x3f3504f3)), 23);
  const mantissa = i32x4.sub(scaled, i32x4.shl(exponent, 23));
  const z = f32x4.div(f32x4.sub(mantissa, f32x4.splat(1)), f32x4.add(mantissa, f32x4.splat(1)));
  const z2 = f32x4.mul(z, z);
  const series = horner(horner(horner(f32x4.splat(4.0 / 7), z2, 4.0 / 5), z2, 4.0 / 3), z2, 4);
  const octaves = f32x4.convert_i32x4_s(i32x4.sub(i32x4.splat(31), exponent));
  return f32x4.sqrt(f32x4.sub(f32x4.mul(octaves, f32x4.splat(2 * Mathf.LN2)), f32x4.mul(series, z)));
}

/** Writes `count` standard normal f32, a multiple of 8, by the Box–Muller method. */
export function gaussianNoise(state: usize, samples: usize, count: i32): void {
  for (let at = samples, end = samples + 4 * count; at < end; at += 32) {
    // The radii come in a pass of their own, since the processor overlaps short iterations better.
    v128.store(at, rayleigh(randomBits(state)));
  }
  for (let at = samples, end = samples + 4 * count; at < end; at += 32) {
    const bits = randomBits(state);
    // An angle within ±π/2, and the lowest bit to turn it by π.
    const angle = f32x4.mul(f32x4.convert_i32x4_s(bits), f32x4.splat(Mathf.PI / 4294967296.0));
    const radius = v128.xor(v128.load(at), i32x4.shl(bits, 31));
    const a2 = f32x4.mul(angle, angle);
    let sine = horner(f32x4.splat(1.0 / 362880), a2, -1.0 / 5040);
    sine = horner(horner(horner(sine, a2, 1.0 / 120), a2, -1.0 / 6), a2, 1);
    let cosine = horner(horner(f32x4.splat(-1.0 / 3628800), a2, 1.0 / 40320), a2, -1.0 / 720);
    cosine = horner(horner(horner(cosine, a2, 1.0 / 24), a2, -0.5), a2, 1);
    v128.store(at, f32x4.mul(radius, f32x4.mul(sine, angle)));
    v128.store(at, f32x4.mul(radius, cosine), 16);
  }
}
