// Sums of samples of up to 8 bits, as they are packed. A spectrum is whole vectors, and `flip` is xor-ed into its bytes.

/** Stores each spectrum's total as a float64. */
export function sumPackedRows(
  bits: i32,
  flip: i32,
  from: usize,
  spectrumBytes: usize,
  rows: i32,
  totals: usize,
): void {
  const flips = i8x16.splat(<i8>flip);
  const largest = (1 << bits) - 1;
  const mask = i8x16.splat(<i8>largest);
  for (let row = 0; row < rows; row++, totals += 8) {
    let sums = i32x4.splat(0);
    for (const end = from + spectrumBytes; from < end; ) {
      let pairs = i16x8.splat(0);
      // 128 pairs of bytes fit in 16 bits.
      const stop = min(end, from + 128 * 16);
      if (bits === 8) {
        for (; from < stop; from += 16)
          pairs = i16x8.add(pairs, i16x8.extadd_pairwise_i8x16_u(v128.xor(v128.load(from), flips)));
      }
      for (; from < stop; from += 16) {
        let bytes = i8x16.splat(0);
        for (let shift = 0; shift < 8; shift += bits)
          bytes = i8x16.add(bytes, v128.and(i16x8.shr_u(v128.load(from), shift), mask));
        pairs = i16x8.add(pairs, i16x8.extadd_pairwise_i8x16_u(bytes));
      }
      sums = i32x4.add(sums, i32x4.extadd_pairwise_i16x8_u(pairs));
    }
    sums = i32x4.add(sums, v128.shuffle<u32>(sums, sums, 2, 3, 0, 1));
    store<f64>(totals, <f64>(i32x4.extract_lane(sums, 0) + i32x4.extract_lane(sums, 1)));
  }
}

/** Adds up to 257 spectra to `sums`, which is u32 [vector][sample of a byte][even bytes, then odd ones]. */
export function addPackedColumns(
  bits: i32,
  flip: i32,
  from: usize,
  spectrumBytes: usize,
  rows: usize,
  sums: usize,
): void {
  const flips = i8x16.splat(<i8>flip);
  const largest = (1 << bits) - 1;
  const mask = i16x8.splat(<i16>largest);
  const end = from + rows * spectrumBytes;
  for (const stop = from + spectrumBytes; from < stop; from += 16) {
    for (let shift = 0; shift < 8; shift += bits, sums += 64) {
      let even = i16x8.splat(0);
      let odd = even;
      if (bits === 8) {
        for (let at = from; at < end; at += spectrumBytes) {
          const bytes = v128.xor(v128.load(at), flips);
          even = i16x8.add(even, v128.and(bytes, mask));
          odd = i16x8.add(odd, i16x8.shr_u(bytes, 8));
        }
      } else {
        for (let at = from; at < end; at += spectrumBytes) {
          const bytes = i16x8.shr_u(v128.load(at), shift);
          even = i16x8.add(even, v128.and(bytes, mask));
          odd = i16x8.add(odd, v128.and(i16x8.shr_u(bytes, 8), mask));
        }
      }
      addWidened(sums, even);
      addWidened(sums + 32, odd);
    }
  }
}

// @inline
function addWidened(to: usize, sums: v128): void {
  v128.store(to, i32x4.add(v128.load(to), i32x4.extend_low_i16x8_u(sums)));
  v128.store(to, i32x4.add(v128.load(to, 16), i32x4.extend_high_i16x8_u(sums)), 16);
}
