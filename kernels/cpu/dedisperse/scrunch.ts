import {
  addFour,
  F32_TO_F32,
  loadFour,
  U8_TO_U8,
  U8_TO_U16,
  U8_TO_U32,
  U16_TO_F32,
  U16_TO_U16,
  U16_TO_U32,
  U32_TO_F32,
  U32_TO_U32,
} from './lanes';

/** Longer runs of floats are added in float64. */
const MOST_FLOAT32_TERMS: usize = 64;

/** Adds each `factor` neighbouring samples into one, `samples` times in each of `rows` rows. */
export function scrunch(
  lanes: i32,
  factor: usize,
  from: usize,
  fromStride: usize,
  to: usize,
  toStride: usize,
  rows: i32,
  samples: usize,
): void {
  for (let row = 0; row < rows; row++, from += fromStride, to += toStride) {
    if (lanes === U8_TO_U8) scrunchRow<u8, u8>(factor, from, to, samples);
    else if (lanes === U8_TO_U16) scrunchRow<u8, u16>(factor, from, to, samples);
    else if (lanes === U8_TO_U32) addRuns<u8, u32>(factor, from, to, samples);
    else if (lanes === U16_TO_U16) scrunchRow<u16, u16>(factor, from, to, samples);
    else if (lanes === U16_TO_U32) scrunchRow<u16, u32>(factor, from, to, samples);
    else if (lanes === U32_TO_U32) scrunchRow<u32, u32>(factor, from, to, samples);
    else if (lanes === U16_TO_F32) addRunsInDoubles<u16>(factor, from, to, samples);
    else if (lanes === U32_TO_F32) addRunsInDoubles<u32>(factor, from, to, samples);
    else if (lanes !== F32_TO_F32) unreachable();
    else if (factor > MOST_FLOAT32_TERMS) addRunsInDoubles<f32>(factor, from, to, samples);
    else scrunchRow<f32, f32>(factor, from, to, samples);
  }
}

function scrunchRow<From, To>(factor: usize, from: usize, to: usize, samples: usize): void {
  if (factor === 2) addPairs<From, To>(from, to, samples);
  else addRuns<From, To>(factor, from, to, samples);
}

function addPairs<From, To>(from: usize, to: usize, samples: usize): void {
  for (const stop = to + samples * sizeof<To>(); to < stop; to += 16) {
    if (sizeof<From>() < sizeof<To>()) {
      v128.store(to, widePairSums<From>(v128.load(from)));
      from += 16;
    } else {
      v128.store(to, pairSums<From>(v128.load(from, 0), v128.load(from, 16)));
      from += 32;
    }
  }
}

function widePairSums<T>(samples: v128): v128 {
  return sizeof<T>() === 1 ? i16x8.extadd_pairwise_i8x16_u(samples) : i32x4.extadd_pairwise_i16x8_u(samples);
}

function pairSums<T>(a: v128, b: v128): v128 {
  if (sizeof<T>() === 1) return i8x16.narrow_i16x8_u(widePairSums<T>(a), widePairSums<T>(b));
  if (sizeof<T>() === 2) return i16x8.narrow_i32x4_u(widePairSums<T>(a), widePairSums<T>(b));
  return pairSumsOfFour<T>(a, b);
}

function pairSumsOfFour<T>(a: v128, b: v128): v128 {
  return addFour<T>(v128.shuffle<u32>(a, b, 0, 2, 4, 6), v128.shuffle<u32>(a, b, 1, 3, 5, 7));
}

/** Any factor: four runs at a time, each as four partial sums that are then folded together. */
function addRuns<From, To>(factor: usize, from: usize, to: usize, samples: usize): void {
  const run = factor * sizeof<From>();
  const whole = (factor & ~3) * sizeof<From>();
  const inRun = i32x4.lt_s(i32x4(0, 1, 2, 3), i32x4.splat(<i32>(factor & 3)));
  for (const stop = to + samples * sizeof<To>(); to < stop; to += 4 * sizeof<To>(), from += 4 * run) {
    let a = v128.and(loadFour<From>(from + whole), inRun);
    let b = v128.and(loadFour<From>(from + whole + run), inRun);
    let c = v128.and(loadFour<From>(from + whole + 2 * run), inRun);
    let d = v128.and(loadFour<From>(from + whole + 3 * run), inRun);
    for (let at = from; at < from + whole; at += 4 * sizeof<From>()) {
      a = addFour<From>(a, loadFour<From>(at));
      b = addFour<From>(b, loadFour<From>(at + run));
      c = addFour<From>(c, loadFour<From>(at + 2 * run));
      d = addFour<From>(d, loadFour<From>(at + 3 * run));
    }
    let sums = pairSumsOfFour<From>(pairSumsOfFour<From>(a, b), pairSumsOfFour<From>(c, d));
    if (sizeof<To>() <= 2) sums = i16x8.narrow_i32x4_u(sums, sums);
    if (sizeof<To>() === 1) sums = i8x16.narrow_i16x8_u(sums, sums);
    v128.store(to, sums);
  }
}

function addRunsInDoubles<From>(factor: usize, from: usize, to: usize, samples: usize): void {
  for (const stop = to + 4 * samples; to < stop; to += 4) {
    let sum: f64 = 0;
    for (const end = from + factor * sizeof<From>(); from < end; from += sizeof<From>())
      sum += <f64>load<From>(from);
    store<f32>(to, <f32>sum);
  }
}
