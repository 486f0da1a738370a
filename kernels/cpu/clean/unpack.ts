/** Turns `[spectrum][column]` of any sample type into float32, with rows `rowBytes` apart. */
export function unpackRows(
  bits: i32,
  isSigned: bool,
  from: usize,
  spectrumBytes: usize,
  spectra: i32,
  to: usize,
  rowBytes: usize,
): void {
  for (let spectrum = 0; spectrum < spectra; spectrum++, from += spectrumBytes, to += rowBytes) {
    const end = from + spectrumBytes;
    if (bits === 32) copyFloats(from, end, to);
    else if (bits === 16) unpackWords(from, end, to);
    else if (isSigned) unpackSignedBytes(from, end, to);
    else unpackFields(bits, from, end, to);
  }
}

function copyFloats(from: usize, end: usize, to: usize): void {
  for (; from < end; from += 16, to += 16) v128.store(to, v128.load(from));
}

function unpackWords(from: usize, end: usize, to: usize): void {
  for (; from < end; from += 8, to += 16) v128.store(to, f32x4.convert_i32x4_s(v128.load16x4_u(from)));
}

function unpackSignedBytes(from: usize, end: usize, to: usize): void {
  for (; from < end; from += 8, to += 32) {
    const words = v128.load8x8_s(from);
    v128.store(to, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_s(words)));
    v128.store(to, f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_s(words)), 16);
  }
}

/** Lanes cannot be shifted by different amounts, so each masks its own sample and is then scaled down. */
function unpackFields(bits: i32, from: usize, end: usize, to: usize): void {
  const largest = (1 << bits) - 1;
  if (bits === 8) {
    for (; from < end; from += 8, to += 32) {
      const words = v128.load8x8_u(from);
      v128.store(to, f32x4.convert_i32x4_s(i32x4.extend_low_i16x8_u(words)));
      v128.store(to, f32x4.convert_i32x4_s(i32x4.extend_high_i16x8_u(words)), 16);
    }
    return;
  }
  const places = i32x4(1, 1 << bits, 1 << (2 * bits), 1 << (3 * bits));
  const masks = i32x4.mul(places, i32x4.splat(largest));
  const scales = f32x4.div(f32x4.splat(1), f32x4.convert_i32x4_s(places));
  if (bits === 4) {
    for (; from < end; from += 4, to += 32) {
      const word = v128.load32_splat(from);
      storeFields(to, word, masks, scales);
      storeFields(to + 16, i32x4.shr_u(word, 16), masks, scales);
    }
    return;
  }
  for (; from < end; from += 2 * bits, to += 64) {
    const word = v128.load32_splat(from);
    storeFields(to, word, masks, scales);
    storeFields(to + 16, i32x4.shr_u(word, 4 * bits), masks, scales);
    storeFields(to + 32, i32x4.shr_u(word, 8 * bits), masks, scales);
    storeFields(to + 48, i32x4.shr_u(word, 12 * bits), masks, scales);
  }
}

// @inline
function storeFields(to: usize, word: v128, masks: v128, scales: v128): void {
  v128.store(to, f32x4.mul(f32x4.convert_i32x4_s(v128.and(word, masks)), scales));
}
