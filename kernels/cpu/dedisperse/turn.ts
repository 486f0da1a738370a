import { zipHigh, zipLow } from './lanes';

/** Spectra that are turned before their rows are written out, so that each row gets whole cache lines. */
const TILE_SPECTRA: usize = 256;
/** A row of the tile. Not a power of two, which would crowd the cache. */
const TILE_STRIDE: u32 = 1024 + 64;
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
  for (let first: usize = 0; first < spectra; first += TILE_SPECTRA) {
    const count = min(TILE_SPECTRA, spectra - first);
    let strip = from + first * spectrumBytes;
    for (let column = 0; column < columns; column += stripColumns, strip += 16) {
      const rows = min(stripColumns, columns - column);
      const row = to + <usize>column * rowStride + first * sampleBytes;
      if (bits === 16) turnStrip<u16>(strip, spectrumBytes, count, tile);
      else turnStrip<u8>(strip, spectrumBytes, count, tile);
      if (bits < 8) unpackRows(bits, tile, rows, count, row, rowStride);
      else copyRows(flip, tile, rows, count * sampleBytes, row, rowStride);
    }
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

/** Sixteen bytes of each spectrum, as squares of 16 or 8 samples. */
function turnStrip<T>(from: usize, stride: usize, spectra: usize, tile: usize): void {
  for (
    const stop = tile + spectra * sizeof<T>();
    tile < stop;
    tile += 16, from += (16 / sizeof<T>()) * stride
  ) {
    if (sizeof<T>() === 2) {
      turnEight<u16>(
        v128.load(from),
        v128.load(from + stride),
        v128.load(from + 2 * stride),
        v128.load(from + 3 * stride),
        v128.load(from + 4 * stride),
        v128.load(from + 5 * stride),
        v128.load(from + 6 * stride),
        v128.load(from + 7 * stride),
        tile,
      );
    } else {
      turnHalfOfSixteen(from, stride, tile);
      turnHalfOfSixteen(from + 8, stride, tile + 8 * TILE_STRIDE);
    }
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

/** Eight columns of sixteen spectra: all sixteen would not fit in the registers. */
function turnHalfOfSixteen(from: usize, stride: usize, to: usize): void {
  const half = stride * 8;
  turnEight<u8>(
    zipHalves(from, half),
    zipHalves(from + stride, half),
    zipHalves(from + 2 * stride, half),
    zipHalves(from + 3 * stride, half),
    zipHalves(from + 4 * stride, half),
    zipHalves(from + 5 * stride, half),
    zipHalves(from + 6 * stride, half),
    zipHalves(from + 7 * stride, half),
    to,
  );
}

function zipHalves(from: usize, apart: usize): v128 {
  return zipLow<u8>(v128.load64_zero(from), v128.load64_zero(from + apart));
}

function turnEight<T>(
  a: v128,
  b: v128,
  c: v128,
  d: v128,
  e: v128,
  f: v128,
  g: v128,
  h: v128,
  to: usize,
): void {
  storeTwoRounds<T>(zipLow<T>(a, e), zipLow<T>(b, f), zipLow<T>(c, g), zipLow<T>(d, h), to, TILE_STRIDE);
  storeTwoRounds<T>(
    zipHigh<T>(a, e),
    zipHigh<T>(b, f),
    zipHigh<T>(c, g),
    zipHigh<T>(d, h),
    to + 4 * TILE_STRIDE,
    TILE_STRIDE,
  );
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
    const from = tile + <usize>(bit >> 3) * TILE_STRIDE;
    const shift = bit & 7;
    for (let at: usize = 0; at < bytes; at += 64) {
      v128.store(to + at, v128.and(i16x8.shr_u(v128.load(from + at, 0), shift), mask), 0);
      v128.store(to + at, v128.and(i16x8.shr_u(v128.load(from + at, 16), shift), mask), 16);
      v128.store(to + at, v128.and(i16x8.shr_u(v128.load(from + at, 32), shift), mask), 32);
      v128.store(to + at, v128.and(i16x8.shr_u(v128.load(from + at, 48), shift), mask), 48);
    }
  }
}

function copyRows(flip: i32, from: usize, rows: i32, bytes: usize, to: usize, rowStride: usize): void {
  const flips = i8x16.splat(<i8>flip);
  for (let row = 0; row < rows; row++, from += TILE_STRIDE, to += rowStride) {
    for (let at: usize = 0; at < bytes; at += 64) {
      v128.store(to + at, v128.xor(v128.load(from + at, 0), flips), 0);
      v128.store(to + at, v128.xor(v128.load(from + at, 16), flips), 16);
      v128.store(to + at, v128.xor(v128.load(from + at, 32), flips), 32);
      v128.store(to + at, v128.xor(v128.load(from + at, 48), flips), 48);
    }
  }
}
