/** Sets a byte of `flags` to 1 for each spectrum that equals the one before. That before the first is at `previous`. */
export function markRepeats(
  previous: usize,
  from: usize,
  spectrumBytes: usize,
  spectra: i32,
  flags: usize,
): void {
  for (let spectrum = 0; spectrum < spectra; spectrum++, previous = from, from += spectrumBytes) {
    let at: usize = 0;
    while (at + 8 <= spectrumBytes && load<u64>(from + at) === load<u64>(previous + at)) at += 8;
    if (at + 8 > spectrumBytes)
      while (at < spectrumBytes && load<u8>(from + at) === load<u8>(previous + at)) at++;
    store<u8>(flags + spectrum, at === spectrumBytes ? 1 : 0);
  }
}

/**
 * Stores, as a float64, the sum of each spectrum's samples of up to 8 bits. Only the bits that are set in the row
 * `mask` count, and `flip` is xor-ed into bytes first.
 */
export function sumPacked(
  bits: i32,
  flip: i32,
  mask: usize,
  from: usize,
  spectrumBytes: usize,
  spectra: i32,
  sums: usize,
): void {
  const flips = i8x16.splat(<i8>flip);
  const nibble = i8x16.splat(15);
  let sumOf = i8x16(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
  if (bits === 2) sumOf = i8x16(0, 1, 2, 3, 1, 2, 3, 4, 2, 3, 4, 5, 3, 4, 5, 6);
  if (bits === 1) sumOf = i8x16(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4);
  for (let spectrum = 0; spectrum < spectra; spectrum++, from += spectrumBytes, sums += 8) {
    let sum = i32x4.splat(0);
    for (let at: usize = 0; at < spectrumBytes; at += 16) {
      let bytes = v128.and(v128.xor(v128.load(from + at), flips), v128.load(mask + at));
      if (bits < 8) {
        const high = v128.and(i16x8.shr_u(bytes, 4), nibble);
        bytes = i8x16.add(i8x16.swizzle(sumOf, v128.and(bytes, nibble)), i8x16.swizzle(sumOf, high));
      }
      sum = i32x4.add(sum, i32x4.extadd_pairwise_i16x8_s(i16x8.extadd_pairwise_i8x16_u(bytes)));
    }
    sum = i32x4.add(sum, v128.shuffle<u32>(sum, sum, 2, 3, 0, 1));
    store<f64>(sums, <f64>(i32x4.extract_lane(sum, 0) + i32x4.extract_lane(sum, 1)));
  }
}
