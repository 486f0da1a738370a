// These work on a tile: float32 [row][channel], whose rows are a multiple of 128 bytes. NaN marks a sample that has
// no weight. `levels` is float32 [gain, baseline at spectrum 0, its change per spectrum][channel], in rows as long.

// @inline
function orZero(values: v128): v128 {
  return v128.and(values, f32x4.eq(values, values));
}

// @inline
function baselineAt(levels: usize, rowBytes: usize, time: v128): v128 {
  return f32x4.add(v128.load(levels + rowBytes), f32x4.mul(v128.load(levels + 2 * rowBytes), time));
}

// @inline
export function sumLanes(values: v128): f32 {
  const pairs = f32x4.add(values, v128.shuffle<f32>(values, values, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

// @inline
export function sumPairs(a: v128, b: v128): v128 {
  return f32x4.add(v128.shuffle<f32>(a, b, 0, 2, 4, 6), v128.shuffle<f32>(a, b, 1, 3, 5, 7));
}

export function fillRows(at: usize, rowBytes: usize, rows: i32, bytes: usize, value: f32): void {
  for (let row = 0; row < rows; row++, at += rowBytes) {
    let done: usize = 0;
    for (; done + 16 <= bytes; done += 16) v128.store(at + done, f32x4.splat(value));
    for (; done < bytes; done += 4) store<f32>(at + done, value);
  }
}

/** Adds `sample × scale + offset` to the tile, or with `replaces` stores it there. */
export function addScaled(
  from: usize,
  fromStride: usize,
  rows: i32,
  scales: usize,
  offsets: usize,
  to: usize,
  rowBytes: usize,
  replaces: bool,
): void {
  for (let row = 0; row < rows; row++, from += fromStride, to += rowBytes) {
    for (let at: usize = 0; at < rowBytes; at += 16) {
      const value = f32x4.add(
        f32x4.mul(v128.load(from + at), v128.load(scales + at)),
        v128.load(offsets + at),
      );
      v128.store(to + at, replaces ? value : f32x4.add(value, v128.load(to + at)));
    }
  }
}

/**
 * Stores each channel's mean and variance, or NaN if it has fewer than `fewest` samples. Sums are taken from `pivots`,
 * which follow the first row, so that a large offset costs no precision.
 */
export function summariseTile(
  tile: usize,
  rowBytes: usize,
  rows: i32,
  fewest: f32,
  pivots: usize,
  means: usize,
  variances: usize,
): void {
  const end = tile + <usize>rows * rowBytes;
  for (let column: usize = 0; column < rowBytes; column += 16) {
    const first = v128.load(tile + column);
    const pivot = v128.bitselect(first, v128.load(pivots + column), f32x4.eq(first, first));
    let counts = i32x4.splat(0);
    let sum = counts;
    let squares = counts;
    for (let at = tile + column; at < end; at += rowBytes) {
      const sample = f32x4.sub(v128.load(at), pivot);
      const isKept = f32x4.eq(sample, sample);
      const kept = v128.and(sample, isKept);
      counts = i32x4.sub(counts, isKept);
      sum = f32x4.add(sum, kept);
      squares = f32x4.add(squares, f32x4.mul(kept, kept));
    }
    // All bits set are a NaN.
    const count = f32x4.convert_i32x4_s(counts);
    const mean = v128.or(f32x4.div(sum, count), f32x4.lt(count, f32x4.splat(fewest)));
    const scatter = f32x4.sub(squares, f32x4.mul(sum, mean));
    v128.store(pivots + column, pivot);
    v128.store(means + column, f32x4.add(pivot, mean));
    v128.store(variances + column, f32x4.div(scatter, f32x4.sub(count, f32x4.splat(1))));
  }
}

/**
 * Goes through the means and variances of `tiles` tiles, and keeps those within `limits`: [centre, greatest distance
 * from it, greatest variance][channel]. Stores in `sums` [count, distances, their squares, variances][channel].
 */
export function sumKept(
  means: usize,
  variances: usize,
  rowBytes: usize,
  tiles: i32,
  limits: usize,
  sums: usize,
): void {
  fillRows(sums, 0, 1, 4 * rowBytes, 0);
  for (let tile = 0; tile < tiles; tile++, means += rowBytes, variances += rowBytes) {
    for (let at: usize = 0; at < rowBytes; at += 16) {
      const distance = f32x4.sub(v128.load(means + at), v128.load(limits + at));
      const variance = v128.load(variances + at);
      const isKept = v128.and(
        f32x4.le(f32x4.abs(distance), v128.load(limits + rowBytes + at)),
        f32x4.le(variance, v128.load(limits + 2 * rowBytes + at)),
      );
      addWhere(sums + at, f32x4.splat(1), isKept);
      addWhere(sums + rowBytes + at, distance, isKept);
      addWhere(sums + 2 * rowBytes + at, f32x4.mul(distance, distance), isKept);
      addWhere(sums + 3 * rowBytes + at, variance, isKept);
    }
  }
}

// @inline
function addWhere(to: usize, values: v128, mask: v128): void {
  v128.store(to, f32x4.add(v128.load(to), v128.and(values, mask)));
}

/**
 * Levels the tile as at spectrum `time`, and stores the sums of cells of `cellRows` × `groupChannels` (powers of two),
 * each times its group's `norms`, as [cell][group]. A channel without a gain adds nothing. The tile is overwritten.
 */
export function sumCells(
  tile: usize,
  rowBytes: usize,
  rows: i32,
  levels: usize,
  time: f32,
  cellRows: i32,
  groupChannels: i32,
  norms: usize,
  to: usize,
): void {
  const times = f32x4.splat(time);
  for (let column: usize = 0; column < rowBytes; column += 16) {
    const gain = v128.load(levels + column);
    const hasGain = f32x4.eq(gain, gain);
    const baseline = baselineAt(levels + column, rowBytes, times);
    for (let row = 0, at = tile + column, out = at; row < rows; row += cellRows, out += rowBytes) {
      let sum = f32x4.splat(0);
      for (let inCell = 0; inCell < cellRows; inCell++, at += rowBytes)
        sum = f32x4.add(sum, f32x4.sub(v128.load(at), baseline));
      v128.store(out, v128.and(f32x4.mul(sum, gain), hasGain));
    }
  }
  const cells = <usize>((rows + cellRows - 1) / cellRows);
  for (; groupChannels > 1; groupChannels >>= 1) {
    rowBytes >>= 1;
    for (let at: usize = 0; at < cells * rowBytes; at += 16)
      v128.store(tile + at, sumPairs(v128.load(tile + 2 * at), v128.load(tile + 2 * at, 16)));
  }
  for (const end = tile + cells * rowBytes; tile < end; tile += rowBytes, to += rowBytes) {
    for (let at: usize = 0; at < rowBytes; at += 16)
      v128.store(to + at, f32x4.mul(v128.load(tile + at), v128.load(norms + at)));
  }
}

/** Stores, for each row, the mean of its levelled samples that have weight. */
export function meanLevelled(
  tile: usize,
  rowBytes: usize,
  rows: i32,
  levels: usize,
  time: f32,
  means: usize,
): void {
  const times = f32x4.splat(time);
  for (let row = 0; row < rows; row++, tile += rowBytes) {
    let sum = f32x4.splat(0);
    let count = sum;
    for (let at: usize = 0; at < rowBytes; at += 16) {
      const value = f32x4.sub(v128.load(tile + at), baselineAt(levels + at, rowBytes, times));
      const levelled = f32x4.mul(value, v128.load(levels + at));
      sum = f32x4.add(sum, orZero(levelled));
      count = f32x4.add(count, v128.and(f32x4.splat(1), f32x4.eq(levelled, levelled)));
    }
    store<f32>(means + 4 * row, sumLanes(sum) / max<f32>(1, sumLanes(count)));
  }
}

/** Adding this rounds a float to a whole number, which its low bits then hold. */
const ROUNDER: f32 = 12582912;

/**
 * Stores `round(level + scale × (levelled sample − common[row]) + dither)` in 4 or 8 `bits`, where a sample without
 * weight gives `round(level + dither)`. `byRow` is 32-bit [common, level, address of the dithers][16 rows].
 * `scratch` has room for two rows.
 */
export function quantise(
  tile: usize,
  rowBytes: usize,
  rows: i32,
  levels: usize,
  time: f32,
  scale: f32,
  byRow: usize,
  scratch: usize,
  bits: i32,
  to: usize,
  spectrumBytes: usize,
): void {
  const gains = scratch + rowBytes;
  for (let at: usize = 0; at < rowBytes; at += 16) {
    v128.store(scratch + at, baselineAt(levels + at, rowBytes, f32x4.splat(time)));
    v128.store(gains + at, f32x4.mul(v128.load(levels + at), f32x4.splat(scale)));
  }
  const largest = f32x4.splat(<f32>((1 << bits) - 1));
  const usedBytes = (spectrumBytes * 32) / bits;
  for (let row = 0; row < rows; row++, tile += rowBytes, to += spectrumBytes, byRow += 4) {
    const common = f32x4.splat(scale * load<f32>(byRow));
    const level = v128.load32_splat(byRow, 64);
    const dithers = <usize>load<u32>(byRow, 128);
    for (let at: usize = 0; at < usedBytes; at += 64) {
      const x = tile + at;
      const b = scratch + at;
      const g = gains + at;
      const d = dithers + at;
      const low = i16x8.narrow_i32x4_s(
        roundFour(x, b, g, d, common, level, largest),
        roundFour(x + 16, b + 16, g + 16, d + 16, common, level, largest),
      );
      const high = i16x8.narrow_i32x4_s(
        roundFour(x + 32, b + 32, g + 32, d + 32, common, level, largest),
        roundFour(x + 48, b + 48, g + 48, d + 48, common, level, largest),
      );
      const bytes = i8x16.narrow_i16x8_u(low, high);
      if (bits === 8) v128.store(to + (at >> 2), bytes);
      else {
        const nibbles = v128.and(v128.or(bytes, i16x8.shr_u(bytes, 4)), i16x8.splat(255));
        v128.store64_lane(to + (at >> 3), i8x16.narrow_i16x8_u(nibbles, nibbles), 0);
      }
    }
  }
}

// @inline
function roundFour(
  samples: usize,
  baselines: usize,
  gains: usize,
  dithers: usize,
  common: v128,
  level: v128,
  largest: v128,
): v128 {
  const levelled = f32x4.mul(f32x4.sub(v128.load(samples), v128.load(baselines)), v128.load(gains));
  const value = f32x4.add(orZero(f32x4.sub(levelled, common)), f32x4.add(level, v128.load(dithers)));
  const rounder = f32x4.splat(ROUNDER);
  return i32x4.sub(f32x4.add(f32x4.pmin(f32x4.pmax(value, f32x4.splat(0)), largest), rounder), rounder);
}
