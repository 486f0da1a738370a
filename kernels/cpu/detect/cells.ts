import { CELL_BYTES, CELL_SAMPLES, MEANS, VARIANCES } from './layout';
import { pairSums } from './vectors';

/** Writes the means and variances of cells `first` up to `end`, both even, to the workspace. */
export function summariseCells(samples: usize, workspace: usize, first: i32, end: i32): void {
  const perSample = f32x4.splat(<f32>1 / <f32>CELL_SAMPLES);
  const perFreedom = f32x4.splat(<f32>1 / <f32>(CELL_SAMPLES - 1));
  for (let cell = first; cell < end; cell += 2) {
    const at = samples + <usize>cell * CELL_BYTES;
    // Measured from a cell's first sample, a large mean costs no precision and a constant gives exactly 0.
    const originA = v128.load32_splat(at);
    const originB = v128.load32_splat(at, CELL_BYTES);
    const totals = pairSums(moments(at, originA), moments(at + CELL_BYTES, originB));
    const means = f32x4.mul(totals, perSample);
    const energies = v128.shuffle<f32>(totals, totals, 1, 1, 3, 3);
    const variances = f32x4.mul(f32x4.sub(energies, f32x4.mul(totals, means)), perFreedom);
    const levels = f32x4.add(means, v128.shuffle<f32>(originA, originB, 0, 1, 4, 5));
    const both = v128.shuffle<f32>(levels, variances, 0, 2, 4, 6);
    v128.store64_lane(workspace + ((<usize>cell) << 2), both, 0, MEANS);
    v128.store64_lane(workspace + ((<usize>cell) << 2), both, 1, VARIANCES);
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
