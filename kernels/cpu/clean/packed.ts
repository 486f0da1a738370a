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
