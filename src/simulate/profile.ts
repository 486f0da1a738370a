import type { PulseShape } from './simulation.js';

const GAUSSIAN_STEPS = 512;
/** Out to 4.7 standard deviations. */
const GAUSSIAN_EXTENT_WIDTHS = 4;
/** Much less than this and the difference of two integrals loses its digits. */
const LEAST_SMEAR = 1e-4;
const SCATTERED_STEPS = 1024;
/** A scattering tail is followed for this many time constants, which leaves out 0.01 % of it. */
export const TAIL_TIME_CONSTANTS = 9;

/**
 * A pulse of unit area, centred on 0 before any scattering, as a staircase. Its integrals are exact, so no flux is
 * lost however narrow it is. Times are in samples.
 */
export class Profile {
  private readonly stepsPerSample: number;
  /** [step][the integral over steps of the area before it, the area before it, half its own area] */
  private readonly table: Float64Array;

  static of(shape: PulseShape, width: number): Profile {
    if (shape === 'boxcar') return new Profile(Float64Array.of(1), width / 2, 0);
    return new Profile(gaussianHeights(), (GAUSSIAN_EXTENT_WIDTHS * width) / 2, 0);
  }

  /** It lasts from `-halfExtent` to `halfExtent + tail`. */
  private constructor(
    heights: Float64Array,
    readonly halfExtent: number,
    readonly tail: number,
  ) {
    const total = heights.reduce((sum, height) => sum + height);
    this.stepsPerSample = heights.length / (2 * halfExtent + tail);
    // The last step has no area, and covers all times after the pulse.
    this.table = new Float64Array(3 * (heights.length + 1));
    for (const [step, height] of heights.entries()) {
      const [integral, before] = this.table.subarray(3 * step);
      const half = height / total / 2;
      this.table.set([half, integral + before + half, before + 2 * half], 3 * step + 2);
    }
  }

  /** Convolved with a one-sided exponential, by a recursive filter of the same mean delay. */
  scattered(timeConstant: number): Profile {
    const tail = TAIL_TIME_CONSTANTS * timeConstant;
    const step = (2 * this.halfExtent + tail) / SCATTERED_STEPS;
    const kept = timeConstant / (timeConstant + step);
    let height = 0;
    const heights = new Float64Array(SCATTERED_STEPS).map((_, index) => {
      const start = index * step - this.halfExtent;
      height = kept * height + this.areaBefore(start + step, 0) - this.areaBefore(start, 0);
      return height;
    });
    return new Profile(heights, this.halfExtent, tail);
  }

  /** The area before `time`, once the pulse is spread evenly over `smear`. */
  areaBefore(time: number, smear: number): number {
    const position = (time + this.halfExtent) * this.stepsPerSample;
    const half = (Math.max(smear, LEAST_SMEAR) * this.stepsPerSample) / 2;
    return (integralAt(this.table, position + half) - integralAt(this.table, position - half)) / (2 * half);
  }

  /** Adds `fluence` times the area in each of a row of samples, the first of which starts at `time`. */
  addTo(
    samples: Float32Array,
    first: number,
    end: number,
    stride: number,
    time: number,
    smear: number,
    fluence: number,
  ): void {
    const { table, stepsPerSample } = this;
    const spread = Math.max(smear, LEAST_SMEAR) * stepsPerSample;
    const scale = fluence / spread;
    let position = (time + this.halfExtent) * stepsPerSample + spread / 2;
    let before = integralAt(table, position) - integralAt(table, position - spread);
    for (let index = first; index < end; index += stride) {
      position += stepsPerSample;
      const after = integralAt(table, position) - integralAt(table, position - spread);
      samples[index] += scale * (after - before);
      before = after;
    }
  }
}

/** The integral, up to `position` in steps, of the area before each point. */
function integralAt(table: Float64Array, position: number): number {
  if (position <= 0) return 0;
  const last = ((table.length / 3) | 0) - 1;
  const step = position < last ? position | 0 : last;
  const part = position - step;
  return table[3 * step] + part * (table[3 * step + 1] + part * table[3 * step + 2]);
}

function gaussianHeights(): Float64Array {
  return new Float64Array(GAUSSIAN_STEPS).map((_, step) => {
    const widths = ((step + 0.5) / GAUSSIAN_STEPS - 0.5) * GAUSSIAN_EXTENT_WIDTHS;
    return Math.exp(-4 * Math.LN2 * widths * widths);
  });
}
