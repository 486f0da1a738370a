import { zipHigh, zipLow } from './lanes';

/** Spectra that are turned at a time, so that each row gets whole cache lines. */
const TILE_SPECTRA: usize = 256;
/** A cache line of each is copied side by side first. Spectra are often 2ⁿ bytes apart, and would crowd the cache. */
const LINE_BYTES: usize = 64;
/** Packed samples are turned as bytes, into rows of this stride, and then unpacked. */
const PACKED_STRIDE: usize = TILE_SPECTRA + 64;
/** The side of the patches in which floats are turned. */
const PATCH_FLOATS: usize = 64;

/**
 * Turns `[spectrum][column]` of packed samples into `[column][time]`, with at least a byte for each sample.
 * `flip` is xor-ed into bytes. `tile` is scratch space of 32 kB.
 */
export function turnCorner(
  bits: i32,
  flip: i32,
  from: usize,
  spectrumBytes: usize,
  spectra: usize,
  columns: i32,
  to: usize,
  rowStride: usize,
  tile: usize,
): void {
  if (bits === 32) {
    turnFloats(from, spectrumBytes, spectra, columns, to, rowStride);
    return;
  }
  const sampleBytes = <usize>max(1, bits >> 3);
  const stripColumns = 128 / bits;
  const packed = tile + TILE_SPECTRA * LINE_BYTES;
  for (let first: usize = 0; first < spectra; first += TILE_SPECTRA) {
    const count = min(TILE_SPECTRA, spectra - first);
    for (let column = 0, at: usize = 0; column < columns; column += stripColumns, at += 16) {
      if (at % LINE_BYTES === 0) {
        const bytes = min(LINE_BYTES, <usize>((columns - column) * bits + 7) >> 3);
        copyLines(flip, from + first * spectrumBytes + at, spectrumBytes, count, bytes, tile);
      }
      const strip = tile + (at % LINE_BYTES);
      const rows = min(stripColumns, columns - column);
      const row = to + <usize>column * rowStride + first * sampleBytes;
      if (bits >= 8 && rows === stripColumns) {
        turnStrip(bits, strip, count, row, rowStride);
      } else if (bits >= 8) {
        turnStrip(bits, strip, count, packed, sampleBytes * PACKED_STRIDE);
        copyRows(packed, sampleBytes * PACKED_STRIDE, rows, count * sampleBytes, row, rowStride);
      } else {
        turnStrip(8, strip, count, packed, PACKED_STRIDE);
        unpackRows(bits, packed, rows, count, row, rowStride);
      }
    }
  }
}

function copyLines(flip: i32, from: usize, stride: usize, spectra: usize, bytes: usize, to: usize): void {
  const flips = i8x16.splat(<i8>flip);
  for (const stop = to + spectra * LINE_BYTES; to < stop; to += LINE_BYTES, from += stride) {
    v128.store(to, v128.xor(v128.load(from), flips));
    if (bytes > 16) v128.store(to, v128.xor(v128.load(from, 16), flips), 16);
    if (bytes > 32) v128.store(to, v128.xor(v128.load(from, 32), flips), 32);
    if (bytes > 48) v128.store(to, v128.xor(v128.load(from, 48), flips), 48);
  }
}

/** A strip of floats would use a quarter of each cache line that it reads, so they go in patches, and need no tile. */
function turnFloats(
  from: usize,
  stride: usize,
  spectra: usize,
  columns: usize,
  to: usize,
  rowStride: usize,
): void {
  const inSquares = columns & ~3;
  for (let first: usize = 0; first < spectra; first += PATCH_FLOATS) {
    const end = min(spectra, first + PATCH_FLOATS);
    for (let left: usize = 0; left < inSquares; left += PATCH_FLOATS) {
      const right = min(inSquares, left + PATCH_FLOATS);
      for (let t = first; t < end; t += 4) {
        for (let column = left; column < right; column += 4)
          turnFour(from + t * stride + 4 * column, stride, to + column * rowStride + 4 * t, rowStride);
      }
    }
    for (let column = inSquares; column < columns; column++) {
      for (let t = first; t < end; t++)
        store<u32>(to + column * rowStride + 4 * t, load<u32>(from + t * stride + 4 * column));
    }
  }
}

/** Sixteen bytes of each line, as squares of 16 or 8 samples. */
function turnStrip(bits: i32, from: usize, spectra: usize, to: usize, stride: usize): void {
  if (bits === 8) {
    turnEightBytes(from, spectra, to, stride);
    turnEightBytes(from + 8, spectra, to + 8 * stride, stride);
    return;
  }
  for (const stop = to + 2 * spectra; to < stop; to += 16, from += 8 * LINE_BYTES) {
    turnEight<u16>(
      v128.load(from),
      v128.load(from, LINE_BYTES),
      v128.load(from, 2 * LINE_BYTES),
      v128.load(from, 3 * LINE_BYTES),
      v128.load(from, 4 * LINE_BYTES),
      v128.load(from, 5 * LINE_BYTES),
      v128.load(from, 6 * LINE_BYTES),
      v128.load(from, 7 * LINE_BYTES),
      to,
      stride,
    );
  }
}

// A square of 2ⁿ vectors is transposed by n rounds of zipping vector i with vector i + 2ⁿ⁻¹.

// @inline
function turnFour(from: usize, stride: usize, to: usize, toStride: usize): void {
  const a = v128.load(from);
  const b = v128.load(from + stride);
  const c = v128.load(from + 2 * stride);
  const d = v128.load(from + 3 * stride);
  storeTwoRounds<u32>(a, b, c, d, to, toStride);
}

/** Eight columns of sixteen spectra at a time: all sixteen would not fit in the registers. */
function turnEightBytes(from: usize, spectra: usize, to: usize, stride: usize): void {
  for (const stop = to + spectra; to < stop; to += 16, from += 16 * LINE_BYTES) {
    turnEight<u8>(
      zipHalves(from),
      zipHalves(from + LINE_BYTES),
      zipHalves(from + 2 * LINE_BYTES),
      zipHalves(from + 3 * LINE_BYTES),
      zipHalves(from + 4 * LINE_BYTES),
      zipHalves(from + 5 * LINE_BYTES),
      zipHalves(from + 6 * LINE_BYTES),
      zipHalves(from + 7 * LINE_BYTES),
      to,
      stride,
    );
  }
}

// @inline
function zipHalves(from: usize): v128 {
  return zipLow<u8>(v128.load(from), v128.load(from, 8 * LINE_BYTES));
}

// @inline
// biome-ignore format: eight vectors read best on one line
function turnEight<T>(a: v128, b: v128, c: v128, d: v128, e: v128, f: v128, g: v128, h: v128, to: usize, stride: usize): void {
  storeTwoRounds<T>(zipLow<T>(a, e), zipLow<T>(b, f), zipLow<T>(c, g), zipLow<T>(d, h), to, stride);
  storeTwoRounds<T>(zipHigh<T>(a, e), zipHigh<T>(b, f), zipHigh<T>(c, g), zipHigh<T>(d, h), to + 4 * stride, stride);
}

// @inline
function storeTwoRounds<T>(a: v128, b: v128, c: v128, d: v128, to: usize, toStride: usize): void {
  const lowEven = zipLow<T>(a, c);
  const lowOdd = zipLow<T>(b, d);
  const highEven = zipHigh<T>(a, c);
  const highOdd = zipHigh<T>(b, d);
  v128.store(to, zipLow<T>(lowEven, lowOdd));
  v128.store(to + toStride, zipHigh<T>(lowEven, lowOdd));
  v128.store(to + 2 * toStride, zipLow<T>(highEven, highOdd));
  v128.store(to + 3 * toStride, zipHigh<T>(highEven, highOdd));
}

function unpackRows(bits: i32, tile: usize, rows: i32, bytes: usize, to: usize, rowStride: usize): void {
  const largest = (1 << bits) - 1;
  const mask = i8x16.splat(<i8>largest);
  for (let bit = 0; bit < rows * bits; bit += bits, to += rowStride) {
    const from = tile + <usize>(bit >> 3) * PACKED_STRIDE;
    const shift = bit & 7;
    for (let at: usize = 0; at < bytes; at += 64) {
      v128.store(to + at, v128.and(i16x8.shr_u(v128.load(from + at, 0), shift), mask), 0);
      v128.store(to + at, v128.and(i16x8.shr_u(v128.load(from + at, 16), shift), mask), 16);
      v128.store(to + at, v128.and(i16x8.shr_u(v128.load(from + at, 32), shift), mask), 32);
      v128.store(to + at, v128.and(i16x8.shr_u(v128.load(from + at, 48), shift), mask), 48);
    }
  }
}

function copyRows(from: usize, stride: usize, rows: i32, bytes: usize, to: usize, rowStride: usize): void {
  for (let row = 0; row < rows; row++, from += stride, to += rowStride)
    for (let at: usize = 0; at < bytes; at += 16) v128.store(to + at, v128.load(from + at));
}
