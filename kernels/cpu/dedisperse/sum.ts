// One row of a delayed sum: `to[t] = Σ (base + term)[t]`, over the 32-bit offsets from `terms` up to `end`.
// Terms are added in the order listed. A strip of the row stays in registers while all its terms go by.
import { loadFour, zipHigh, zipLow } from './lanes';

export function sumAlike<T>(to: usize, base: usize, terms: usize, end: usize, samples: usize): void {
  const stop = to + samples * sizeof<T>();
  for (; to < stop; to += 128, base += 128) {
    let from = base + load<u32>(terms);
    let a = v128.load(from, 0);
    let b = v128.load(from, 16);
    let c = v128.load(from, 32);
    let d = v128.load(from, 48);
    let e = v128.load(from, 64);
    let f = v128.load(from, 80);
    let g = v128.load(from, 96);
    let h = v128.load(from, 112);
    for (let term = terms + 4; term < end; term += 4) {
      from = base + load<u32>(term);
      a = v128.add<T>(a, v128.load(from, 0));
      b = v128.add<T>(b, v128.load(from, 16));
      c = v128.add<T>(c, v128.load(from, 32));
      d = v128.add<T>(d, v128.load(from, 48));
      e = v128.add<T>(e, v128.load(from, 64));
      f = v128.add<T>(f, v128.load(from, 80));
      g = v128.add<T>(g, v128.load(from, 96));
      h = v128.add<T>(h, v128.load(from, 112));
    }
    v128.store(to, a, 0);
    v128.store(to, b, 16);
    v128.store(to, c, 32);
    v128.store(to, d, 48);
    v128.store(to, e, 64);
    v128.store(to, f, 80);
    v128.store(to, g, 96);
    v128.store(to, h, 112);
  }
}

/**
 * Into lanes twice as wide, without a shuffle per term. Read as one wide lane, two neighbouring samples are
 * `even + odd × 2ⁿ`. So sum the wide lanes, and the odd samples apart; the even ones are the difference.
 */
export function sumWidening<Wide>(to: usize, base: usize, terms: usize, end: usize, samples: usize): void {
  const half = <i32>sizeof<Wide>() * 4;
  const stop = to + samples * sizeof<Wide>();
  for (; to < stop; to += 128, base += 64) {
    let from = base + load<u32>(terms);
    let a = v128.load(from, 0);
    let b = v128.load(from, 16);
    let c = v128.load(from, 32);
    let d = v128.load(from, 48);
    let oddA = v128.shr<Wide>(a, half);
    let oddB = v128.shr<Wide>(b, half);
    let oddC = v128.shr<Wide>(c, half);
    let oddD = v128.shr<Wide>(d, half);
    for (let term = terms + 4; term < end; term += 4) {
      from = base + load<u32>(term);
      const nextA = v128.load(from, 0);
      const nextB = v128.load(from, 16);
      const nextC = v128.load(from, 32);
      const nextD = v128.load(from, 48);
      a = v128.add<Wide>(a, nextA);
      b = v128.add<Wide>(b, nextB);
      c = v128.add<Wide>(c, nextC);
      d = v128.add<Wide>(d, nextD);
      oddA = v128.add<Wide>(oddA, v128.shr<Wide>(nextA, half));
      oddB = v128.add<Wide>(oddB, v128.shr<Wide>(nextB, half));
      oddC = v128.add<Wide>(oddC, v128.shr<Wide>(nextC, half));
      oddD = v128.add<Wide>(oddD, v128.shr<Wide>(nextD, half));
    }
    storeWidened<Wide>(to, a, oddA);
    storeWidened<Wide>(to + 32, b, oddB);
    storeWidened<Wide>(to + 64, c, oddC);
    storeWidened<Wide>(to + 96, d, oddD);
  }
}

function storeWidened<Wide>(to: usize, pairs: v128, odd: v128): void {
  const even = v128.sub<Wide>(pairs, v128.shl<Wide>(odd, <i32>sizeof<Wide>() * 4));
  v128.store(to, zipLow<Wide>(even, odd), 0);
  v128.store(to, zipHigh<Wide>(even, odd), 16);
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
