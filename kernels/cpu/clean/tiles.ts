// These work on a tile: float32 [row][channel], whose rows are a multiple of 128 bytes. NaN marks a sample that has
// no weight. `levels` is float32 [gain, baseline at spectrum 0, its change per spectrum, coupling][channel], in rows as long.

// @inline
export function orZero(values: v128): v128 {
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

export function subtractRow(tile: usize, rowBytes: usize, rows: i32, values: usize): void {
  for (let row = 0; row < rows; row++, tile += rowBytes) {
    for (let at: usize = 0; at < rowBytes; at += 16)
      v128.store(tile + at, f32x4.sub(v128.load(tile + at), v128.load(values + at)));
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
  const count = f32x4.splat(<f32>rows);
  for (let column: usize = 0; column < rowBytes; column += 32) {
    const lowPivot = v128.load(tile + column);
    const highPivot = v128.load(tile + column, 16);
    let lowSum = f32x4.splat(0);
    let highSum = lowSum;
    let lowSquares = lowSum;
    let highSquares = lowSum;
    for (let at = tile + column + rowBytes; at < end; at += rowBytes) {
      const low = f32x4.sub(v128.load(at), lowPivot);
      const high = f32x4.sub(v128.load(at, 16), highPivot);
      lowSum = f32x4.add(lowSum, low);
      highSum = f32x4.add(highSum, high);
      lowSquares = f32x4.add(lowSquares, f32x4.mul(low, low));
      highSquares = f32x4.add(highSquares, f32x4.mul(high, high));
    }
    const both = f32x4.add(lowSum, highSum);
    if (<f32>rows < fewest || v128.any_true(f32x4.ne(both, both))) {
      for (let at = column; at < column + 32; at += 16)
        summariseWithGaps(tile + at, end, rowBytes, fewest, pivots + at, means + at, variances + at);
      continue;
    }
    storeMoments(lowPivot, count, lowSum, lowSquares, pivots + column, means + column, variances + column);
    storeMoments(
      highPivot,
      count,
      highSum,
      highSquares,
      pivots + column + 16,
      means + column + 16,
      variances + column + 16,
    );
  }
}

function summariseWithGaps(
  from: usize,
  end: usize,
  rowBytes: usize,
  fewest: f32,
  pivots: usize,
  means: usize,
  variances: usize,
): void {
  const first = v128.load(from);
  const pivot = v128.bitselect(first, v128.load(pivots), f32x4.eq(first, first));
  let count = f32x4.splat(0);
  let sum = count;
  let squares = count;
  for (let at = from; at < end; at += rowBytes) {
    const sample = f32x4.sub(v128.load(at), pivot);
    const kept = orZero(sample);
    count = f32x4.add(count, v128.and(f32x4.splat(1), f32x4.eq(sample, sample)));
    sum = f32x4.add(sum, kept);
    squares = f32x4.add(squares, f32x4.mul(kept, kept));
  }
  // All bits set are a NaN.
  storeMoments(
    pivot,
    count,
    v128.or(sum, f32x4.lt(count, f32x4.splat(fewest))),
    squares,
    pivots,
    means,
    variances,
  );
}

// @inline
function storeMoments(
  pivot: v128,
  count: v128,
  sum: v128,
  squares: v128,
  pivots: usize,
  means: usize,
  variances: usize,
): void {
  const mean = f32x4.div(sum, count);
  v128.store(pivots, pivot);
  v128.store(means, f32x4.add(pivot, mean));
  v128.store(
    variances,
    f32x4.div(f32x4.sub(squares, f32x4.mul(sum, mean)), f32x4.sub(count, f32x4.splat(1))),
  );
}

/**
 * Goes through the means and variances of `tiles` tiles, and keeps those within `limits`: [centre, greatest distance
 * from it, greatest variance][channel]. Adds to `sums`: [count, distances, their squares, variances, the square of this
 * call's sum of distances over its count][channel].
 */
export function sumKept(
  means: usize,
  variances: usize,
  rowBytes: usize,
  tiles: i32,
  limits: usize,
  sums: usize,
): void {
  for (let column: usize = 0; column < rowBytes; column += 16) {
    const centre = v128.load(limits + column);
    const reach = v128.load(limits + rowBytes + column);
    const greatest = v128.load(limits + 2 * rowBytes + column);
    let count = f32x4.splat(0);
    let sum = count;
    let squares = count;
    let within = count;
    for (let at = column, end = <usize>tiles * rowBytes; at < end; at += rowBytes) {
      const distance = f32x4.sub(v128.load(means + at), centre);
      const variance = v128.load(variances + at);
      const isKept = v128.and(f32x4.le(f32x4.abs(distance), reach), f32x4.le(variance, greatest));
      const kept = v128.and(distance, isKept);
      count = i32x4.sub(count, isKept);
      sum = f32x4.add(sum, kept);
      squares = f32x4.add(squares, f32x4.mul(kept, kept));
      within = f32x4.add(within, v128.and(variance, isKept));
    }
    count = f32x4.convert_i32x4_s(count);
    addTo(sums + column, count);
    addTo(sums + rowBytes + column, sum);
    addTo(sums + 2 * rowBytes + column, squares);
    addTo(sums + 3 * rowBytes + column, within);
    addTo(sums + 4 * rowBytes + column, orZero(f32x4.div(f32x4.mul(sum, sum), count)));
  }
}

// @inline
function addTo(to: usize, values: v128): void {
  v128.store(to, f32x4.add(v128.load(to), values));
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
  for (let column: usize = 0; column < rowBytes; column += 32) {
    const lowGain = v128.load(levels + column);
    const highGain = v128.load(levels + column, 16);
    const lowBaseline = baselineAt(levels + column, rowBytes, times);
    const highBaseline = baselineAt(levels + column + 16, rowBytes, times);
    for (let row = 0, at = tile + column, out = at; row < rows; row += cellRows, out += rowBytes) {
      let low = f32x4.splat(0);
      let high = low;
      for (const end = at + <usize>cellRows * rowBytes; at < end; at += rowBytes) {
        low = f32x4.add(low, f32x4.sub(v128.load(at), lowBaseline));
        high = f32x4.add(high, f32x4.sub(v128.load(at, 16), highBaseline));
      }
      v128.store(out, v128.and(f32x4.mul(low, lowGain), f32x4.eq(lowGain, lowGain)));
      v128.store(out, v128.and(f32x4.mul(high, highGain), f32x4.eq(highGain, highGain)), 16);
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
const FRACTION_BITS = 7;
const ONE: f32 = 128;

/**
 * Stores `level[row] + scale × (levelled sample − coupling × common[row])` in 4 or 8 `bits`, where a sample without weight gives
 * the level. What rounding down leaves is carried to the channel's next sample (error diffusion), starting from the
 * int16 `carries`, which are in 128ths. `byRow` is float32 [common, level][16 rows], and is overwritten.
 * It writes whole strips of 8 channels, the last first, so rows may touch.
 */
export function quantise(
  tile: usize,
  rowBytes: usize,
  rows: i32,
  levels: usize,
  time: f32,
  scale: f32,
  byRow: usize,
  carries: usize,
  bits: i32,
  to: usize,
  spectrumBytes: usize,
): void {
  for (let at = byRow; at < byRow + 64; at += 4) {
    store<f32>(at, ONE * scale * load<f32>(at));
    store<f32>(at, ROUNDER + ONE * load<f32>(at, 64), 64);
  }
  const times = f32x4.splat(time);
  const scales = f32x4.splat(ONE * scale);
  const fraction = i16x8.splat(<i16>(ONE - 1));
  // Eight channels at a time, which is what the registers hold.
  for (let strip = (<i32>spectrumBytes + bits - 1) / bits - 1; strip >= 0; strip--) {
    const column = <usize>(32 * strip);
    const lowBaseline = baselineAt(levels + column, rowBytes, times);
    const highBaseline = baselineAt(levels + column + 16, rowBytes, times);
    const lowGain = f32x4.mul(v128.load(levels + column), scales);
    const highGain = f32x4.mul(v128.load(levels + column, 16), scales);
    const lowCoupling = v128.load(levels + 3 * rowBytes + column);
    const highCoupling = v128.load(levels + 3 * rowBytes + column, 16);
    let carry = v128.load(carries + (column >> 1));
    let at = tile + column;
    let out = to + <usize>(strip * bits);
    for (let row = byRow, end = byRow + 4 * rows; row < end; row += 4, at += rowBytes, out += spectrumBytes) {
      const common = v128.load32_splat(row);
      const level = v128.load32_splat(row, 64);
      const low = fixedPoint(
        f32x4.mul(f32x4.sub(v128.load(at), lowBaseline), lowGain),
        f32x4.mul(common, lowCoupling),
        level,
      );
      const high = fixedPoint(
        f32x4.mul(f32x4.sub(v128.load(at, 16), highBaseline), highGain),
        f32x4.mul(common, highCoupling),
        level,
      );
      const sum = i16x8.add_sat_s(i16x8.narrow_i32x4_s(low, high), carry);
      carry = v128.and(sum, fraction);
      const whole = i16x8.shr_s(sum, FRACTION_BITS);
      const bytes = i8x16.narrow_i16x8_u(whole, whole);
      if (bits === 8) v128.store64_lane(out, bytes, 0);
      else v128.store32_lane(out, packNibbles(bytes), 0);
    }
  }
}

// @inline
function fixedPoint(levelled: v128, common: v128, level: v128): v128 {
  const rounded = f32x4.add(orZero(f32x4.sub(levelled, common)), level);
  // As integers, positive floats keep their order, and negative ones are negative.
  return i32x4.sub(i32x4.max_s(rounded, i32x4.splat(0)), f32x4.splat(ROUNDER));
}

// @inline
function packNibbles(bytes: v128): v128 {
  const nibbles = i8x16.min_u(bytes, i8x16.splat(15));
  const pairs = v128.or(nibbles, i16x8.shr_u(nibbles, 4));
  return v128.shuffle<u8>(pairs, pairs, 0, 2, 4, 6, 8, 10, 12, 14, 0, 2, 4, 6, 8, 10, 12, 14);
}
