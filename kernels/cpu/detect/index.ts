// The single-pulse detector, fed a trial's series piece by piece. It finds the peaks of src/search/detect/reference.ts.
import { bestSnr, bestStandsOut, bestStart, bestWidth, findBestBoxcar, setScales } from './boxcars';
import { summariseCells } from './cells';
import { scrunchSums, summariseSums, sumsToFloats } from './integers';
import {
  CELL_SAMPLES,
  FLANK_CELLS,
  FRAME_CELLS,
  FRAME_SAMPLES,
  HELD_CELLS,
  HELD_SAMPLES,
  LAST_MEANS,
  LAST_VARIANCES,
  MEANS,
  NARROWED,
  PAST_CELLS,
  POOLED_FRAMES,
  RANKED,
  ROW_BYTES,
  VARIANCES,
} from './layout';
import { measureNoise } from './noise';
import { promisingNarrowed, promisingStretches, STRETCH_SAMPLES } from './screen';
import { copyFloats, fillFloats, scrunch } from './vectors';

const LOOK_AHEAD_SAMPLES = HELD_SAMPLES - FRAME_SAMPLES;
const PEAK_BYTES: usize = 24;

let workspace: usize = 0;
let peaks: usize = 0;
let peakCount = 0;
let threshold: f32 = 0;

// The piece under way. While it is a back end's sums, only the samples that are needed are written as floats.
let sums: usize = 0;
let sumBytes: usize = 0;
let sumCount = 0;

/** Peaks are written as f64 [peak][start, width, snr], in samples of their level. */
export function setUp(workspaceAt: usize, peaksAt: usize, snrThreshold: f32): void {
  workspace = workspaceAt;
  peaks = peaksAt;
  threshold = snrThreshold;
}

/** The next call of `feedLevel` reads these integers, of 2 or 4 `bytes` and up to 2²⁴, and only writes to its `samples`. */
export function useSums(address: usize, bytes: usize, count: i32): void {
  sums = address;
  sumBytes = bytes;
  sumCount = count;
}

/** Makes sure that a range of the piece's samples are floats. Those before and after the piece are. */
function makeFloats(samples: usize, first: i32, end: i32): void {
  first = max(first, 0);
  sumsToFloats(samples + 4 * first, sums + sumBytes * first, sumBytes, min(end, sumCount) - first);
}

/**
 * Gives one level of a trial its next `count` samples, from number `start` on, and returns how many peaks that
 * yields. The samples need room for `HELD_SAMPLES` + 64 on both sides. It replaces them by those of the next level, each
 * the sum of `factor`, which is 1 if there is none.
 */
export function feedLevel(
  state: usize,
  narrowest: i32,
  widest: i32,
  factor: i32,
  samples: usize,
  start: f64,
  count: i32,
  last: bool,
): i32 {
  const frame = <i64>max<f64>(0, start - LOOK_AHEAD_SAMPLES) / FRAME_SAMPLES;
  const held = <i32>(<i64>start - frame * FRAME_SAMPLES);
  const unpaired = held & (factor - 1);
  peakCount = 0;
  if (held + count < HELD_SAMPLES && !last) {
    makeFloats(samples, 0, count);
    copyFloats(samples - 4 * unpaired, state + 4 * (held - unpaired), unpaired);
    copyFloats(state + 4 * held, samples, count);
  } else {
    copyFloats(samples - 4 * held, state, held);
    if (last) fillFloats(samples + 4 * count, NaN, HELD_SAMPLES);
    let first = -held;
    for (let next = frame; count - first >= (last ? 1 : HELD_SAMPLES); first += FRAME_SAMPLES) {
      const wholeCells = min((count - first) / CELL_SAMPLES, HELD_CELLS);
      searchFrame(state, samples, first, next++, wholeCells, narrowest, widest);
    }
    makeFloats(samples, unpaired ? 0 : first, count);
    if (!last) copyFloats(state, samples + 4 * first, count - first);
  }
  const coarser = (unpaired + count) >> ctz(factor);
  if (factor > 1 && sumCount > 0 && !unpaired) scrunchSums(samples, sums, sumBytes, factor, coarser);
  else if (factor > 1) scrunch(samples, samples - 4 * unpaired, factor, coarser);
  sumCount = 0;
  return peakCount;
}

/** The frame starts at the piece's sample `first`. Of its cells and its look-ahead, `wholeCells` exist. */
function searchFrame(
  state: usize,
  piece: usize,
  first: i32,
  frame: i64,
  wholeCells: i32,
  narrowest: i32,
  widest: i32,
): void {
  if (frame === 0) {
    fillFloats(state + LAST_VARIANCES, 0, FRAME_CELLS);
    fillFloats(state + PAST_CELLS, 0, POOLED_FRAMES);
  }
  copyFloats(workspace + MEANS - ROW_BYTES, state + LAST_MEANS, FRAME_CELLS);
  copyFloats(workspace + VARIANCES - ROW_BYTES, state + LAST_VARIANCES, FRAME_CELLS);
  const samples = piece + 4 * first;
  const isInSums = first >= 0 && first + HELD_SAMPLES <= sumCount;
  const isNarrowed = isInSums && summariseSums(sums + sumBytes * first, sumBytes, workspace);
  if (!isNarrowed) {
    makeFloats(piece, first, first + HELD_SAMPLES);
    summariseCells(samples, workspace, 0, FRAME_CELLS);
  }
  const measured = workspace - 4 * max(0, FRAME_CELLS - wholeCells);
  const slot = <i32>frame & (POOLED_FRAMES - 1);
  if (measureNoise(state, slot, measured + MEANS, measured + VARIANCES, workspace + RANKED)) {
    const stretches = isNarrowed
      ? promisingNarrowed(workspace + NARROWED, narrowest, widest, threshold)
      : promisingStretches(samples, narrowest, widest, threshold);
    if (stretches) {
      if (isNarrowed) makeFloats(piece, first, first + HELD_SAMPLES);
      summariseCells(samples, workspace, FRAME_CELLS, (HELD_CELLS + 3) & ~3);
      setScales(workspace, narrowest, widest);
      searchStretches(samples, frame, wholeCells, stretches);
    }
  }
  copyFloats(state + LAST_MEANS, workspace + MEANS, FRAME_CELLS);
  copyFloats(state + LAST_VARIANCES, workspace + VARIANCES, FRAME_CELLS);
}

function searchStretches(samples: usize, frame: i64, wholeCells: i32, stretches: u32): void {
  for (let cell = 0; cell < FRAME_CELLS; cell++) {
    const first = stretches >>> ((cell * CELL_SAMPLES) / STRETCH_SAMPLES);
    const last = stretches >>> (((cell + 1) * CELL_SAMPLES - 1) / STRETCH_SAMPLES);
    if (!((first | last) & 1)) continue;
    if (!findBestBoxcar(samples, workspace, cell, threshold)) continue;
    if (!bestStandsOut(workspace, frame === 0 ? 0 : -FLANK_CELLS, wholeCells, threshold)) continue;
    const peak = peaks + PEAK_BYTES * peakCount++;
    store<f64>(peak, <f64>(frame * FRAME_SAMPLES + bestStart));
    store<f64>(peak, bestWidth, 8);
    store<f64>(peak, bestSnr, 16);
  }
}
