// Rules out nearly all of a frame without trying a boxcar. The sum that a boxcar needs is concave in its width, so
// it lies above the chord `floor + slope × width`. A boxcar that passes has therefore a sum of (sample − slope) above
// `floor`, and one running maximum, run = max(0, run + sample − slope), finds the largest such sum of any width.
import { FRAME_SAMPLES, WIDEST } from './layout';
import { baseline, sigmaOfSum } from './noise';

export const STRETCH_SAMPLES = FRAME_SAMPLES / 8;
const STRETCH_BYTES: usize = 4 * STRETCH_SAMPLES;
/** Room for rounding errors. */
const SLACK: f32 = 0.99;

/** Bit n is set if a boxcar that starts in stretch n of the frame may reach the threshold. */
export function promisingStretches(samples: usize, narrowest: i32, widest: i32, threshold: f32): u32 {
  const low = threshold * sigmaOfSum(narrowest);
  const high = threshold * sigmaOfSum(widest);
  const drift =
    baseline + (widest > narrowest ? (high - low) / <f32>(widest - narrowest) : high / <f32>widest / 2);
  const slope = drift - baseline;
  const floor = SLACK * min<f32>(low - slope * <f32>narrowest, high - slope * <f32>widest);
  return runsAbove(samples, f32x4.splat(drift), f32x4.splat(floor));
}

/** Each lane follows one stretch. Two sets of four lanes hide the latency of each other's additions. */
function runsAbove(samples: usize, drift: v128, floor: v128): u32 {
  const zero = f32x4.splat(0);
  let earlyRun = zero;
  let lateRun = zero;
  let earlyBest = zero;
  let lateBest = zero;
  for (let at = samples; at < samples + STRETCH_BYTES + 4 * WIDEST; at += 8) {
    const early01 = twoOfEach(at);
    const early23 = twoOfEach(at + 2 * STRETCH_BYTES);
    const late01 = twoOfEach(at + 4 * STRETCH_BYTES);
    const late23 = twoOfEach(at + 6 * STRETCH_BYTES);
    // In this order of operands, pmax turns NaN into 0.
    const early = f32x4.pmax(zero, f32x4.add(earlyRun, f32x4.sub(firsts(early01, early23), drift)));
    const late = f32x4.pmax(zero, f32x4.add(lateRun, f32x4.sub(firsts(late01, late23), drift)));
    earlyRun = f32x4.pmax(zero, f32x4.add(early, f32x4.sub(seconds(early01, early23), drift)));
    lateRun = f32x4.pmax(zero, f32x4.add(late, f32x4.sub(seconds(late01, late23), drift)));
    earlyBest = f32x4.pmax(earlyBest, f32x4.pmax(early, earlyRun));
    lateBest = f32x4.pmax(lateBest, f32x4.pmax(late, lateRun));
  }
  return i32x4.bitmask(f32x4.ge(earlyBest, floor)) | (i32x4.bitmask(f32x4.ge(lateBest, floor)) << 4);
}

/** Two samples of one stretch, then the same two of the next. */
// @inline
function twoOfEach(at: usize): v128 {
  return v128.load64_lane(at, v128.load64_zero(at), 1, STRETCH_BYTES);
}

// @inline
function firsts(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 0, 2, 4, 6);
}

// @inline
function seconds(a: v128, b: v128): v128 {
  return v128.shuffle<f32>(a, b, 1, 3, 5, 7);
}
