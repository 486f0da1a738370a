// Sizes as in src/search/detect/boxcars.ts, and where things lie in memory. Offsets are in bytes; all values are f32.

export const CELL_SAMPLES = 32;
export const FRAME_CELLS = 32;
export const FRAME_SAMPLES = CELL_SAMPLES * FRAME_CELLS;
export const FLANK_CELLS = 4;
export const HELD_CELLS = FRAME_CELLS + 2 + FLANK_CELLS;
export const HELD_SAMPLES = CELL_SAMPLES * HELD_CELLS;
/** A frame and its last boxcar. */
export const SCREENED_CELLS = FRAME_CELLS + 2;
export const POOLED_FRAMES = 16;
export const WIDEST = 40;
/** Bit w is set for each usual boxcar width w: 1 to 10, 12, 14, 17, 20, 24, 28, 34 and 40. */
export const WIDTH_BITS: u64 = 0x104111257fe;

/** A row has one value for each cell of a frame. */
export const ROW_BYTES: usize = 4 * FRAME_CELLS;
export const CELL_BYTES: usize = 4 * CELL_SAMPLES;

// What one level of one trial keeps between blocks. It starts with the samples not yet searched, [HELD_SAMPLES].
export const LAST_MEANS: usize = 4 * HELD_SAMPLES;
export const LAST_VARIANCES: usize = LAST_MEANS + ROW_BYTES;
/** This and the next two are [frame number mod POOLED_FRAMES]. */
export const PAST_CELLS: usize = LAST_VARIANCES + ROW_BYTES;
export const PAST_WITHIN: usize = PAST_CELLS + 4 * POOLED_FRAMES;
export const PAST_BETWEEN: usize = PAST_WITHIN + 4 * POOLED_FRAMES;
export const LEVEL_BYTES: usize = PAST_BETWEEN + 4 * POOLED_FRAMES;

// A thread's workspace. Means and variances are three rows each: the frame before, this one, and the look-ahead.
export const MEANS: usize = ROW_BYTES;
export const VARIANCES: usize = 4 * ROW_BYTES;
export const RANKED: usize = 6 * ROW_BYTES;
/** [width] S/N per unit of a boxcar's sum; 0 for a width not in use. */
export const SCALES: usize = 7 * ROW_BYTES;
/** [cell][4] partial sums, for a frame and its look-ahead. */
export const MOMENTS: usize = 9 * ROW_BYTES;
/** u16 [sample of the screened cells] */
export const NARROWED: usize = 14 * ROW_BYTES;
export const WORKSPACE_BYTES: usize = NARROWED + 2 * CELL_SAMPLES * SCREENED_CELLS;
