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
  private readonly samplesPerStep: number;
  /** [step] the area of the step, the area before it, and the integral of that over steps. */
  private readonly areas: Float64Array;
  private readonly areasBefore: Float64Array;
  private readonly integralsBefore: Float64Array;

  constructor(shape: PulseShape, width: number) {
    const heights = shape === 'boxcar' ? Float64Array.of(1) : gaussianHeights();
    const total = heights.reduce((sum, height) => sum + height);
    this.halfExtent = ((shape === 'boxcar' ? 1 : GAUSSIAN_EXTENT_WIDTHS) * width) / 2;
    this.stepsPerSample = heights.length / (2 * this.halfExtent);
    this.samplesPerStep = 1 / this.stepsPerSample;
    this.areas = heights.map((height) => height / total);
    this.areasBefore = new Float64Array(heights.length);
    this.integralsBefore = new Float64Array(heights.length);
    for (let step = 1; step < heights.length; step++) {
      this.areasBefore[step] = this.areasBefore[step - 1] + this.areas[step - 1];
      this.integralsBefore[step] =
        this.integralsBefore[step - 1] + (this.areasBefore[step - 1] + this.areasBefore[step]) / 2;
    }
  }

  /** The area before `time`, once the pulse is spread evenly over `smear`. */
  areaBefore(time: number, smear: number): number {
    const spread = Math.max(smear, LEAST_SMEAR);
    return (this.integral(time + spread / 2) - this.integral(time - spread / 2)) / spread;
  }

  /** Of the area before a time, up to `time`. */
  private integral(time: number): number {
    const position = (time + this.halfExtent) * this.stepsPerSample;
    if (position <= 0) return 0;
    if (position >= this.areas.length) return time;
    const step = position | 0;
    const part = position - step;
    const steps =
      this.integralsBefore[step] + part * (this.areasBefore[step] + (part * this.areas[step]) / 2);
    return steps * this.samplesPerStep;
  }
}

function gaussianHeights(): Float64Array {
  return new Float64Array(GAUSSIAN_STEPS).map((_, step) => {
    const widths = ((step + 0.5) / GAUSSIAN_STEPS - 0.5) * GAUSSIAN_EXTENT_WIDTHS;
    return Math.exp(-4 * Math.LN2 * widths * widths);
  });
}
