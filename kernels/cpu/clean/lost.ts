const PATCH_SPECTRA = 8;

/**
 * Looks at packed samples in patches of 8 spectra × 16 bytes, and lists as uint32 [spectrum, byte] those in which
 * elements of `size` bytes repeat: one for 8 spectra, 4 side by side for 3, or 8 (5 floats) along one. Returns the count.
 */
export function markConstant(
  size: i32,
  from: usize,
  spectrumBytes: usize,
  spectra: i32,
  patches: usize,
): i32 {
  if (size === 1) return mark<u8>(from, spectrumBytes, spectra, patches);
  if (size === 2) return mark<u16>(from, spectrumBytes, spectra, patches);
  return mark<u32>(from, spectrumBytes, spectra, patches);
}

function mark<T>(from: usize, stride: usize, spectra: i32, patches: usize): i32 {
  const size = <i32>sizeof<T>();
  let count = 0;
  for (let first = 0; first < spectra; first += PATCH_SPECTRA) {
    const rows = min(PATCH_SPECTRA, spectra - first);
    for (let byte: usize = 0; byte < stride; byte += 16) {
      let at = from + <usize>first * stride + byte;
      let before = v128.load(first > 0 ? at - stride : at);
      let lastRepeats = 0;
      let always = 0xffff;
      let found = 0;
      for (let row = 0; row < rows; row++, at += stride) {
        const values = v128.load(at);
        const repeats = i8x16.bitmask(v128.eq<T>(values, before));
        const along = i8x16.bitmask(v128.eq<T>(values, v128.load(at + size)));
        const four = runsOfFour(along, size);
        found |= runsOfFour(repeats & lastRepeats, size) | (size === 4 ? four : four & (four >> (3 * size)));
        always &= repeats;
        lastRepeats = first + row > 0 ? repeats : 0;
        before = values;
      }
      if (rows === PATCH_SPECTRA) found |= always;
      if (!found) continue;
      store<u32>(patches + 8 * count, first);
      store<u32>(patches + 8 * count++, <u32>byte, 4);
    }
  }
  return count;
}

// @inline
function runsOfFour(bits: i32, size: i32): i32 {
  const two = bits & (bits >> size);
  return two & (two >> (2 * size));
}
