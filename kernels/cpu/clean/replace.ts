/**
 * Copies spectra, in which the bits that are set in the row `mask` get the values they have in the row `fill`. `to` may
 * be `from`, and nothing past the last spectrum is written.
 */
export function replaceBits(
  from: usize,
  to: usize,
  spectrumBytes: usize,
  spectra: i32,
  mask: usize,
  fill: usize,
): void {
  for (let spectrum = 0; spectrum < spectra; spectrum++, from += spectrumBytes, to += spectrumBytes) {
    let at: usize = 0;
    for (; at + 16 <= spectrumBytes; at += 16)
      v128.store(to + at, v128.bitselect(v128.load(fill + at), v128.load(from + at), v128.load(mask + at)));
    for (; at < spectrumBytes; at++) {
      const bits = load<u8>(mask + at);
      store<u8>(to + at, (load<u8>(fill + at) & bits) | (load<u8>(from + at) & ~bits));
    }
  }
}
