/**
 * Copies `bytes` of each spectrum, possibly onto themselves, in the order of bits and bytes of a little-endian machine.
 * Each 16 bits are then XORed with `flip`. Up to 15 bytes past the last are read, and none is written.
 */
export function reorder(
  from: usize,
  fromStride: usize,
  to: usize,
  toStride: usize,
  spectra: i32,
  bytes: usize,
  bigEndianBits: i32,
  flip: i32,
): void {
  const flips = i16x8.splat(<i16>flip);
  for (let spectrum = 0; spectrum < spectra; spectrum++, from += fromStride, to += toStride) {
    let at: usize = 0;
    for (; at + 16 <= bytes; at += 16)
      v128.store(to + at, v128.xor(littleEndian(v128.load(from + at), bigEndianBits), flips));
    if (at < bytes)
      storeBytes(to + at, v128.xor(littleEndian(v128.load(from + at), bigEndianBits), flips), bytes - at);
  }
}

// @inline
function littleEndian(bytes: v128, bits: i32): v128 {
  if (bits === 8) return bytes;
  if (bits === 16) return i8x16.shuffle(bytes, bytes, 1, 0, 3, 2, 5, 4, 7, 6, 9, 8, 11, 10, 13, 12, 15, 14);
  if (bits === 32) return i8x16.shuffle(bytes, bytes, 3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15, 14, 13, 12);
  let swapped = swapFields(bytes, 4, 0x0f);
  if (bits < 4) swapped = swapFields(swapped, 2, 0x33);
  return bits < 2 ? swapFields(swapped, 1, 0x55) : swapped;
}

// @inline
function swapFields(bytes: v128, width: i32, lowFields: i8): v128 {
  return v128.bitselect(i16x8.shr_u(bytes, width), i16x8.shl(bytes, width), i8x16.splat(lowFields));
}

function storeBytes(to: usize, vector: v128, count: usize): void {
  for (let at: usize = 0; at < count; at++) {
    const half = at < 8 ? i64x2.extract_lane(vector, 0) : i64x2.extract_lane(vector, 1);
    store<u8>(to + at, <u8>(half >> <i64>(8 * (at & 7))));
  }
}

/**
 * Writes, or adds to what is there, `((sample − zero) × scale + offset) × weight` as f32 [spectrum][channel]. Samples
 * are unsigned or f32, in the order that `reorder` leaves. The three arrays are f32 [channel]. All are read up to
 * 3 channels past their end.
 */
export function calibrate(
  from: usize,
  fromStride: usize,
  to: usize,
  spectra: i32,
  channels: usize,
  bits: i32,
  zero: f32,
  scales: usize,
  offsets: usize,
  weights: usize,
  isAdded: bool,
): void {
  const rowBytes: usize = channels << 2;
  const zeros = f32x4.splat(zero);
  // Lanes cannot be shifted by different amounts, so each masks its own narrow sample and is then scaled down.
  const places = i32x4(1, 1 << bits, 1 << (2 * bits), 1 << (3 * bits));
  const masks = i32x4.mul(places, i32x4.splat((1 << bits) - 1));
  const shifts = f32x4.div(f32x4.splat(1), f32x4.convert_i32x4_s(places));
  for (let spectrum = 0; spectrum < spectra; spectrum++, from += fromStride, to += rowBytes) {
    for (let at: usize = 0; at < rowBytes; at += 16) {
      const samples = f32x4.sub(fourSamples(from, at >> 2, bits, masks, shifts), zeros);
      const scaled = f32x4.add(f32x4.mul(samples, v128.load(scales + at)), v128.load(offsets + at));
      let values = f32x4.mul(scaled, v128.load(weights + at));
      if (isAdded) values = f32x4.add(values, v128.load(to + at));
      if (at + 16 <= rowBytes) v128.store(to + at, values);
      else storeBytes(to + at, values, rowBytes - at);
    }
  }
}

// @inline
function fourSamples(from: usize, channel: usize, bits: i32, masks: v128, shifts: v128): v128 {
  if (bits === 8)
    return f32x4.convert_i32x4_s(
      i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(from + channel))),
    );
  if (bits === 32) return v128.load(from + 4 * channel);
  if (bits === 16) return f32x4.convert_i32x4_s(v128.load16x4_u(from + 2 * channel));
  const bit = channel * <usize>bits;
  const word = i32x4.splat(<i32>load<u16>(from + (bit >> 3)) >> <i32>(bit & 7));
  return f32x4.mul(f32x4.convert_i32x4_s(v128.and(word, masks)), shifts);
}
