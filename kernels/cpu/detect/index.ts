// The single-pulse detector, fed a trial's series piece by piece. It finds the peaks of src/search/detect/reference.ts.
import { bestSnr, bestStandsOut, bestStart, bestWidth, findBestBoxcar, setScales } from './boxcars';
import { summariseCells } from './cells';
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
  PAST_CELLS,
  POOLED_FRAMES,
  RANKED,
  ROW_BYTES,
  VARIANCES,
} from './layout';
import { measureNoise } from './noise';
import { promisingStretches, STRETCH_SAMPLES } from './screen';
import { copyFloats, fillFloats, scrunch } from './vectors';

const LOOK_AHEAD_SAMPLES = HELD_SAMPLES - FRAME_SAMPLES;
const PEAK_BYTES: usize = 24;

let workspace: usize = 0;
let peaks: usize = 0;
let peakCount = 0;
let threshold: f32 = 0;

/** Peaks are written as f64 [peak][start, width, snr], in samples of their level. */
export function setUp(workspaceAt: usize, peaksAt: usize, snrThreshold: f32): void {
  workspace = workspaceAt;
  peaks = peaksAt;
  threshold = snrThreshold;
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
    copyFloats(samples - 4 * unpaired, state + 4 * (held - unpaired), unpaired);
    copyFloats(state + 4 * held, samples, count);
  } else {
    copyFloats(samples - 4 * held, state, held);
    if (last) fillFloats(samples + 4 * count, NaN, HELD_SAMPLES);
    let from = samples - 4 * held;
    let left = held + count;
    for (
      let next = frame;
      left >= (last ? 1 : HELD_SAMPLES);
      left -= FRAME_SAMPLES, from += 4 * FRAME_SAMPLES
    ) {
      searchFrame(state, from, next++, min(left / CELL_SAMPLES, HELD_CELLS), narrowest, widest);
    }
    if (!last) copyFloats(state, from, left);
  }
  if (factor > 1) scrunch(samples, samples - 4 * unpaired, factor, (unpaired + count) >> ctz(factor));
  return peakCount;
}

/** Of the frame's cells and its look-ahead, `wholeCells` exist. */
function searchFrame(
  state: usize,
  samples: usize,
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
  summariseCells(samples, workspace, 0, FRAME_CELLS);
  const measured = workspace - 4 * max(0, FRAME_CELLS - wholeCells);
  const slot = <i32>frame & (POOLED_FRAMES - 1);
  if (measureNoise(state, slot, measured + MEANS, measured + VARIANCES, workspace + RANKED)) {
    const stretches = promisingStretches(samples, narrowest, widest, threshold);
    if (stretches) {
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
