/**
 * The detector's geometry. Level 0 is a trial's series, and each sample of a further level adds two or four of the
 * one before. Every level is cut into cells and frames from its first sample on, whatever the blocks were.
 */

export const CELL_SAMPLES = 32;
export const FRAME_CELLS = 32;
export const FRAME_SAMPLES = CELL_SAMPLES * FRAME_CELLS;
/** Cells on each side of a boxcar that it must stand above. */
export const FLANK_CELLS = 4;
/** A boxcar reaches into two cells after the one it starts in, and its flank follows. */
export const LOOK_AHEAD_SAMPLES = (2 + FLANK_CELLS) * CELL_SAMPLES;

export interface Level {
  /** Samples of the trial in one of this level. */
  readonly scale: number;
  /** Of the boxcars, in this level's samples, ascending. */
  readonly widths: readonly number[];
}

/** With these, a top-hat pulse of any width and phase keeps over 95 % of its S/N. */
const WIDTHS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 12, 14, 17, 20, 24, 28, 34, 40];
const WIDEST = 40;

/** The last level is as fine as it can be, which keeps the latency down, and its last boxcar is the limit. */
export function boxcarLevels(maxWidthSamples: number): Level[] {
  const levels: Level[] = [];
  let covered = 0;
  for (let scale = 1; ; ) {
    const limit = Math.max(1, Math.floor(maxWidthSamples / scale));
    const widest = Math.min(limit, WIDEST);
    if (widest * scale <= covered) return levels;
    levels.push({
      scale,
      widths: [...WIDTHS.filter((width) => width * scale > covered && width < widest), widest],
    });
    if (limit <= WIDEST) return levels;
    covered = widest * scale;
    scale *= Math.floor(limit / 2) > WIDEST ? 4 : 2;
  }
}

export function levelsFor(maxWidthSeconds: number, sampleSeconds: number): Level[] {
  // A width that is a whole number of samples in decimals may fall just short of it in binary.
  return boxcarLevels(maxWidthSeconds / sampleSeconds + 1e-9);
}

/** Once a series has `written` samples, every boxcar that starts before this sample has been tried. */
export function searchedSamples(written: number, levels: readonly Level[]): number {
  return levels.reduce((searched, { scale }) => {
    const frames = Math.floor((Math.floor(written / scale) - LOOK_AHEAD_SAMPLES) / FRAME_SAMPLES);
    return Math.min(searched, Math.max(0, frames) * FRAME_SAMPLES * scale);
  }, written);
}

/** The best boxcar that starts in one cell of one level. `start` and `width` are in the trial's own samples. */
export interface Peak {
  readonly trial: number;
  readonly start: number;
  readonly width: number;
  readonly snr: number;
}

/** [peak][trial, start, width, snr], in any order: how peaks travel from where they are found. */
export type PackedPeaks = Float64Array;
export const PEAK_FIELDS = 4;

export function* unpackPeaks(packed: PackedPeaks): Generator<Peak> {
  for (let at = 0; at < packed.length; at += PEAK_FIELDS) {
    yield { trial: packed[at], start: packed[at + 1], width: packed[at + 2], snr: packed[at + 3] };
  }
}

export interface DetectorSettings {
  readonly threshold: number;
  /** [pass] from `boxcarLevels`. */
  readonly levels: readonly (readonly Level[])[];
  /** [series number] how many of its pass's levels it is searched at; all by default. */
  readonly levelCounts?: Uint8Array;
  /** [pass] how many levels also give provisional peaks after each block, with their S/N negated. Only the CPU does so. */
  readonly peekedLevels?: readonly number[];
}

/** The widest boxcar, in the trial's own samples. */
export function widestOf(levels: readonly Level[]): number {
  const { scale, widths } = levels[levels.length - 1];
  return scale * widths[widths.length - 1];
}
