// The statistics of four channels at a time, one in each lane. Their FFT is that of ../channelise.

/** Partial sums of this many float32 lose little. */
const PARTIAL_SAMPLES: usize = 64;

/** Copies 16 bytes of each spectrum, so that its channels can be read many times from the cache. */
export function copyStrip(from: usize, spectrumBytes: usize, spectra: usize, to: usize): void {
  for (const end = to + 16 * spectra; to < end; to += 16, from += spectrumBytes)
    v128.store(to, v128.load(from));
}

/** Turns the four channels from `channel` of a strip into floats, `step` bytes apart. */
export function unpackFour(
  bits: i32,
  isSigned: bool,
  strip: usize,
  channel: i32,
  spectra: usize,
  to: usize,
  step: usize,
): void {
  const end = to + step * spectra;
  let from = strip + ((channel * bits) >> 3);
  if (bits === 32) {
    for (; to < end; to += step, from += 16) v128.store(to, v128.load(from));
  } else if (bits === 16) {
    for (; to < end; to += step, from += 16) v128.store(to, f32x4.convert_i32x4_s(v128.load16x4_u(from)));
  } else if (isSigned) {
    for (; to < end; to += step, from += 16)
      v128.store(to, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(v128.load8x8_s(from))));
  } else if (bits === 8) {
    for (; to < end; to += step, from += 16)
      v128.store(to, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(v128.load8x8_u(from))));
  } else {
    // Lanes cannot be shifted by different amounts, so each masks its own sample and is then scaled down.
    const places = i32x4.shl(i32x4(1, 1 << bits, 1 << (2 * bits), 1 << (3 * bits)), (channel * bits) & 7);
    const masks = i32x4.mul(places, i32x4.splat((1 << bits) - 1));
    const scales = f32x4.div(f32x4.splat(1), f32x4.convert_i32x4_s(places));
    for (; to < end; to += step, from += 16)
      v128.store(to, f32x4.mul(f32x4.convert_i32x4_s(v128.and(v128.load32_splat(from), masks)), scales));
  }
}

/** Takes a rough mean off the samples. `sums` is f64 [that mean, the sum of what is left, the sum of its squares][lane]. */
export function centre(at: usize, samples: usize, step: usize, sums: usize): void {
  const end = at + step * samples;
  const first = min(samples, PARTIAL_SAMPLES);
  let level = f32x4.splat(0);
  for (let index: usize = 0; index < first; index++) level = f32x4.add(level, v128.load(at + index * step));
  level = f32x4.div(level, f32x4.splat(<f32>first));
  for (let offset: usize = 0; offset < 96; offset += 16) v128.store(sums + offset, f64x2.splat(0));
  addAsDoubles(sums, level);
  while (at < end) {
    let sum = f32x4.splat(0);
    let squares = sum;
    for (const stop = min(end, at + PARTIAL_SAMPLES * step); at < stop; at += step) {
      const rest = f32x4.sub(v128.load(at), level);
      v128.store(at, rest);
      sum = f32x4.add(sum, rest);
      squares = f32x4.add(squares, f32x4.mul(rest, rest));
    }
    addAsDoubles(sums + 32, sum);
    addAsDoubles(sums + 64, squares);
  }
}

// @inline
function addAsDoubles(to: usize, values: v128): void {
  v128.store(to, f64x2.add(v128.load(to), f64x2.promote_low_f32x4(values)));
  const high = v128.shuffle<f32>(values, values, 2, 3, 0, 1);
  v128.store(to, f64x2.add(v128.load(to, 16), f64x2.promote_low_f32x4(high)), 16);
}

/** Stores f32 [lane] the highest power among the complex points. */
export function highestPower(at: usize, points: usize, to: usize): void {
  let highest = f32x4.splat(0);
  for (const end = at + 32 * points; at < end; at += 32) {
    const re = v128.load(at);
    const im = v128.load(at, 16);
    highest = f32x4.pmax(highest, f32x4.add(f32x4.mul(re, re), f32x4.mul(im, im)));
  }
  v128.store(to, highest);
}
