// Both kernels go through `cells` cells of 16 spectra and add to three arrays, `sumsBytes` apart from `sums` on:
// each channel's sum, its sum of squares, and the sum of the squares of its cells' sums.

const CELL_SPECTRA: usize = 16;

/**
 * Adds to uint32 sums. `flip` is xor-ed into bytes. Samples narrower than a byte are not put in order: within each
 * 16 bytes of a spectrum, the first samples of all bytes come first, then the second ones.
 */
export function measureIntegers(
  bits: i32,
  flip: i32,
  from: usize,
  spectrumBytes: usize,
  cells: i32,
  sums: usize,
  sumsBytes: usize,
): void {
  for (let cell = 0; cell < cells; cell++, from += CELL_SPECTRA * spectrumBytes) {
    let to = sums;
    for (let strip = from; strip < from + spectrumBytes; strip += 16) {
      for (let shift = 0; shift < 8; shift += bits, to += 64) {
        if (bits <= 2) measureNarrow(strip, spectrumBytes, shift, (1 << bits) - 1, to, sumsBytes);
        else measureWide(strip, spectrumBytes, shift, (1 << bits) - 1, flip, to, sumsBytes);
      }
    }
  }
}

/** A cell's squares fit in a byte. */
// @inline
function measureNarrow(from: usize, stride: usize, shift: i32, largest: i32, to: usize, apart: usize): void {
  const mask = i8x16.splat(<i8>largest);
  const squareOf = i8x16(0, 1, 4, 9, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0);
  let sum = i8x16.splat(0);
  let squares = sum;
  for (const end = from + CELL_SPECTRA * stride; from < end; from += 2 * stride) {
    const a = v128.and(i16x8.shr_u(v128.load(from), shift), mask);
    const b = v128.and(i16x8.shr_u(v128.load(from + stride), shift), mask);
    sum = i8x16.add(sum, i8x16.add(a, b));
    squares = i8x16.add(squares, i8x16.add(i8x16.swizzle(squareOf, a), i8x16.swizzle(squareOf, b)));
  }
  addCell(i16x8.extend_low_i8x16_u(sum), to, apart);
  addCell(i16x8.extend_high_i8x16_u(sum), to + 32, apart);
  addWidened(to + apart, i16x8.extend_low_i8x16_u(squares));
  addWidened(to + apart + 32, i16x8.extend_high_i8x16_u(squares));
}

// @inline
function measureWide(
  from: usize,
  stride: usize,
  shift: i32,
  largest: i32,
  flip: i32,
  to: usize,
  apart: usize,
): void {
  const mask = i16x8.splat(<i16>largest);
  const flips = i16x8.splat(<i16>flip);
  for (let half: usize = 0; half < 16; half += 8, to += 32) {
    let sum = i16x8.splat(0);
    let low = sum;
    let high = sum;
    for (let at = from + half, end = at + CELL_SPECTRA * stride; at < end; at += 2 * stride) {
      const a = v128.and(i16x8.shr_u(v128.xor(v128.load8x8_u(at), flips), shift), mask);
      const b = v128.and(i16x8.shr_u(v128.xor(v128.load8x8_u(at + stride), flips), shift), mask);
      const lowPairs = v128.shuffle<u16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
      const highPairs = v128.shuffle<u16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
      sum = i16x8.add(sum, i16x8.add(a, b));
      low = i32x4.add(low, i32x4.dot_i16x8_s(lowPairs, lowPairs));
      high = i32x4.add(high, i32x4.dot_i16x8_s(highPairs, highPairs));
    }
    addCell(sum, to, apart);
    addIntegers(to + apart, low);
    addIntegers(to + apart + 16, high);
  }
}

// @inline
function addCell(sum: v128, to: usize, apart: usize): void {
  const low = i32x4.extend_low_i16x8_u(sum);
  const high = i32x4.extend_high_i16x8_u(sum);
  addIntegers(to, low);
  addIntegers(to + 16, high);
  addIntegers(to + 2 * apart, i32x4.dot_i16x8_s(low, low));
  addIntegers(to + 2 * apart + 16, i32x4.dot_i16x8_s(high, high));
}

// @inline
function addWidened(to: usize, values: v128): void {
  addIntegers(to, i32x4.extend_low_i16x8_u(values));
  addIntegers(to + 16, i32x4.extend_high_i16x8_u(values));
}

// @inline
function addIntegers(to: usize, values: v128): void {
  v128.store(to, i32x4.add(v128.load(to), values));
}

/** Adds to float32 sums, of the samples less the spectrum at `pivot`, so that a large offset costs no precision. */
export function measureFloats(
  pivot: usize,
  from: usize,
  spectrumBytes: usize,
  cells: i32,
  sums: usize,
  sumsBytes: usize,
): void {
  for (let cell = 0; cell < cells; cell++, from += CELL_SPECTRA * spectrumBytes) {
    for (let column: usize = 0; column < spectrumBytes; column += 16) {
      const origin = v128.load(pivot + column);
      let sum = f32x4.splat(0);
      let squares = sum;
      for (let at = from + column, end = at + CELL_SPECTRA * spectrumBytes; at < end; at += spectrumBytes) {
        const values = f32x4.sub(v128.load(at), origin);
        sum = f32x4.add(sum, values);
        squares = f32x4.add(squares, f32x4.mul(values, values));
      }
      addFloats(sums + column, sum);
      addFloats(sums + column + sumsBytes, squares);
      addFloats(sums + column + 2 * sumsBytes, f32x4.mul(sum, sum));
    }
  }
}

// @inline
function addFloats(to: usize, values: v128): void {
  v128.store(to, f32x4.add(v128.load(to), values));
}
