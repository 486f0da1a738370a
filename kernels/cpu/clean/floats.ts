// These work on rows of float32 and touch nothing past a row's end.

/** Stores each row's sum as a float64. */
export function sumRows(from: usize, rowBytes: usize, rows: i32, sums: usize): void {
  for (let row = 0; row < rows; row++, sums += 8) {
    const end = from + rowBytes;
    let a = f32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (; from + 64 <= end; from += 64) {
      a = f32x4.add(a, v128.load(from));
      b = f32x4.add(b, v128.load(from, 16));
      c = f32x4.add(c, v128.load(from, 32));
      d = f32x4.add(d, v128.load(from, 48));
    }
    const pair = f64x2.add(f64x2.add(folded(a), folded(b)), f64x2.add(folded(c), folded(d)));
    let sum = f64x2.extract_lane(pair, 0) + f64x2.extract_lane(pair, 1);
    for (; from < end; from += 4) sum += <f64>load<f32>(from);
    store<f64>(sums, sum);
  }
}

// @inline
function folded(values: v128): v128 {
  const high = v128.shuffle<f32>(values, values, 2, 3, 0, 1);
  return f64x2.add(f64x2.promote_low_f32x4(values), f64x2.promote_low_f32x4(high));
}

/** Adds `rows` rows of `bytes` each, `fromStride` apart, to rows that are `toStride` apart: 0 adds all to one. */
export function addRows(
  from: usize,
  fromStride: usize,
  rows: i32,
  bytes: usize,
  to: usize,
  toStride: usize,
): void {
  for (let row = 0; row < rows; row++, from += fromStride, to += toStride) {
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16)
      v128.store(to + at, f32x4.add(v128.load(to + at), v128.load(from + at)));
    for (; at < bytes; at += 4) store<f32>(to + at, load<f32>(to + at) + load<f32>(from + at));
  }
}

/** Takes `weights[channel] × amounts[row]` off each sample. `amounts` are float64. */
export function subtractWeighted(
  to: usize,
  rowBytes: usize,
  rows: i32,
  weights: usize,
  amounts: usize,
): void {
  for (let row = 0; row < rows; row++, to += rowBytes, amounts += 8) {
    const amount = <f32>load<f64>(amounts);
    const spread = f32x4.splat(amount);
    let at: usize = 0;
    for (; at + 16 <= rowBytes; at += 16) {
      v128.store(to + at, f32x4.sub(v128.load(to + at), f32x4.mul(v128.load(weights + at), spread)));
    }
    for (; at < rowBytes; at += 4) store<f32>(to + at, load<f32>(to + at) - load<f32>(weights + at) * amount);
  }
}
