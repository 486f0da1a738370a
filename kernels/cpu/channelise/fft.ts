// Mixed-radix FFT by decimation in frequency, in place. The bins end up in digit-reversed order, and stay there:
// src/input/voltage/fft.ts makes the tables and says where each bin is.

/** This many points stay in the first-level cache for all their remaining stages. */
const CACHED_POINTS: usize = 1024;

/** Stores `re + i·im` times the complex f32 at `factor`. */
// @inline
export function storeProduct(to: usize, re: v128, im: v128, factor: usize): void {
  const cosine = v128.load32_splat(factor);
  const sine = v128.load32_splat(factor, 4);
  v128.store(to, f32x4.sub(f32x4.mul(re, cosine), f32x4.mul(im, sine)));
  v128.store(to, f32x4.add(f32x4.mul(re, sine), f32x4.mul(im, cosine)), 16);
}

// @inline
function storePoint(to: usize, re: v128, im: v128): void {
  v128.store(to, re);
  v128.store(to, im, 16);
}

// @inline
function butterfly4(a: usize, step: usize, twiddles: usize, isLast: bool): void {
  const b = a + step;
  const c = b + step;
  const d = c + step;
  const evenSumRe = f32x4.add(v128.load(a), v128.load(c));
  const evenDiffRe = f32x4.sub(v128.load(a), v128.load(c));
  const oddSumRe = f32x4.add(v128.load(b), v128.load(d));
  const oddDiffRe = f32x4.sub(v128.load(b), v128.load(d));
  const evenSumIm = f32x4.add(v128.load(a, 16), v128.load(c, 16));
  const evenDiffIm = f32x4.sub(v128.load(a, 16), v128.load(c, 16));
  const oddSumIm = f32x4.add(v128.load(b, 16), v128.load(d, 16));
  const oddDiffIm = f32x4.sub(v128.load(b, 16), v128.load(d, 16));
  storePoint(a, f32x4.add(evenSumRe, oddSumRe), f32x4.add(evenSumIm, oddSumIm));
  if (isLast) {
    storePoint(b, f32x4.add(evenDiffRe, oddDiffIm), f32x4.sub(evenDiffIm, oddDiffRe));
    storePoint(c, f32x4.sub(evenSumRe, oddSumRe), f32x4.sub(evenSumIm, oddSumIm));
    storePoint(d, f32x4.sub(evenDiffRe, oddDiffIm), f32x4.add(evenDiffIm, oddDiffRe));
  } else {
    storeProduct(c, f32x4.sub(evenSumRe, oddSumRe), f32x4.sub(evenSumIm, oddSumIm), twiddles + 8);
    storeProduct(b, f32x4.add(evenDiffRe, oddDiffIm), f32x4.sub(evenDiffIm, oddDiffRe), twiddles);
    storeProduct(d, f32x4.sub(evenDiffRe, oddDiffIm), f32x4.add(evenDiffIm, oddDiffRe), twiddles + 16);
  }
}

function radix4(data: usize, end: usize, step: usize, twiddles: usize): void {
  if (step === 32) {
    for (let at = data; at < end; at += 128) butterfly4(at, 32, 0, true);
    return;
  }
  for (let block = data; block < end; block += 4 * step) {
    for (let at = block, twiddle = twiddles; at < block + step; at += 32, twiddle += 24) {
      butterfly4(at, step, twiddle, false);
    }
  }
}

function radix2(data: usize, end: usize, step: usize, twiddles: usize): void {
  for (let block = data; block < end; block += 2 * step) {
    for (let a = block, twiddle = twiddles; a < block + step; a += 32, twiddle += 8) {
      const b = a + step;
      const re = f32x4.sub(v128.load(a), v128.load(b));
      const im = f32x4.sub(v128.load(a, 16), v128.load(b, 16));
      storePoint(a, f32x4.add(v128.load(a), v128.load(b)), f32x4.add(v128.load(a, 16), v128.load(b, 16)));
      storeProduct(b, re, im, twiddle);
    }
  }
}

/** A plain DFT of `radix` points, whose roots of unity come before the twiddles. */
function radixOdd(data: usize, end: usize, step: usize, roots: usize, radix: usize, scratch: usize): void {
  for (let block = data; block < end; block += radix * step) {
    for (let at = block, twiddle = roots + 8 * radix; at < block + step; at += 32) {
      for (let n: usize = 0; n < radix; n++) {
        storePoint(scratch + 32 * n, v128.load(at + n * step), v128.load(at + n * step, 16));
      }
      for (let k: usize = 0; k < radix; k++) {
        let re = v128.load(scratch);
        let im = v128.load(scratch, 16);
        for (let n: usize = 1, root = k; n < radix; n++) {
          const cosine = v128.load32_splat(roots + 8 * root);
          const sine = v128.load32_splat(roots + 8 * root, 4);
          const x = v128.load(scratch + 32 * n);
          const y = v128.load(scratch + 32 * n, 16);
          re = f32x4.add(re, f32x4.sub(f32x4.mul(x, cosine), f32x4.mul(y, sine)));
          im = f32x4.add(im, f32x4.add(f32x4.mul(x, sine), f32x4.mul(y, cosine)));
          root = root + k < radix ? root + k : root + k - radix;
        }
        if (k === 0) storePoint(at, re, im);
        else {
          storeProduct(at + k * step, re, im, twiddle);
          twiddle += 8;
        }
      }
    }
  }
}

/** Transforms each run of `length` among `points` points. `stages` is u32 [stage][radix, address of its twiddles]. */
export function fft(data: usize, points: usize, length: usize, stages: usize, scratch: usize): void {
  for (; length > 1; stages += 8) {
    if (points > CACHED_POINTS && points > length) {
      const piece = max<usize>(1, CACHED_POINTS / length) * length;
      for (let done: usize = 0; done < points; done += piece) {
        fft(data + 32 * done, min(piece, points - done), length, stages, scratch);
      }
      return;
    }
    const radix = load<usize>(stages);
    const twiddles = load<usize>(stages, 4);
    length /= radix;
    if (radix === 4) radix4(data, data + 32 * points, 32 * length, twiddles);
    else if (radix === 2) radix2(data, data + 32 * points, 32 * length, twiddles);
    else radixOdd(data, data + 32 * points, 32 * length, twiddles, radix, scratch);
  }
}

/**
 * Turns each transform of 2·`length` real samples, taken as `length` complex ones, into twice their own bins 0 to
 * `length` − 1. `places` is u32 [bin], and `twiddles` complex f32 [bin] e^(−πi·bin/length).
 */
export function splitReal(data: usize, points: usize, length: usize, places: usize, twiddles: usize): void {
  for (let block = data, end = data + 32 * points; block < end; block += 32 * length) {
    const half = f32x4.add(v128.load(block), v128.load(block, 16));
    storePoint(block, f32x4.add(half, half), f32x4.splat(0));
    for (let bin: usize = 1; bin * 2 <= length; bin++) {
      const a = block + load<usize>(places + 4 * bin);
      const b = block + load<usize>(places + 4 * (length - bin));
      const evenRe = f32x4.add(v128.load(a), v128.load(b));
      const evenIm = f32x4.sub(v128.load(a, 16), v128.load(b, 16));
      const oddRe = f32x4.add(v128.load(a, 16), v128.load(b, 16));
      const oddIm = f32x4.sub(v128.load(b), v128.load(a));
      const cosine = v128.load32_splat(twiddles + 8 * bin);
      const sine = v128.load32_splat(twiddles + 8 * bin, 4);
      const re = f32x4.sub(f32x4.mul(oddRe, cosine), f32x4.mul(oddIm, sine));
      const im = f32x4.add(f32x4.mul(oddRe, sine), f32x4.mul(oddIm, cosine));
      storePoint(b, f32x4.sub(evenRe, re), f32x4.sub(im, evenIm));
      storePoint(a, f32x4.add(evenRe, re), f32x4.add(evenIm, im));
    }
  }
}
