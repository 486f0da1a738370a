import { storeProduct } from './fft';

/**
 * Takes `bins` points from `data` at u32 `places`, and writes their conjugates times complex f32 `chirp`, which is
 * conjugated already. A forward FFT of those has the power of the inverse one.
 */
export function dechirp(data: usize, places: usize, bins: usize, chirp: usize, to: usize): void {
  for (let bin: usize = 0; bin < bins; bin++) {
    const at = data + load<usize>(places + 4 * bin);
    storeProduct(to + 32 * bin, v128.load(at), f32x4.neg(v128.load(at, 16)), chirp + 8 * bin);
  }
}

/**
 * Adds the power of points to `power`, f32 [row][channel][lane], and to `totals`, f32 [channel][lane]. `bins` is
 * u32 [bin][place in a row of `data`, place in a row of `power`], `rowPlaces` u32 [row] and `weights` f32 [row][lane].
 */
export function detect(
  data: usize,
  bins: usize,
  binCount: usize,
  rowPlaces: usize,
  weights: usize,
  rows: usize,
  power: usize,
  powerStride: usize,
  totals: usize,
): void {
  for (const end = bins + 8 * binCount; bins < end; bins += 8) {
    const from = data + load<usize>(bins);
    const channel = load<usize>(bins, 4);
    let total = v128.load(totals + channel);
    for (let row: usize = 0, to = power + channel; row < rows; row++, to += powerStride) {
      const at = from + load<usize>(rowPlaces + 4 * row);
      const re = v128.load(at);
      const im = v128.load(at, 16);
      const squares = f32x4.add(f32x4.mul(re, re), f32x4.mul(im, im));
      const value = f32x4.mul(squares, v128.load(weights + 16 * row));
      v128.store(to, f32x4.add(v128.load(to), value));
      total = f32x4.add(total, value);
    }
    v128.store(totals + channel, total);
  }
}

/**
 * Adds `power` to f32 [spectrum][channel] in order of time, and clears it. Row r of lane l is sample
 * `first` + l·`rows` + r of the spectra, each of which adds `integration`; those outside 0 to `samples` are left out.
 * `channels` is a multiple of 4.
 */
export function integrate(
  power: usize,
  powerStride: usize,
  rows: i32,
  channels: usize,
  first: i32,
  samples: i32,
  integration: i32,
  spectra: usize,
): void {
  for (let row = 0; row < rows; row++) {
    for (let at = power + <usize>row * powerStride, end = at + 16 * channels; at < end; at += 64) {
      const low01 = f32x4.shuffle(v128.load(at), v128.load(at, 16), 0, 4, 1, 5);
      const high01 = f32x4.shuffle(v128.load(at), v128.load(at, 16), 2, 6, 3, 7);
      const low23 = f32x4.shuffle(v128.load(at, 32), v128.load(at, 48), 0, 4, 1, 5);
      const high23 = f32x4.shuffle(v128.load(at, 32), v128.load(at, 48), 2, 6, 3, 7);
      v128.store(at, i64x2.shuffle(low01, low23, 0, 2));
      v128.store(at, i64x2.shuffle(low01, low23, 1, 3), 16);
      v128.store(at, i64x2.shuffle(high01, high23, 0, 2), 32);
      v128.store(at, i64x2.shuffle(high01, high23, 1, 3), 48);
    }
  }
  for (let lane = 0, sample = first; lane < 4; lane++) {
    for (let row = 0; row < rows; row++, sample++) {
      if (sample < 0 || sample >= samples) continue;
      let from = power + <usize>row * powerStride + 16 * <usize>lane;
      let to = spectra + 4 * channels * <usize>(sample / integration);
      for (const end = to + 4 * channels; to < end; to += 16, from += 64) {
        v128.store(to, f32x4.add(v128.load(to), v128.load(from)));
      }
    }
  }
  memory.fill(power, 0, <usize>rows * powerStride);
}
