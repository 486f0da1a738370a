/**
 * Adds up to 256 spectra, column by column, onto the float64 `sums`. It works on the strips of 16 bytes from
 * `firstStrip` up to `endStrip`, so it reads up to 15 bytes past a spectrum, and `sums` must have room for whole strips.
 * `flip` is xor-ed into bytes.
 */
export function addSpectra(
  bits: i32,
  flip: i32,
  from: usize,
  spectrumBytes: usize,
  spectra: usize,
  firstStrip: usize,
  endStrip: usize,
  sums: usize,
): void {
  const stripColumns = <usize>(128 / bits);
  for (let strip = firstStrip; strip < endStrip; strip++) {
    const first = from + 16 * strip;
    const end = first + spectra * spectrumBytes;
    const to = sums + 8 * strip * stripColumns;
    if (bits === 32) addFloats(first, end, spectrumBytes, to);
    else if (bits === 16) addWords(first, end, spectrumBytes, to);
    else addPacked(bits, flip, first, end, spectrumBytes, to);
  }
}

function addFloats(first: usize, end: usize, stride: usize, to: usize): void {
  let low = v128.load(to);
  let high = v128.load(to, 16);
  for (let at = first; at < end; at += stride) {
    low = f64x2.add(low, f64x2.promote_low_f32x4(v128.load64_zero(at)));
    high = f64x2.add(high, f64x2.promote_low_f32x4(v128.load64_zero(at, 8)));
  }
  v128.store(to, low);
  v128.store(to, high, 16);
}

function addWords(first: usize, end: usize, stride: usize, to: usize): void {
  let low = i32x4.splat(0);
  let high = low;
  for (let at = first; at < end; at += stride) {
    low = i32x4.add(low, v128.load16x4_u(at));
    high = i32x4.add(high, v128.load16x4_u(at, 8));
  }
  addLanes(low, to, 8);
  addLanes(high, to + 32, 8);
}

/** One round for each of the samples in a byte. */
function addPacked(bits: i32, flip: i32, first: usize, end: usize, stride: usize, to: usize): void {
  const largest = (1 << bits) - 1;
  const mask = i8x16.splat(<i8>largest);
  const flips = i8x16.splat(<i8>flip);
  const step = <usize>(64 / bits);
  for (let shift = 0; shift < 8; shift += bits, to += 8) {
    let low = i16x8.splat(0);
    let high = low;
    for (let at = first; at < end; at += stride) {
      const samples = v128.and(i16x8.shr_u(v128.xor(v128.load(at), flips), shift), mask);
      low = i16x8.add(low, i16x8.extend_low_i8x16_u(samples));
      high = i16x8.add(high, i16x8.extend_high_i8x16_u(samples));
    }
    addLanes(i32x4.extend_low_i16x8_u(low), to, step);
    addLanes(i32x4.extend_high_i16x8_u(low), to + 4 * step, step);
    addLanes(i32x4.extend_low_i16x8_u(high), to + 8 * step, step);
    addLanes(i32x4.extend_high_i16x8_u(high), to + 12 * step, step);
  }
}

// @inline
function addLanes(lanes: v128, to: usize, step: usize): void {
  store<f64>(to, load<f64>(to) + <f64>i32x4.extract_lane(lanes, 0));
  store<f64>(to + step, load<f64>(to + step) + <f64>i32x4.extract_lane(lanes, 1));
  store<f64>(to + 2 * step, load<f64>(to + 2 * step) + <f64>i32x4.extract_lane(lanes, 2));
  store<f64>(to + 3 * step, load<f64>(to + 3 * step) + <f64>i32x4.extract_lane(lanes, 3));
}
