// Loops over one channel of a cut-out: f32 `sums`, and the `counts` of their samples. `weights` are f32 ones and zeros.

// @inline
function total(lanes: v128): f32 {
  const pairs = f32x4.add(lanes, f32x4.shuffle(lanes, lanes, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

/**
 * Gives the samples zero mean and unit variance in the bins of weight 1, or blanks a channel that has under
 * `fewestBins` of those or is constant. `bins` is a multiple of 4. With `isWhite`, the variance is that of
 * the steps from bin to bin, which drift does not raise.
 */
export function standardise(
  sums: usize,
  counts: usize,
  weights: usize,
  bins: usize,
  fewestBins: f32,
  isWhite: bool,
): void {
  const zero = f32x4.splat(0);
  const one = f32x4.splat(1);
  let sum = zero;
  let samples = zero;
  let used = zero;
  let squares = zero;
  for (let at: usize = 0; at < 4 * bins; at += 16) {
    const count = f32x4.mul(v128.load(weights + at), v128.load(counts + at));
    sum = f32x4.add(sum, f32x4.mul(v128.load(weights + at), v128.load(sums + at)));
    samples = f32x4.add(samples, count);
    used = f32x4.add(used, f32x4.pmin(count, one));
  }
  // On a large offset this mean is rounded, so the mean of what it leaves is taken off too.
  const rough = f32x4.splat(total(sum) / total(samples));
  sum = zero;
  for (let at: usize = 0; at < 4 * bins; at += 16) {
    const count = v128.load(counts + at);
    const residual = f32x4.sub(v128.load(sums + at), f32x4.mul(rough, count));
    const weighted = f32x4.mul(residual, v128.load(weights + at));
    v128.store(sums + at, residual);
    sum = f32x4.add(sum, weighted);
    squares = f32x4.add(squares, f32x4.div(f32x4.mul(weighted, residual), f32x4.pmax(count, one)));
  }
  const mean = total(sum) / total(samples);
  // The reciprocal of a variance from n bins is too high by (n − 1) / (n − 3).
  const gain = isWhite
    ? <f32>1 / sqrt<f32>(stepVariance(sums, counts, weights, bins))
    : sqrt<f32>((total(used) - 3) / (total(squares) - mean * total(sum)));
  const isLive = total(used) >= fewestBins && gain < Infinity;
  for (let at: usize = 0; at < 4 * bins; at += 16) {
    const centred = f32x4.sub(v128.load(sums + at), f32x4.mul(f32x4.splat(mean), v128.load(counts + at)));
    v128.store(sums + at, isLive ? f32x4.mul(centred, f32x4.splat(gain)) : zero);
    if (!isLive) v128.store(counts + at, zero);
  }
}

function stepVariance(sums: usize, counts: usize, weights: usize, bins: usize): f32 {
  const one = f32x4.splat(1);
  let squares = f32x4.splat(0);
  let pairs = squares;
  for (let at: usize = 0; at + 16 < 4 * bins; at += 16) {
    const count = v128.load(counts + at);
    const next = v128.load(counts + at, 4);
    const both = f32x4.mul(count, next);
    const weight = f32x4.mul(
      f32x4.mul(v128.load(weights + at), v128.load(weights + at, 4)),
      f32x4.pmin(both, one),
    );
    const step = f32x4.sub(f32x4.mul(v128.load(sums + at), next), f32x4.mul(v128.load(sums + at, 4), count));
    const variance = f32x4.pmax(f32x4.mul(both, f32x4.add(count, next)), one);
    squares = f32x4.add(squares, f32x4.mul(f32x4.mul(weight, step), f32x4.div(step, variance)));
    pairs = f32x4.add(pairs, weight);
  }
  return total(squares) / total(pairs);
}

/** `to[k] += from[k] × factors[k]` for `length` floats. */
export function addProducts(to: usize, from: usize, factors: usize, length: usize): void {
  let at: usize = 0;
  for (; at + 16 <= 4 * length; at += 16)
    v128.store(
      to + at,
      f32x4.add(v128.load(to + at), f32x4.mul(v128.load(from + at), v128.load(factors + at))),
    );
  for (; at < 4 * length; at += 4)
    store<f32>(to + at, load<f32>(to + at) + load<f32>(from + at) * load<f32>(factors + at));
}

/**
 * Takes off the samples the multiple of `levels`, less their mean, that fits them best in the bins of weight 1. A prior
 * with this `precision` holds that multiple near 0. `bins` is a multiple of 4.
 */
export function regress(
  sums: usize,
  counts: usize,
  weights: usize,
  levels: usize,
  bins: usize,
  precision: f32,
): void {
  let samples = f32x4.splat(0);
  let sum = samples;
  let squares = samples;
  let products = samples;
  for (let at: usize = 0; at < 4 * bins; at += 16) {
    const count = f32x4.mul(v128.load(weights + at), v128.load(counts + at));
    samples = f32x4.add(samples, count);
    sum = f32x4.add(sum, f32x4.mul(count, v128.load(levels + at)));
  }
  if (total(samples) === 0) return;
  const mean = f32x4.splat(total(sum) / total(samples));
  for (let at: usize = 0; at < 4 * bins; at += 16) {
    const level = f32x4.sub(v128.load(levels + at), mean);
    const weighted = f32x4.mul(level, v128.load(weights + at));
    squares = f32x4.add(squares, f32x4.mul(f32x4.mul(weighted, level), v128.load(counts + at)));
    products = f32x4.add(products, f32x4.mul(weighted, v128.load(sums + at)));
  }
  const response = total(products) / (total(squares) + precision);
  if (!(abs<f32>(response) < Infinity)) return;
  for (let at: usize = 0; at < 4 * bins; at += 16) {
    const fitted = f32x4.mul(f32x4.splat(response), f32x4.sub(v128.load(levels + at), mean));
    v128.store(sums + at, f32x4.sub(v128.load(sums + at), f32x4.mul(fitted, v128.load(counts + at))));
  }
}
