/** In place, gives the bits that are set in the row `mask` the values they have in the row `fill`. */
export function replaceBits(at: usize, spectrumBytes: usize, spectra: i32, mask: usize, fill: usize): void {
  for (let spectrum = 0; spectrum < spectra; spectrum++, at += spectrumBytes) {
    for (let column: usize = 0; column < spectrumBytes; column += 16) {
      const kept = v128.load(at + column);
      v128.store(at + column, v128.bitselect(v128.load(fill + column), kept, v128.load(mask + column)));
    }
  }
}
