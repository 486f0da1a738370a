import { CELL_BYTES, CELL_SAMPLES, MEANS, MOMENTS, VARIANCES } from './layout';
import { evenLanes, oddLanes, pairSums } from './vectors';

/**
 * Writes the means and variances of cells `first` up to `end`, both multiples of four, to the workspace. One cell at
 * a time is as much as fits in the registers.
 */
export function summariseCells(samples: usize, workspace: usize, first: usize, end: usize): void {
  for (let cell = first; cell < end; cell++) {
    const at = samples + cell * CELL_BYTES;
    // Measured from a cell's first sample, a large mean costs no precision and a constant gives exactly 0.
    const origin = v128.load32_splat(at);
    v128.store32_lane(workspace + (cell << 2), origin, 0, MEANS);
    v128.store(workspace + (cell << 4), moments(at, origin), MOMENTS);
  }
  finishCells(workspace, first, end);
}

/** From each cell's first sample, in its mean's place, and its `moments`. */
export function finishCells(workspace: usize, first: usize, end: usize): void {
  const perSample = f32x4.splat(<f32>1 / <f32>CELL_SAMPLES);
  const perFreedom = f32x4.splat(<f32>1 / <f32>(CELL_SAMPLES - 1));
  for (let cell = first; cell < end; cell += 4) {
    const from = workspace + (cell << 4);
    const early = pairSums(v128.load(from, MOMENTS), v128.load(from, MOMENTS + 16));
    const late = pairSums(v128.load(from, MOMENTS + 32), v128.load(from, MOMENTS + 48));
    const totals = evenLanes(early, late);
    const means = f32x4.mul(totals, perSample);
    const to = workspace + (cell << 2);
    v128.store(to, f32x4.add(means, v128.load(to, MEANS)), MEANS);
    v128.store(
      to,
      f32x4.mul(f32x4.sub(oddLanes(early, late), f32x4.mul(totals, means)), perFreedom),
      VARIANCES,
    );
  }
}

/** Two partial sums of a cell's differences from `origin`, then two of their squares. */
// @inline
function moments(cell: usize, origin: v128): v128 {
  const a = f32x4.sub(v128.load(cell), origin);
  const b = f32x4.sub(v128.load(cell, 16), origin);
  const c = f32x4.sub(v128.load(cell, 32), origin);
  const d = f32x4.sub(v128.load(cell, 48), origin);
  const e = f32x4.sub(v128.load(cell, 64), origin);
  const f = f32x4.sub(v128.load(cell, 80), origin);
  const g = f32x4.sub(v128.load(cell, 96), origin);
  const h = f32x4.sub(v128.load(cell, 112), origin);
  return pairSums(
    f32x4.add(sum(a, b, c, d), sum(e, f, g, h)),
    f32x4.add(squares(a, b, c, d), squares(e, f, g, h)),
  );
}

// @inline
function sum(a: v128, b: v128, c: v128, d: v128): v128 {
  return f32x4.add(f32x4.add(a, b), f32x4.add(c, d));
}

// @inline
function squares(a: v128, b: v128, c: v128, d: v128): v128 {
  return sum(f32x4.mul(a, a), f32x4.mul(b, b), f32x4.mul(c, c), f32x4.mul(d, d));
}
