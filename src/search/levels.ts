/**
 * The detector's geometry. Level 0 is a trial's series, and each sample of a further level adds two of the one
 * before. Every level is cut into cells and frames from its first sample on, whatever the blocks were.
 */

export const CELL_SAMPLES = 16;
export const FRAME_CELLS = 32;
export const FRAME_SAMPLES = CELL_SAMPLES * FRAME_CELLS;
/** Cells on each side of a boxcar that it must stand above. */
export const FLANK_CELLS = 4;
/** A boxcar reaches into two cells after the one it starts in, and its flank follows. */
export const LOOK_AHEAD_SAMPLES = (2 + FLANK_CELLS) * CELL_SAMPLES;

/** With these, a top-hat pulse of any width and phase keeps over 95 % of its S/N. */
const OCTAVE_WIDTHS = [12, 14, 17, 20];
const NARROW_WIDTHS = [1, 2, 3, 4, 5, 6, 7, 8, 9, 10];
const WIDEST = 20;

/** [level] the boxcar widths in that level's samples, ascending. The last is as near the limit as can be. */
export function boxcarWidths(maxWidthSamples: number): number[][] {
  const levels: number[][] = [];
  let limit = Math.max(1, Math.floor(maxWidthSamples));
  for (; limit > WIDEST / 2 || levels.length === 0; limit = Math.floor(limit / 2)) {
    const widths = levels.length === 0 ? [...NARROW_WIDTHS, ...OCTAVE_WIDTHS] : OCTAVE_WIDTHS;
    levels.push(limit > WIDEST ? widths : [...widths.filter((width) => width < limit), limit]);
  }
  return levels;
}

/** Once a series has `written` samples, every boxcar that starts before this sample has been tried. */
export function searchedSamples(written: number, levels: number): number {
  let searched = written;
  for (let level = 0; level < levels && written < Infinity; level++) {
    const frames = Math.floor((Math.floor(written / 2 ** level) - LOOK_AHEAD_SAMPLES) / FRAME_SAMPLES);
    searched = Math.min(searched, Math.max(0, frames) * FRAME_SAMPLES * 2 ** level);
  }
  return searched;
}
