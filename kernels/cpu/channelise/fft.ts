// Mixed-radix FFT by decimation in frequency, in place. The bins end up in digit-reversed order, and stay there:
// src/input/voltage/fft.ts makes the tables and says where each bin is. PFFFT, the SIMD library on npm, takes only
// multiples of 16 points and has a memory of its own.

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

// An odd radix has its roots of unity before the twiddles. Points n and −n enter as their sum, which meets only cosines,
// and their difference, which meets only sines. Bins k and −k are then `even ± i·odd`.

// @inline
// biome-ignore format: the four parts read best on one line
function storeMirrored(at: usize, step: usize, k: usize, radix: usize, twiddles: usize, evenRe: v128, evenIm: v128, oddRe: v128, oddIm: v128): void {
  storeProduct(at + k * step, f32x4.sub(evenRe, oddIm), f32x4.add(evenIm, oddRe), twiddles + 8 * (k - 1));
  storeProduct(at + (radix - k) * step, f32x4.add(evenRe, oddIm), f32x4.sub(evenIm, oddRe), twiddles + 8 * (radix - k - 1));
}

// @inline
function addProduct(sum: v128, a: v128, b: v128): v128 {
  return f32x4.add(sum, f32x4.mul(a, b));
}

function radix3(data: usize, end: usize, step: usize, roots: usize): void {
  const cosine = v128.load32_splat(roots, 8);
  const sine = v128.load32_splat(roots, 12);
  for (let block = data; block < end; block += 3 * step) {
    for (let at = block, twiddles = roots + 24; at < block + step; at += 32, twiddles += 16) {
      const sumRe = f32x4.add(v128.load(at + step), v128.load(at + 2 * step));
      const sumIm = f32x4.add(v128.load(at + step, 16), v128.load(at + 2 * step, 16));
      const oddRe = f32x4.mul(sine, f32x4.sub(v128.load(at + step), v128.load(at + 2 * step)));
      const oddIm = f32x4.mul(sine, f32x4.sub(v128.load(at + step, 16), v128.load(at + 2 * step, 16)));
      const re = v128.load(at);
      const im = v128.load(at, 16);
      storePoint(at, f32x4.add(re, sumRe), f32x4.add(im, sumIm));
      storeMirrored(
        at,
        step,
        1,
        3,
        twiddles,
        addProduct(re, cosine, sumRe),
        addProduct(im, cosine, sumIm),
        oddRe,
        oddIm,
      );
    }
  }
}

function radix5(data: usize, end: usize, step: usize, roots: usize): void {
  const cos1 = v128.load32_splat(roots, 8);
  const sin1 = v128.load32_splat(roots, 12);
  const cos2 = v128.load32_splat(roots, 16);
  const sin2 = v128.load32_splat(roots, 20);
  for (let block = data; block < end; block += 5 * step) {
    for (let at = block, twiddles = roots + 40; at < block + step; at += 32, twiddles += 32) {
      const sum1Re = f32x4.add(v128.load(at + step), v128.load(at + 4 * step));
      const diff1Re = f32x4.sub(v128.load(at + step), v128.load(at + 4 * step));
      const sum2Re = f32x4.add(v128.load(at + 2 * step), v128.load(at + 3 * step));
      const diff2Re = f32x4.sub(v128.load(at + 2 * step), v128.load(at + 3 * step));
      const even1Re = addProduct(addProduct(v128.load(at), cos1, sum1Re), cos2, sum2Re);
      const even2Re = addProduct(addProduct(v128.load(at), cos2, sum1Re), cos1, sum2Re);
      const odd1Re = addProduct(f32x4.mul(sin1, diff1Re), sin2, diff2Re);
      const odd2Re = f32x4.sub(f32x4.mul(sin2, diff1Re), f32x4.mul(sin1, diff2Re));
      v128.store(at, f32x4.add(v128.load(at), f32x4.add(sum1Re, sum2Re)));
      const sum1Im = f32x4.add(v128.load(at + step, 16), v128.load(at + 4 * step, 16));
      const diff1Im = f32x4.sub(v128.load(at + step, 16), v128.load(at + 4 * step, 16));
      const sum2Im = f32x4.add(v128.load(at + 2 * step, 16), v128.load(at + 3 * step, 16));
      const diff2Im = f32x4.sub(v128.load(at + 2 * step, 16), v128.load(at + 3 * step, 16));
      const even1Im = addProduct(addProduct(v128.load(at, 16), cos1, sum1Im), cos2, sum2Im);
      const odd1Im = addProduct(f32x4.mul(sin1, diff1Im), sin2, diff2Im);
      storeMirrored(at, step, 1, 5, twiddles, even1Re, even1Im, odd1Re, odd1Im);
      const even2Im = addProduct(addProduct(v128.load(at, 16), cos2, sum1Im), cos1, sum2Im);
      const odd2Im = f32x4.sub(f32x4.mul(sin2, diff1Im), f32x4.mul(sin1, diff2Im));
      storeMirrored(at, step, 2, 5, twiddles, even2Re, even2Im, odd2Re, odd2Im);
      v128.store(at, f32x4.add(v128.load(at, 16), f32x4.add(sum1Im, sum2Im)), 16);
    }
  }
}

function radixOdd(data: usize, end: usize, step: usize, roots: usize, radix: usize, scratch: usize): void {
  const pairsEnd = scratch + 32 * (radix - 1);
  const rootsEnd = roots + 8 * radix;
  for (let block = data; block < end; block += radix * step) {
    for (let at = block, twiddles = rootsEnd; at < block + step; at += 32, twiddles += 8 * (radix - 1)) {
      const re = v128.load(at);
      const im = v128.load(at, 16);
      let totalRe = re;
      let totalIm = im;
      for (
        let pair = scratch, a = at + step, b = at + (radix - 1) * step;
        a < b;
        pair += 64, a += step, b -= step
      ) {
        const sumRe = f32x4.add(v128.load(a), v128.load(b));
        const sumIm = f32x4.add(v128.load(a, 16), v128.load(b, 16));
        storePoint(
          pair + 32,
          f32x4.sub(v128.load(a), v128.load(b)),
          f32x4.sub(v128.load(a, 16), v128.load(b, 16)),
        );
        storePoint(pair, sumRe, sumIm);
        totalRe = f32x4.add(totalRe, sumRe);
        totalIm = f32x4.add(totalIm, sumIm);
      }
      storePoint(at, totalRe, totalIm);
      for (let k: usize = 1; k + k < radix; k++) {
        let evenRe = re;
        let evenIm = im;
        let oddRe = f32x4.splat(0);
        let oddIm = oddRe;
        for (let pair = scratch, root = roots + 8 * k; pair < pairsEnd; pair += 64) {
          const cosine = v128.load32_splat(root);
          const sine = v128.load32_splat(root, 4);
          evenRe = addProduct(evenRe, cosine, v128.load(pair));
          evenIm = addProduct(evenIm, cosine, v128.load(pair, 16));
          oddRe = addProduct(oddRe, sine, v128.load(pair, 32));
          oddIm = addProduct(oddIm, sine, v128.load(pair, 48));
          root += 8 * k;
          root -= select<usize>(8 * radix, 0, root >= rootsEnd);
        }
        storeMirrored(at, step, k, radix, twiddles, evenRe, evenIm, oddRe, oddIm);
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
    else if (radix === 3) radix3(data, data + 32 * points, 32 * length, twiddles);
    else if (radix === 5) radix5(data, data + 32 * points, 32 * length, twiddles);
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
