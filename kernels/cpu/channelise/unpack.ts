/** Looks each byte up in `table`, which is f32 [byte][8 / bits]. */
export function decode(from: usize, bytes: usize, bits: i32, table: usize, to: usize): void {
  const end = from + bytes;
  if (bits === 8) {
    for (; from < end; from++, to += 4) store<u32>(to, load<u32>(table + 4 * <usize>load<u8>(from)));
  } else if (bits === 4) {
    for (; from < end; from++, to += 8) store<u64>(to, load<u64>(table + 8 * <usize>load<u8>(from)));
  } else if (bits === 2) {
    for (; from < end; from++, to += 16) v128.store(to, v128.load(table + 16 * <usize>load<u8>(from)));
  } else {
    for (; from < end; from++, to += 32) {
      const entry = table + 32 * <usize>load<u8>(from);
      v128.store(to, v128.load(entry));
      v128.store(to, v128.load(entry, 16), 16);
    }
  }
}

// @inline
function lanesAt(at: usize, laneStride: usize): v128 {
  const two = v128.load32_lane(at + laneStride, v128.load32_zero(at), 1);
  return v128.load32_lane(at + 3 * laneStride, v128.load32_lane(at + 2 * laneStride, two, 2), 3);
}

/**
 * From f32 [lane][row][point][column] to points [row][column][point]. A point's second part, `partStride` on, is the
 * imaginary part or, for real data, the next sample.
 */
export function gather(
  from: usize,
  laneStride: usize,
  rows: usize,
  points: usize,
  columns: usize,
  partStride: usize,
  to: usize,
): void {
  const pointStride = columns * 8;
  const columnStride: usize = partStride === 4 ? 8 : 4;
  for (let row: usize = 0; row < rows; row++, from += points * pointStride) {
    for (let column: usize = 0; column < columns; column++) {
      let at = from + column * columnStride;
      const end = to + 32 * points;
      if (partStride === 4) {
        for (; to < end; to += 32, at += pointStride) {
          const early = v128.load64_lane(at + laneStride, v128.load64_zero(at), 1);
          const late = v128.load64_lane(at + 3 * laneStride, v128.load64_zero(at + 2 * laneStride), 1);
          v128.store(to, f32x4.shuffle(early, late, 0, 2, 4, 6));
          v128.store(to, f32x4.shuffle(early, late, 1, 3, 5, 7), 16);
        }
      } else {
        for (; to < end; to += 32, at += pointStride) {
          v128.store(to, lanesAt(at, laneStride));
          v128.store(to, lanesAt(at + partStride, laneStride), 16);
        }
      }
    }
  }
}

/**
 * The polyphase filter: row r of points [row][column][point] becomes the weighted sum of rows r to r + `taps` − 1.
 * `window` is f32 [tap][point][part].
 */
export function applyTaps(
  data: usize,
  rows: usize,
  columns: usize,
  points: usize,
  taps: usize,
  window: usize,
): void {
  const rowStride = columns * points * 32;
  for (let run: usize = 0; run < rows * columns; run++) {
    for (let point: usize = 0; point < points; point++, data += 32) {
      let re = f32x4.splat(0);
      let im = f32x4.splat(0);
      for (let tap: usize = 0; tap < taps; tap++) {
        const weight = window + 8 * (tap * points + point);
        const at = data + tap * rowStride;
        re = f32x4.add(re, f32x4.mul(v128.load(at), v128.load32_splat(weight)));
        im = f32x4.add(im, f32x4.mul(v128.load(at, 16), v128.load32_splat(weight, 4)));
      }
      v128.store(data, re);
      v128.store(data, im, 16);
    }
  }
}
