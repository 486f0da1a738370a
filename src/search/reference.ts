import { CELL_SAMPLES, FLANK_CELLS, FRAME_CELLS, FRAME_SAMPLES } from './levels.js';
import type { Peak } from './peaks.js';
import {
  type Cell,
  type FrameStatistics,
  frameStatistics,
  type Noise,
  POOLED_FRAMES,
  pooledNoise,
} from './reference-noise.js';

type Boxcar = Omit<Peak, 'trial'>;

/** The least variance of four cells is two thirds of the true one on average, and seldom over 1.3 times it. */
const NOISY_FLANK_RATIO = 1.3;
const VARIANCE_PER_LEAST = 1.5;

/** The definition of the detector in plain loops over a whole series, to test the kernels against. */
export function referencePeaks(
  series: Float32Array,
  widths: readonly (readonly number[])[],
  threshold: number,
): Boxcar[] {
  const peaks: Boxcar[] = [];
  let samples = series;
  for (const [level, levelWidths] of widths.entries()) {
    for (const { start, width, snr } of levelPeaks(samples, levelWidths, threshold)) {
      peaks.push({ start: start * 2 ** level, width: width * 2 ** level, snr });
    }
    const finer = samples;
    samples = Float32Array.from({ length: finer.length >> 1 }, (_, at) => finer[2 * at] + finer[2 * at + 1]);
  }
  return peaks;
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
      if (best && best.snr >= threshold && standsOut(best, cells, noise, threshold)) yield best;
    }
  }
}

function wholeCells(samples: Float32Array): Cell[] {
  return Array.from({ length: Math.floor(samples.length / CELL_SAMPLES) }, (_, cell) => {
    const values = samples.subarray(cell * CELL_SAMPLES, (cell + 1) * CELL_SAMPLES);
    const mean = values.reduce((total, value) => total + value, 0) / CELL_SAMPLES;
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
  const firstCell = Math.floor(boxcar.start / CELL_SAMPLES);
  const endCell = Math.ceil((boxcar.start + boxcar.width) / CELL_SAMPLES);
  const height = (boxcar.snr * sigmaOfSum(boxcar.width, noise)) / boxcar.width;
  const flanks = [
    cells.slice(Math.max(0, firstCell - FLANK_CELLS), firstCell),
    cells.slice(endCell, endCell + FLANK_CELLS),
  ];
  return flanks.every((flank) => {
    const comesDown = flank.length === 0 || flank.some((cell) => !(cell.mean - noise.baseline > height / 2));
    const tolerated = Math.max(NOISY_FLANK_RATIO, (boxcar.snr / threshold) ** 2 / VARIANCE_PER_LEAST);
    const quiet =
      flank.length < FLANK_CELLS || flank.some((cell) => !(cell.variance > tolerated * noise.white));
    return comesDown && quiet;
  });
}
