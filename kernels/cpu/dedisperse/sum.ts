// One row of a delayed sum: `to[t] = Σ (base + term)[t]`, over the 32-bit offsets from `terms` up to `end`.
// Terms are added in the order listed.
import { loadFour, zipHigh, zipLow } from './lanes';

/**
 * Up to eight terms at a time, each with a pointer in a register and a load instruction of its own. That lets the
 * processor prefetch every row, and is a third faster than one loop over all the terms.
 */
// @inline
export function sumRow<From, To>(
  isOnto: bool,
  to: usize,
  base: usize,
  terms: usize,
  end: usize,
  samples: usize,
): void {
  for (let term = terms; term < end; ) {
    const left = (end - term) / 4;
    if (!isOnto && term === terms) term += 4 * addMost<From, To>(false, left, to, base, term, samples);
    else term += 4 * addMost<From, To>(true, left, to, base, term, samples);
  }
}

/** Returns how many of the `left` terms it added. */
// @inline
function addMost<From, To>(
  isOnto: bool,
  left: usize,
  to: usize,
  base: usize,
  terms: usize,
  samples: usize,
): usize {
  if (left >= 8) return addTerms<From, To>(isOnto, 8, to, base, terms, samples);
  if (left >= 4) return addTerms<From, To>(isOnto, 4, to, base, terms, samples);
  if (left >= 2) return addTerms<From, To>(isOnto, 2, to, base, terms, samples);
  return addTerms<From, To>(isOnto, 1, to, base, terms, samples);
}

// @inline
function addTerms<From, To>(
  isOnto: bool,
  count: i32,
  to: usize,
  base: usize,
  terms: usize,
  samples: usize,
): usize {
  const stop = to + samples * sizeof<To>();
  const step: usize = (128 * sizeof<From>()) / sizeof<To>();
  let p0 = base + load<u32>(terms, 0);
  let p1 = count > 1 ? base + load<u32>(terms, 4) : 0;
  let p2 = count > 2 ? base + load<u32>(terms, 8) : 0;
  let p3 = count > 3 ? base + load<u32>(terms, 12) : 0;
  let p4 = count > 4 ? base + load<u32>(terms, 16) : 0;
  let p5 = count > 5 ? base + load<u32>(terms, 20) : 0;
  let p6 = count > 6 ? base + load<u32>(terms, 24) : 0;
  let p7 = count > 7 ? base + load<u32>(terms, 28) : 0;
  for (; to < stop; to += 128) {
    addInto32Bytes<From, To>(isOnto, count, 0, to, p0, p1, p2, p3, p4, p5, p6, p7);
    addInto32Bytes<From, To>(isOnto, count, 32, to, p0, p1, p2, p3, p4, p5, p6, p7);
    addInto32Bytes<From, To>(isOnto, count, 64, to, p0, p1, p2, p3, p4, p5, p6, p7);
    addInto32Bytes<From, To>(isOnto, count, 96, to, p0, p1, p2, p3, p4, p5, p6, p7);
    p0 += step;
    p1 += step;
    p2 += step;
    p3 += step;
    p4 += step;
    p5 += step;
    p6 += step;
    p7 += step;
  }
  return count;
}

// @inline
// biome-ignore format: eight pointers read best on one line
function addInto32Bytes<From, To>(isOnto: bool, count: i32, at: usize, to: usize, p0: usize, p1: usize, p2: usize, p3: usize, p4: usize, p5: usize, p6: usize, p7: usize): void {
  if (sizeof<From>() === sizeof<To>()) {
    addAlike<To>(isOnto, count, at, to, p0, p1, p2, p3, p4, p5, p6, p7);
    addAlike<To>(isOnto, count, at + 16, to, p0, p1, p2, p3, p4, p5, p6, p7);
  } else {
    addWidening<To>(isOnto, count, at, to, p0, p1, p2, p3, p4, p5, p6, p7);
  }
}

// @inline
// biome-ignore format: eight pointers read best on one line
function addAlike<T>(isOnto: bool, count: i32, at: usize, to: usize, p0: usize, p1: usize, p2: usize, p3: usize, p4: usize, p5: usize, p6: usize, p7: usize): void {
  let sum = v128.load(p0 + at);
  if (isOnto) sum = v128.add<T>(v128.load(to + at), sum);
  if (count > 1) sum = v128.add<T>(sum, v128.load(p1 + at));
  if (count > 2) sum = v128.add<T>(sum, v128.load(p2 + at));
  if (count > 3) sum = v128.add<T>(sum, v128.load(p3 + at));
  if (count > 4) sum = v128.add<T>(sum, v128.load(p4 + at));
  if (count > 5) sum = v128.add<T>(sum, v128.load(p5 + at));
  if (count > 6) sum = v128.add<T>(sum, v128.load(p6 + at));
  if (count > 7) sum = v128.add<T>(sum, v128.load(p7 + at));
  v128.store(to + at, sum);
}

/**
 * Into lanes twice as wide, without a shuffle per term. Read as one wide lane, two neighbouring samples are
 * `even + odd × 2ⁿ`. So sum the wide lanes, and the odd samples apart; the even ones are the difference.
 */
// @inline
// biome-ignore format: eight pointers read best on one line
function addWidening<Wide>(isOnto: bool, count: i32, at: usize, to: usize, p0: usize, p1: usize, p2: usize, p3: usize, p4: usize, p5: usize, p6: usize, p7: usize): void {
  const half = <i32>sizeof<Wide>() * 4;
  const from = at >> 1;
  let pairs = v128.load(p0 + from);
  let odd = v128.shr<Wide>(pairs, half);
  if (count > 1) {
    const v1 = v128.load(p1 + from);
    pairs = v128.add<Wide>(pairs, v1);
    odd = v128.add<Wide>(odd, v128.shr<Wide>(v1, half));
  }
  if (count > 2) {
    const v2 = v128.load(p2 + from);
    const v3 = v128.load(p3 + from);
    pairs = v128.add<Wide>(pairs, v2);
    odd = v128.add<Wide>(odd, v128.shr<Wide>(v2, half));
    pairs = v128.add<Wide>(pairs, v3);
    odd = v128.add<Wide>(odd, v128.shr<Wide>(v3, half));
  }
  if (count > 4) {
    const v4 = v128.load(p4 + from);
    const v5 = v128.load(p5 + from);
    const v6 = v128.load(p6 + from);
    const v7 = v128.load(p7 + from);
    pairs = v128.add<Wide>(pairs, v4);
    odd = v128.add<Wide>(odd, v128.shr<Wide>(v4, half));
    pairs = v128.add<Wide>(pairs, v5);
    odd = v128.add<Wide>(odd, v128.shr<Wide>(v5, half));
    pairs = v128.add<Wide>(pairs, v6);
    odd = v128.add<Wide>(odd, v128.shr<Wide>(v6, half));
    pairs = v128.add<Wide>(pairs, v7);
    odd = v128.add<Wide>(odd, v128.shr<Wide>(v7, half));
  }
  const even = v128.sub<Wide>(pairs, v128.shl<Wide>(odd, half));
  const low = zipLow<Wide>(even, odd);
  const high = zipHigh<Wide>(even, odd);
  v128.store(to + at, isOnto ? v128.add<Wide>(low, v128.load(to + at)) : low);
  v128.store(to + (at + 16), isOnto ? v128.add<Wide>(high, v128.load(to + (at + 16))) : high);
}

/** For rows of more than 257 terms. */
export function sumBytesToWords(to: usize, base: usize, terms: usize, end: usize, samples: usize): void {
  for (let t: usize = 0; t < samples; t += 16, to += 64) {
    let a = i32x4.splat(0);
    let b = a;
    let c = a;
    let d = a;
    for (let term = terms; term < end; term += 4) {
      const from = base + t + load<u32>(term);
      a = i32x4.add(a, loadFour<u8>(from));
      b = i32x4.add(b, loadFour<u8>(from + 4));
      c = i32x4.add(c, loadFour<u8>(from + 8));
      d = i32x4.add(d, loadFour<u8>(from + 12));
    }
    v128.store(to, a, 0);
    v128.store(to, b, 16);
    v128.store(to, c, 32);
    v128.store(to, d, 48);
  }
}

/** For the rare sums that pass 32 bits. The offset of signed input comes off while the sum is still exact. */
export function sumToFloats<T>(
  to: usize,
  base: usize,
  terms: usize,
  end: usize,
  samples: usize,
  offset: f64,
): void {
  for (let t: usize = 0; t < samples; t++) {
    let sum = -offset;
    for (let term = terms; term < end; term += 4)
      sum += <f64>load<T>(base + load<u32>(term) + t * sizeof<T>());
    store<f32>(to + 4 * t, <f32>sum);
  }
}
