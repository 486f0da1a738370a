import type { PulseShape } from './simulation.js';

const GAUSSIAN_STEPS = 512;
/** Out to 4.7 standard deviations. */
const GAUSSIAN_EXTENT_WIDTHS = 4;
/** Much less than this and the difference of two integrals loses its digits. */
const LEAST_SMEAR = 1e-4;

/**
 * A pulse of unit area, centred on 0, as a staircase. Its integrals are exact, so no flux is lost however narrow it
 * is. Times are in samples.
 */
export class Profile {
  readonly halfExtent: number;
  private readonly stepsPerSample: number;
  /** [step][the integral over steps of the area before it, the area before it, half its own area] */
  private readonly table: Float64Array;

  constructor(shape: PulseShape, width: number) {
    const heights = shape === 'boxcar' ? Float64Array.of(1) : gaussianHeights();
    const total = heights.reduce((sum, height) => sum + height);
    this.halfExtent = ((shape === 'boxcar' ? 1 : GAUSSIAN_EXTENT_WIDTHS) * width) / 2;
    this.stepsPerSample = heights.length / (2 * this.halfExtent);
    // One more step, of no area, stands for all that follows the pulse.
    this.table = new Float64Array(3 * (heights.length + 1));
    for (const [step, height] of heights.entries()) {
      const [integral, before] = this.table.subarray(3 * step);
      const half = height / total / 2;
      this.table.set([half, integral + before + half, before + 2 * half], 3 * step + 2);
    }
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
