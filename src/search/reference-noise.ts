import { CELL_SAMPLES } from './levels.js';

/** The definition of a frame's baseline and noise, in plain loops. docs/search.md gives the reasons. */

export interface Cell {
  readonly mean: number;
  /** About the cell's own mean, with divisor 31. */
  readonly variance: number;
}

export interface FrameStatistics {
  /** How many went into the rest. */
  readonly cells: number;
  readonly baseline: number;
  /** The variance of a sample, as seen within cells. */
  readonly within: number;
  /** The same as seen between cells: larger, if the noise is red. */
  readonly between: number;
}

/** The sum of `w` samples, less the baseline, has the variance `w × white + w² × slow`. */
export interface Noise {
  readonly baseline: number;
  readonly white: number;
  readonly slow: number;
}

export const POOLED_FRAMES = 16;
export const FEWEST_LIVE_CELLS = 4;
const SIGMA_PER_MAD = 1.4826;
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
export function frameStatistics(cells: readonly Cell[]): FrameStatistics | undefined {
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
export function pooledNoise(own: FrameStatistics, recent: readonly (FrameStatistics | undefined)[]): Noise {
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
