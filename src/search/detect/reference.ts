// The single-pulse detector, in plain loops. The SIMD and GPU kernels are tested against it.
//
// - Noise: each level is cut into frames of 32 cells of 32 samples, whatever the blocks were. Cells that are constant, or
//   far from the frame's median, are left out with their neighbours, so a bright pulse does not raise its own noise.
// - Pooling: the variance is pooled over the recent frames that resemble this one, so it is precise and yet follows a
//   change of gain at once.
// - Red noise: scatter between cells beyond that of white noise, and the baseline's own error, add to a boxcar's
//   variance, so hum and drifts give no peaks.
// - Flanks: the series must come down on both sides of a pulse, so steps in level or gain give none either.
import { SIGMA_PER_MAD } from '../../numbers.js';
import { CELL_SAMPLES, FLANK_CELLS, FRAME_CELLS, FRAME_SAMPLES, type Level, type Peak } from './boxcars.js';

type Boxcar = Omit<Peak, 'trial'>;

/** The least variance of four cells is three quarters of the true one on average, and seldom over 1.25 times it. */
const NOISY_FLANK_RATIO = 1.25;
const VARIANCE_PER_LEAST = 1.33;
/** In steady noise, a flank has this much more variance than a quarter of its frame a few times in a thousand. */
const FADED_RATIO = 1.8;

export function referencePeaks(series: Float32Array, levels: readonly Level[], threshold: number): Boxcar[] {
  return levels.flatMap(({ scale, widths }) =>
    Array.from(levelPeaks(scrunched(series, scale), widths, threshold), ({ start, width, snr }) => ({
      start: start * scale,
      width: width * scale,
      snr,
    })),
  );
}

/** Adds pair by pair, in float32. */
function scrunched(series: Float32Array, scale: number): Float32Array {
  if (scale === 1) return series;
  const finer = scrunched(series, scale / 2);
  return Float32Array.from({ length: finer.length >> 1 }, (_, at) => finer[2 * at] + finer[2 * at + 1]);
}

function* levelPeaks(samples: Float32Array, widths: readonly number[], threshold: number): Generator<Boxcar> {
  const cells = wholeCells(samples);
  const frames: (FrameStatistics | undefined)[] = [];
  for (let first = 0; first < samples.length; first += FRAME_SAMPLES) {
    // A last, partial frame borrows cells from the one before.
    const endCell = Math.min(first / CELL_SAMPLES + FRAME_CELLS, cells.length);
    const own = frameStatistics(cells.slice(Math.max(0, endCell - FRAME_CELLS), endCell));
    frames.push(own);
    if (!own) continue;
    const noise = pooledNoise(own, frames.slice(-POOLED_FRAMES));
    for (let start = first; start < first + FRAME_SAMPLES; start += CELL_SAMPLES) {
      const best = bestBoxcar(samples, start, widths, noise);
      if (!best || best.snr < threshold || !standsOut(best, cells, noise, threshold)) continue;
      if (!owesSnrToFading(best, cells, first / CELL_SAMPLES, noise, threshold)) yield best;
    }
  }
}

function wholeCells(samples: Float32Array): Cell[] {
  return Array.from({ length: Math.floor(samples.length / CELL_SAMPLES) }, (_, cell) => {
    const values = samples.subarray(cell * CELL_SAMPLES, (cell + 1) * CELL_SAMPLES);
    const mean = values[0] + values.reduce((total, value) => total + (value - values[0]), 0) / CELL_SAMPLES;
    const squares = values.reduce((total, value) => total + (value - mean) ** 2, 0);
    return { mean, variance: squares / (CELL_SAMPLES - 1) };
  });
}

function sigmaOfSum(width: number, noise: Noise): number {
  return Math.sqrt(width * noise.white + width * width * noise.slow);
}

/** Of those that start in a cell and end within the series. Of equals, the earliest and then the narrowest. */
function bestBoxcar(
  samples: Float32Array,
  cellStart: number,
  widths: readonly number[],
  noise: Noise,
): Boxcar | undefined {
  let best: Boxcar | undefined;
  for (let start = cellStart; start < cellStart + CELL_SAMPLES; start++) {
    let sum = 0;
    for (let width = 1; width <= widths[widths.length - 1] && start + width <= samples.length; width++) {
      sum += samples[start + width - 1] - noise.baseline;
      const snr = sum / sigmaOfSum(width, noise);
      if (widths.includes(width) && snr > (best?.snr ?? 0) && snr < Infinity) best = { start, width, snr };
    }
  }
  return best;
}

/**
 * A pulse comes down to half its height on both sides, which a step in the baseline does not. Nor may it owe its
 * S/N to a frame that is mostly quieter than its own surroundings.
 */
function standsOut(boxcar: Boxcar, cells: readonly Cell[], noise: Noise, threshold: number): boolean {
  const height = (boxcar.snr * sigmaOfSum(boxcar.width, noise)) / boxcar.width;
  return flanksOf(boxcar, cells).every((flank) => {
    const comesDown = flank.length === 0 || flank.some((cell) => !(cell.mean - noise.baseline > height / 2));
    const tolerated = Math.max(NOISY_FLANK_RATIO, (boxcar.snr / threshold) ** 2 / VARIANCE_PER_LEAST);
    const quiet =
      flank.length < FLANK_CELLS || flank.some((cell) => !(cell.variance > tolerated * noise.white));
    return comesDown && quiet;
  });
}

function flanksOf({ start, width }: Boxcar, cells: readonly Cell[]): Cell[][] {
  const firstCell = Math.floor(start / CELL_SAMPLES);
  const endCell = Math.ceil((start + width) / CELL_SAMPLES);
  return [
    cells.slice(Math.max(0, firstCell - FLANK_CELLS), firstCell),
    cells.slice(endCell, endCell + FLANK_CELLS),
  ];
}

/**
 * Where lost or flagged channels make the noise fade in part of a frame, the frame understates it for the rest. A
 * boxcar there must also reach the threshold in the noise of each flank. Other pulses in those count only so far.
 */
function owesSnrToFading(
  boxcar: Boxcar,
  cells: readonly Cell[],
  frameCell: number,
  noise: Noise,
  threshold: number,
): boolean {
  const most = OUTLYING_VARIANCE_RATIO * noise.white;
  const meanOf = (some: Cell[]) =>
    sum(some.filter(isLive).map(({ variance }) => Math.min(variance, most))) / Math.max(1, some.length);
  const local = Math.max(...flanksOf(boxcar, cells).map(meanOf));
  const size = FRAME_CELLS / 4;
  const quarters = [0, 1, 2, 3].map((quarter) =>
    cells.slice(frameCell + quarter * size, frameCell + (quarter + 1) * size),
  );
  return (
    boxcar.snr ** 2 * noise.white < threshold ** 2 * local &&
    quarters.some((quarter) => quarter.length === size && FADED_RATIO * meanOf(quarter) < local)
  );
}

// A frame's baseline and noise, by sigma clipping.

interface Cell {
  readonly mean: number;
  /** About the cell's own mean, with divisor 31. */
  readonly variance: number;
}

interface FrameStatistics {
  /** How many went into the rest. */
  readonly cells: number;
  readonly baseline: number;
  /** The variance of a sample, as seen within cells. */
  readonly within: number;
  /** The same as seen between cells: larger, if the noise is red. */
  readonly between: number;
}

/** The sum of `w` samples, less the baseline, has the variance `w × white + w² × slow`. */
interface Noise {
  readonly baseline: number;
  readonly white: number;
  readonly slow: number;
}

export const POOLED_FRAMES = 16;
export const FEWEST_LIVE_CELLS = 4;
const OUTLYING_MEAN_SIGMAS = 3.5;
const OUTLYING_VARIANCE_RATIO = 2.2;
const ALIKE_WITHIN_RATIO = 1.25;
const ALIKE_BETWEEN_RATIO = 3;
const RED_SIGMAS = 2.5;
/** A variance from ν degrees of freedom, raised by this over ν, gives the Gaussian false-alarm rate at 7σ. */
const STUDENT_TERM = 24;

const sum = (values: number[]) => values.reduce((total, value) => total + value, 0);
const lowerMedian = (values: number[]) => values.toSorted((a, b) => a - b)[(values.length - 1) >> 1];
const isLive = (cell: Cell) => cell.variance > 0 && cell.variance < Infinity;
const withinRatio = (a: number, b: number, ratio: number) => a <= ratio * b && b <= ratio * a;

/** Undefined if too few cells vary. */
function frameStatistics(cells: readonly Cell[]): FrameStatistics | undefined {
  const live = cells.filter(isLive);
  if (live.length < FEWEST_LIVE_CELLS) return undefined;
  const variance = lowerMedian(live.map((cell) => cell.variance));
  const level = lowerMedian(live.map((cell) => cell.mean));
  const deviation = lowerMedian(live.map((cell) => Math.abs(cell.mean - level)));
  const spread = Math.max(SIGMA_PER_MAD * deviation, Math.sqrt(variance / CELL_SAMPLES));
  const outlying = cells.map(
    (cell) =>
      isLive(cell) &&
      (Math.abs(cell.mean - level) > OUTLYING_MEAN_SIGMAS * spread ||
        cell.variance > OUTLYING_VARIANCE_RATIO * variance),
  );
  const ordinary = cells.filter((cell, at) => isLive(cell) && !outlying[at]);
  const clear = cells.filter(
    (cell, at) => isLive(cell) && !outlying[at - 1] && !outlying[at] && !outlying[at + 1],
  );
  const kept = 2 * clear.length >= live.length ? clear : ordinary;
  if (kept.length < 2) return undefined;
  const baseline = sum(kept.map((cell) => cell.mean)) / kept.length;
  return {
    cells: kept.length,
    baseline,
    within: sum(kept.map((cell) => cell.variance)) / kept.length,
    between: (CELL_SAMPLES * sum(kept.map((cell) => (cell.mean - baseline) ** 2))) / (kept.length - 1),
  };
}

/** `recent` is the last `POOLED_FRAMES` frames, `own` among them. */
function pooledNoise(own: FrameStatistics, recent: readonly (FrameStatistics | undefined)[]): Noise {
  const alike = recent.filter(
    (frame): frame is FrameStatistics =>
      frame !== undefined &&
      withinRatio(frame.within, own.within, ALIKE_WITHIN_RATIO) &&
      withinRatio(frame.between, own.between, ALIKE_BETWEEN_RATIO),
  );
  const cells = sum(alike.map((frame) => frame.cells));
  const within = sum(alike.map((frame) => frame.cells * frame.within)) / cells;
  const between = sum(alike.map((frame) => frame.cells * frame.between)) / cells;
  const freedom = cells - alike.length;
  const excess = between / within - 1;
  const chanceSquared = (RED_SIGMAS ** 2 * 2) / freedom;
  const red = excess > Math.sqrt(chanceSquared) ? excess - chanceSquared / excess : 0;
  const white = within * (1 + STUDENT_TERM / ((CELL_SAMPLES - 1) * cells));
  const slow = (white / CELL_SAMPLES) * (1 / own.cells + red * (1 + STUDENT_TERM / freedom));
  return { baseline: own.baseline, white, slow };
}
