// src/search/detect/reference.ts defines what this computes, and explains the constants.
import {
  CELL_SAMPLES,
  FLANK_CELLS,
  FRAME_CELLS,
  MEANS,
  SCALES,
  VARIANCES,
  WIDEST,
  WIDTH_BITS,
} from './layout';
import { baseline, OUTLYING_VARIANCE_RATIO, sigmaOfSum, white } from './noise';

const NOISY_FLANK_RATIO: f32 = 1.25;
const VARIANCE_PER_LEAST: f32 = 1.33;
const FADED_RATIO: f32 = 1.8;
const QUARTER_CELLS = FRAME_CELLS / 4;

// The boxcar last found; its start counts from the frame's.
export let bestStart = 0;
export let bestWidth = 0;
export let bestSnr: f32 = 0;

export function setScales(workspace: usize, narrowest: i32, widest: i32): void {
  for (let width = 1; width <= WIDEST; width++) {
    const used =
      width === widest || (width >= narrowest && width < widest && ((WIDTH_BITS >>> width) & 1) !== 0);
    store<f32>(workspace + 4 * width, used ? 1 / sigmaOfSum(width) : <f32>0, SCALES);
  }
}

/**
 * Sets the globals to the best boxcar that starts in a cell, and returns whether it reaches the threshold. Samples
 * past the end of the series are NaN.
 */
export function findBestBoxcar(samples: usize, workspace: usize, cell: i32, threshold: f32): bool {
  bestSnr = 0;
  for (let start = cell * CELL_SAMPLES; start < (cell + 1) * CELL_SAMPLES; start += 4) {
    const snrs = bestOfFourStarts(samples + 4 * start, workspace);
    let lanes = i32x4.bitmask(f32x4.ge(snrs, f32x4.splat(max<f32>(threshold, bestSnr))));
    for (; lanes; lanes &= lanes - 1) tryStart(samples, workspace, start + ctz(lanes));
  }
  return bestSnr >= threshold;
}

function bestOfFourStarts(first: usize, workspace: usize): v128 {
  const baselines = f32x4.splat(baseline);
  let sums = f32x4.splat(0);
  let snrs = sums;
  for (let at: usize = 0; at < 4 * WIDEST; at += 4) {
    sums = f32x4.add(sums, f32x4.sub(v128.load(first + at), baselines));
    snrs = f32x4.pmax(snrs, f32x4.mul(sums, v128.load32_splat(workspace + at, SCALES + 4)));
  }
  return snrs;
}

function tryStart(samples: usize, workspace: usize, start: i32): void {
  let sum: f32 = 0;
  for (let width = 1; width <= WIDEST; width++) {
    sum += load<f32>(samples + 4 * (start + width - 1)) - baseline;
    const snr = sum * load<f32>(workspace + 4 * width, SCALES);
    if (snr > bestSnr && snr < Infinity) {
      bestStart = start;
      bestWidth = width;
      bestSnr = snr;
    }
  }
}

/** The workspace has cells `firstCell` up to `endCell`. */
export function bestStandsOut(workspace: usize, firstCell: i32, endCell: i32, threshold: f32): bool {
  const before = bestStart / CELL_SAMPLES;
  const after = (bestStart + bestWidth + CELL_SAMPLES - 1) / CELL_SAMPLES;
  const first = max(firstCell, before - FLANK_CELLS);
  const end = max(after, min(endCell, after + FLANK_CELLS));
  if (!flankAllows(workspace, first, before, threshold) || !flankAllows(workspace, after, end, threshold))
    return false;
  const local = max<f32>(meanVariance(workspace, first, before), meanVariance(workspace, after, end));
  if (!(bestSnr * bestSnr * white < threshold * threshold * local)) return true;
  for (let cell = 0; cell + QUARTER_CELLS <= min(endCell, FRAME_CELLS); cell += QUARTER_CELLS) {
    if (FADED_RATIO * meanVariance(workspace, cell, cell + QUARTER_CELLS) < local) return false;
  }
  return true;
}

function meanVariance(workspace: usize, first: i32, end: i32): f32 {
  let sum: f32 = 0;
  for (let cell = first; cell < end; cell++) {
    const variance = load<f32>(workspace + VARIANCES + 4 * cell);
    if (variance > 0 && variance < Infinity) sum += min<f32>(variance, OUTLYING_VARIANCE_RATIO * white);
  }
  return sum / <f32>max(1, end - first);
}

function flankAllows(workspace: usize, first: i32, end: i32, threshold: f32): bool {
  const halfHeight = (bestSnr * sigmaOfSum(bestWidth)) / <f32>bestWidth / 2;
  const margin = bestSnr / threshold;
  const tolerated = white * max<f32>(NOISY_FLANK_RATIO, (margin * margin) / VARIANCE_PER_LEAST);
  let comesDown = end <= first;
  let quiet = end - first < FLANK_CELLS;
  for (let cell = first; cell < end; cell++) {
    if (!(load<f32>(workspace + MEANS + 4 * cell) - baseline > halfHeight)) comesDown = true;
    if (!(load<f32>(workspace + VARIANCES + 4 * cell) > tolerated)) quiet = true;
  }
  return comesDown && quiet;
}
