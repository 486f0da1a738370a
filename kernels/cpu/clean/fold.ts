/**
 * Moves one segment's three sums (see measure.ts) into four float64 arrays, twice `sumsBytes` apart from `totals`
 * on. The fourth gathers the squares of the segments' sums.
 */
export function foldSums(isFloat: bool, sums: usize, sumsBytes: usize, totals: usize): void {
  const apart = sumsBytes << 1;
  for (const end = sums + sumsBytes; sums < end; sums += 8, totals += 16) {
    const sum = take(isFloat, sums);
    add(totals, sum);
    add(totals + apart, take(isFloat, sums + sumsBytes));
    add(totals + 2 * apart, take(isFloat, sums + 2 * sumsBytes));
    add(totals + 3 * apart, f64x2.mul(sum, sum));
  }
}

// @inline
function take(isFloat: bool, from: usize): v128 {
  const pair = v128.load64_zero(from);
  store<u64>(from, 0);
  return isFloat ? f64x2.promote_low_f32x4(pair) : f64x2.convert_low_i32x4_u(pair);
}

// @inline
function add(to: usize, values: v128): void {
  v128.store(to, f64x2.add(v128.load(to), values));
}
