// @inline
export function sumOfLanes(vector: v128): f32 {
  const pairs = f32x4.add(vector, v128.shuffle<f32>(vector, vector, 2, 3, 0, 1));
  return f32x4.extract_lane(pairs, 0) + f32x4.extract_lane(pairs, 1);
}

// @inline
export function largestLane(vector: v128): f32 {
  const pairs = f32x4.pmax(vector, v128.shuffle<f32>(vector, vector, 2, 3, 0, 1));
  return f32x4.extract_lane(f32x4.pmax(pairs, v128.shuffle<f32>(pairs, pairs, 1, 0, 3, 2)), 0);
}

// @inline
export function evenLanes(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 0, 2, 4, 6);
}

// @inline
export function oddLanes(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 1, 3, 5, 7);
}

/** The lanes of the low halves of `a` and `b`, in turn. */
// @inline
export function zipLow<T>(a: v128, b: v128): v128 {
  if (sizeof<T>() === 2) return v128.shuffle<u16>(a, b, 0, 8, 1, 9, 2, 10, 3, 11);
  return sizeof<T>() === 4 ? v128.shuffle<u32>(a, b, 0, 4, 1, 5) : v128.shuffle<u64>(a, b, 0, 2);
}

// @inline
export function zipHigh<T>(a: v128, b: v128): v128 {
  if (sizeof<T>() === 2) return v128.shuffle<u16>(a, b, 4, 12, 5, 13, 6, 14, 7, 15);
  return sizeof<T>() === 4 ? v128.shuffle<u32>(a, b, 2, 6, 3, 7) : v128.shuffle<u64>(a, b, 1, 3);
}

/** The sums of neighbouring pairs among the eight values of `a` and `b`. */
// @inline
export function pairSums(a: v128, b: v128): v128 {
  return f32x4.add(evenLanes(a, b), oddLanes(a, b));
}

/** `memory.copy` is slow on shared memory. The ranges must not overlap. */
export function copyFloats(target: usize, source: usize, count: i32): void {
  const bytes = (<usize>count) << 2;
  let at: usize = 0;
  for (; at + 64 <= bytes; at += 64) {
    v128.store(target + at, v128.load(source + at));
    v128.store(target + at, v128.load(source + at, 16), 16);
    v128.store(target + at, v128.load(source + at, 32), 32);
    v128.store(target + at, v128.load(source + at, 48), 48);
  }
  for (; at < bytes; at += 4) store<f32>(target + at, load<f32>(source + at));
}

export function fillFloats(target: usize, value: f32, count: i32): void {
  for (let at = 0; at < count; at++) store<f32>(target + ((<usize>at) << 2), value);
}

/** Adds each `factor` (2 or 4) values into one, pair by pair. `target` may lie up to `factor` − 1 values after `source`. */
export function scrunch(target: usize, source: usize, factor: i32, count: i32): void {
  const end = target + ((<usize>count) << 2);
  if (factor === 2) {
    for (; target + 16 <= end; target += 16, source += 32) {
      v128.store(target, pairSums(v128.load(source), v128.load(source, 16)));
    }
    for (; target < end; target += 4, source += 8)
      store<f32>(target, load<f32>(source) + load<f32>(source, 4));
    return;
  }
  for (; target + 16 <= end; target += 16, source += 64) {
    const early = pairSums(v128.load(source), v128.load(source, 16));
    v128.store(target, pairSums(early, pairSums(v128.load(source, 32), v128.load(source, 48))));
  }
  for (; target < end; target += 4, source += 16) {
    store<f32>(
      target,
      load<f32>(source) + load<f32>(source, 4) + (load<f32>(source, 8) + load<f32>(source, 12)),
    );
  }
}
