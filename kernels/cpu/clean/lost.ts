const PATCH_SPECTRA = 8;

/**
 * Looks at packed samples in patches of 8 spectra × 16 bytes, and lists as uint32 [spectrum, byte] those in which
 * elements of `size` bytes repeat: one in all its spectra, four side by side in three, or nine (five floats) along one.
 * Returns the count.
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
  let count = 0;
  for (let first = 0; first < spectra; first += PATCH_SPECTRA) {
    const rows = min(PATCH_SPECTRA, spectra - first);
    for (let byte: usize = 0; byte < stride; byte += 16) {
      let at = from + <usize>first * stride + byte;
      let before = first > 0 ? v128.load(at - stride) : v128.not(v128.load(at));
      let found = i32x4.splat(0);
      let changes = found;
      let lastChange = v128.not(found);
      for (const end = at + <usize>rows * stride; at < end; at += stride) {
        const values = v128.load(at);
        const change = v128.xor(values, before);
        const along = v128.xor(values, v128.load(at + sizeof<T>()));
        found = v128.or(
          found,
          v128.or(areZero(v128.or(change, lastChange), 4 * sizeof<T>()), areZero(along, 8 * sizeof<T>())),
        );
        changes = v128.or(changes, change);
        lastChange = change;
        before = values;
      }
      if (!v128.any_true(v128.or(found, v128.eq<T>(changes, i32x4.splat(0))))) continue;
      store<u32>(patches + 8 * count, first);
      store<u32>(patches + 8 * count++, <u32>byte, 4);
    }
  }
  return count;
}

/** Marks each run of `bytes` zero bytes, or of 16, that lies on a multiple of its length. */
// @inline
function areZero(values: v128, bytes: usize): v128 {
  const zero = i32x4.splat(0);
  if (bytes === 4) return i32x4.eq(values, zero);
  return i64x2.eq(bytes === 8 ? values : v128.or(values, v128.shuffle<u64>(values, values, 1, 0)), zero);
}
