// Rules out nearly all of a frame without trying a boxcar. The sum that a boxcar needs is concave in its width, so
// it lies above the chord `floor + slope × width`. A boxcar that passes has therefore a sum of (sample − slope) above
// `floor`, and one running maximum, run = max(0, run + sample − slope), finds the largest such sum of any width.
import { NARROWED_RANGE, narrowedBase } from './integers';
import { baseline, sigmaOfSum } from './noise';
import { evenLanes, oddLanes, zipHigh, zipLow } from './vectors';

/** Eight of them cover a frame and its last boxcar. */
export const STRETCH_SAMPLES = 136;
const STRETCH_BYTES: usize = 4 * STRETCH_SAMPLES;
const NARROWED_STRETCH_BYTES: usize = 2 * STRETCH_SAMPLES;
/** Room for rounding errors. */
const SLACK: f32 = 0.99;

/** Bit n is set if a boxcar that starts in stretch n of the frame may reach the threshold. */
export function promisingStretches(samples: usize, narrowest: i32, widest: i32, threshold: f32): u32 {
  const drift = baseline + chordSlope(narrowest, widest, threshold);
  const floor = floorFor(drift - baseline, narrowest, widest, threshold);
  return runsAbove(samples, f32x4.splat(drift), f32x4.splat(floor));
}

/** The same for the samples that `summariseSums` has narrowed. */
export function promisingNarrowed(samples: usize, narrowest: i32, widest: i32, threshold: f32): u32 {
  const level = baseline - <f32>narrowedBase;
  const drift = <i32>min<f32>(level + chordSlope(narrowest, widest, threshold), <f32>NARROWED_RANGE);
  const floor = floorFor(<f32>drift - level, narrowest, widest, threshold);
  const wholeFloor = <i32>max<f32>(0, min<f32>(floor, <f32>u16.MAX_VALUE));
  return narrowedRunsAbove(samples, i16x8.splat(<i16>drift), i16x8.splat(<i16>wholeFloor));
}

function chordSlope(narrowest: i32, widest: i32, threshold: f32): f32 {
  const low = threshold * sigmaOfSum(narrowest);
  const high = threshold * sigmaOfSum(widest);
  return widest > narrowest ? (high - low) / <f32>(widest - narrowest) : high / <f32>widest / 2;
}

/** It holds for any slope, and so for a rounded one. */
function floorFor(slope: f32, narrowest: i32, widest: i32, threshold: f32): f32 {
  const low = threshold * sigmaOfSum(narrowest);
  const high = threshold * sigmaOfSum(widest);
  return SLACK * min<f32>(low - slope * <f32>narrowest, high - slope * <f32>widest);
}

/** Each lane follows one stretch. Two sets of four lanes hide the latency of each other's additions. */
function runsAbove(samples: usize, drift: v128, floor: v128): u32 {
  const zero = f32x4.splat(0);
  let earlyRun = zero;
  let lateRun = zero;
  let earlyBest = zero;
  let lateBest = zero;
  for (let at = samples; at < samples + STRETCH_BYTES; at += 16) {
    const a = v128.load(at);
    const b = v128.load(at, STRETCH_BYTES);
    const c = v128.load(at, 2 * STRETCH_BYTES);
    const d = v128.load(at, 3 * STRETCH_BYTES);
    const early0 = extend(earlyRun, evenLanes(evenLanes(a, b), evenLanes(c, d)), drift, zero);
    const early1 = extend(early0, evenLanes(oddLanes(a, b), oddLanes(c, d)), drift, zero);
    const early2 = extend(early1, oddLanes(evenLanes(a, b), evenLanes(c, d)), drift, zero);
    earlyRun = extend(early2, oddLanes(oddLanes(a, b), oddLanes(c, d)), drift, zero);
    earlyBest = largest(earlyBest, early0, early1, early2, earlyRun);
    const e = v128.load(at, 4 * STRETCH_BYTES);
    const f = v128.load(at, 5 * STRETCH_BYTES);
    const g = v128.load(at, 6 * STRETCH_BYTES);
    const h = v128.load(at, 7 * STRETCH_BYTES);
    const late0 = extend(lateRun, evenLanes(evenLanes(e, f), evenLanes(g, h)), drift, zero);
    const late1 = extend(late0, evenLanes(oddLanes(e, f), oddLanes(g, h)), drift, zero);
    const late2 = extend(late1, oddLanes(evenLanes(e, f), evenLanes(g, h)), drift, zero);
    lateRun = extend(late2, oddLanes(oddLanes(e, f), oddLanes(g, h)), drift, zero);
    lateBest = largest(lateBest, late0, late1, late2, lateRun);
  }
  // A boxcar that goes on into the next stretch has at most the last run of its own and the best of that one.
  const earlyOnward = f32x4.add(earlyRun, v128.shuffle<f32>(earlyBest, lateBest, 1, 2, 3, 4));
  const lateOnward = f32x4.add(lateRun, v128.shuffle<f32>(lateBest, zero, 1, 2, 3, 4));
  const early = i32x4.bitmask(f32x4.ge(f32x4.pmax(earlyBest, earlyOnward), floor));
  const late = i32x4.bitmask(f32x4.ge(f32x4.pmax(lateBest, lateOnward), floor));
  return early | (late << 4);
}

/** In this order of operands, pmax turns NaN into 0. */
// @inline
function extend(run: v128, sample: v128, drift: v128, zero: v128): v128 {
  return f32x4.pmax(zero, f32x4.add(run, f32x4.sub(sample, drift)));
}

// @inline
function largest(a: v128, b: v128, c: v128, d: v128, e: v128): v128 {
  return f32x4.pmax(f32x4.pmax(a, f32x4.pmax(b, c)), f32x4.pmax(d, e));
}

/** Each lane follows one stretch. Runs count from the least i16, so that saturation keeps them from falling below it. */
function narrowedRunsAbove(samples: usize, drift: v128, floor: v128): u32 {
  const least = i16x8.splat(i16.MIN_VALUE);
  let run = least;
  let best = least;
  for (let at = samples; at < samples + NARROWED_STRETCH_BYTES; at += 16) {
    const a = v128.load(at);
    const b = v128.load(at, NARROWED_STRETCH_BYTES);
    const c = v128.load(at, 2 * NARROWED_STRETCH_BYTES);
    const d = v128.load(at, 3 * NARROWED_STRETCH_BYTES);
    const e = v128.load(at, 4 * NARROWED_STRETCH_BYTES);
    const f = v128.load(at, 5 * NARROWED_STRETCH_BYTES);
    const g = v128.load(at, 6 * NARROWED_STRETCH_BYTES);
    const h = v128.load(at, 7 * NARROWED_STRETCH_BYTES);
    // An 8 × 8 transposition, two samples of every stretch at a time.
    let early = zipLow<u32>(zipLow<u16>(a, b), zipLow<u16>(c, d));
    let late = zipLow<u32>(zipLow<u16>(e, f), zipLow<u16>(g, h));
    run = extendNarrowed(run, zipLow<u64>(early, late), drift);
    best = i16x8.max_s(best, run);
    run = extendNarrowed(run, zipHigh<u64>(early, late), drift);
    best = i16x8.max_s(best, run);
    early = zipHigh<u32>(zipLow<u16>(a, b), zipLow<u16>(c, d));
    late = zipHigh<u32>(zipLow<u16>(e, f), zipLow<u16>(g, h));
    run = extendNarrowed(run, zipLow<u64>(early, late), drift);
    best = i16x8.max_s(best, run);
    run = extendNarrowed(run, zipHigh<u64>(early, late), drift);
    best = i16x8.max_s(best, run);
    early = zipLow<u32>(zipHigh<u16>(a, b), zipHigh<u16>(c, d));
    late = zipLow<u32>(zipHigh<u16>(e, f), zipHigh<u16>(g, h));
    run = extendNarrowed(run, zipLow<u64>(early, late), drift);
    best = i16x8.max_s(best, run);
    run = extendNarrowed(run, zipHigh<u64>(early, late), drift);
    best = i16x8.max_s(best, run);
    early = zipHigh<u32>(zipHigh<u16>(a, b), zipHigh<u16>(c, d));
    late = zipHigh<u32>(zipHigh<u16>(e, f), zipHigh<u16>(g, h));
    run = extendNarrowed(run, zipLow<u64>(early, late), drift);
    best = i16x8.max_s(best, run);
    run = extendNarrowed(run, zipHigh<u64>(early, late), drift);
    best = i16x8.max_s(best, run);
  }
  best = v128.xor(best, least);
  const nextBest = v128.shuffle<u16>(best, i16x8.splat(0), 1, 2, 3, 4, 5, 6, 7, 8);
  const onward = i16x8.add_sat_u(v128.xor(run, least), nextBest);
  return i16x8.bitmask(i16x8.ge_u(i16x8.max_u(best, onward), floor));
}

// @inline
function extendNarrowed(run: v128, sample: v128, drift: v128): v128 {
  return i16x8.add_sat_s(run, i16x8.sub(sample, drift));
}
