// The codes of src/backends/kernels.ts.
export const U8 = 0;
export const U16 = 1;
export const U32 = 2;
export const F32 = 3;

/** A pair of lanes is `from × 4 + to`. */
export const U8_TO_U8 = U8 * 4 + U8;
export const U8_TO_U16 = U8 * 4 + U16;
export const U8_TO_U32 = U8 * 4 + U32;
export const U8_TO_F32 = U8 * 4 + F32;
export const U16_TO_U16 = U16 * 4 + U16;
export const U16_TO_U32 = U16 * 4 + U32;
export const U16_TO_F32 = U16 * 4 + F32;
export const U32_TO_U32 = U32 * 4 + U32;
export const U32_TO_F32 = U32 * 4 + F32;
export const F32_TO_F32 = F32 * 4 + F32;

/** Four samples, each in 32 bits. */
export function loadFour<T>(at: usize): v128 {
  if (sizeof<T>() === 1) return i32x4.extend_low_i16x8_u(i16x8.extend_low_i8x16_u(v128.load32_zero(at)));
  if (sizeof<T>() === 2) return v128.load16x4_u(at);
  return v128.load(at);
}

/** Adds what `loadFour` gave. */
export function addFour<T>(a: v128, b: v128): v128 {
  return isFloat<T>() ? f32x4.add(a, b) : i32x4.add(a, b);
}

/** The lanes of the low halves of `a` and `b`, in turn. */
export function zipLow<T>(a: v128, b: v128): v128 {
  if (sizeof<T>() === 1) return i8x16.shuffle(a, b, 0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
  if (sizeof<T>() === 2) return v128.shuffle<u16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
  return v128.shuffle<u32>(a, b, 0, 4, 1, 5);
}

export function zipHigh<T>(a: v128, b: v128): v128 {
  if (sizeof<T>() === 1)
    return i8x16.shuffle(a, b, 8, 24, 9, 25, 10, 26, 11, 27, 12, 28, 13, 29, 14, 30, 15, 31);
  if (sizeof<T>() === 2) return v128.shuffle<u16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
  return v128.shuffle<u32>(a, b, 2, 6, 3, 7);
}
