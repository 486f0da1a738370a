// Both kernels give `gain × sample + offset`, with an offset that moves along a straight line.
// Their tables are arrays of a 32-bit value for each channel, `tableBytes` apart from `tables` on.

const FRACTION_BITS = 11;

/**
 * From 4- or 8-bit samples to bytes. The tables, in units of 2⁻¹¹, are the gain (below 2¹⁵), the offset at spectrum
 * 0 and its change per spectrum (both float32), the fraction that rounding left, and scratch space. Carrying that
 * fraction into the next sample keeps rounding from shifting a channel's mean.
 */
export function scaleIntegers(
  bits: i32,
  flip: i32,
  from: usize,
  spectrumBytes: usize,
  first: i32,
  spectra: i32,
  channels: usize,
  tables: usize,
  tableBytes: usize,
  to: usize,
): void {
  const flips = i8x16.splat(<i8>flip);
  const fraction = i32x4.splat((1 << FRACTION_BITS) - 1);
  const carries = tableBytes * 3;
  const offsets = tableBytes * 4;
  for (let spectrum = first; spectrum < first + spectra; spectrum++, from += spectrumBytes, to += channels) {
    if (spectrum === first || (spectrum & 15) === 0) moveOffsets((spectrum & ~15) + 8, tables, tableBytes);
    for (let channel: usize = 0, at = tables; channel < channels; channel += 16, at += 64) {
      const bytes = bits === 4 ? nibbles(from + (channel >> 1)) : v128.xor(v128.load(from + channel), flips);
      const low = scaleEight(i16x8.extend_low_i8x16_u(bytes), at, at + offsets, at + carries, fraction);
      const high = scaleEight(
        i16x8.extend_high_i8x16_u(bytes),
        at + 32,
        at + offsets + 32,
        at + carries + 32,
        fraction,
      );
      v128.store(to + channel, i8x16.narrow_i16x8_u(low, high));
    }
  }
}

function moveOffsets(spectrum: i32, tables: usize, tableBytes: usize): void {
  const time = f32x4.splat(<f32>spectrum);
  for (let at = tables; at < tables + tableBytes; at += 16) {
    const offset = f32x4.add(v128.load(at + tableBytes), f32x4.mul(v128.load(at + 2 * tableBytes), time));
    v128.store(at + 4 * tableBytes, i32x4.trunc_sat_f32x4_s(f32x4.nearest(offset)));
  }
}

// @inline
function nibbles(from: usize): v128 {
  const bytes = v128.load8x8_u(from);
  return v128.and(v128.or(bytes, i16x8.shl(bytes, 4)), i8x16.splat(15));
}

// @inline
function scaleEight(samples: v128, gains: usize, offsets: usize, carries: usize, fraction: v128): v128 {
  return i16x8.narrow_i32x4_s(
    scaleFour(i32x4.extend_low_i16x8_u(samples), gains, offsets, carries, fraction),
    scaleFour(i32x4.extend_high_i16x8_u(samples), gains + 16, offsets + 16, carries + 16, fraction),
  );
}

// @inline
function scaleFour(samples: v128, gains: usize, offsets: usize, carries: usize, fraction: v128): v128 {
  const product = i32x4.dot_i16x8_s(samples, v128.load(gains));
  const value = i32x4.add(product, i32x4.add(v128.load(offsets), v128.load(carries)));
  v128.store(carries, v128.and(value, fraction));
  return i32x4.shr_s(value, FRACTION_BITS);
}

/**
 * The tables are the gain, a baseline that is taken off first for the sake of precision, the offset at spectrum 0 and
 * its change per spectrum. A gain of 0 gives the offset, even for a sample that is not a number.
 */
export function scaleFloats(
  from: usize,
  spectrumBytes: usize,
  first: i32,
  spectra: i32,
  tables: usize,
  tableBytes: usize,
  to: usize,
): void {
  const zero = f32x4.splat(0);
  for (let spectrum = first; spectrum < first + spectra; spectrum++) {
    const time = f32x4.splat(<f32>spectrum);
    for (let column: usize = 0, at = tables; column < spectrumBytes; column += 16, at += 16) {
      const gain = v128.load(at);
      const scaled = f32x4.mul(f32x4.sub(v128.load(from + column), v128.load(at + tableBytes)), gain);
      const offset = f32x4.add(
        v128.load(at + 2 * tableBytes),
        f32x4.mul(v128.load(at + 3 * tableBytes), time),
      );
      v128.store(to + column, f32x4.add(v128.and(scaled, f32x4.ne(gain, zero)), offset));
    }
    from += spectrumBytes;
    to += spectrumBytes;
  }
}
