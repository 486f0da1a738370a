import { largest, smallest } from '../numbers.js';

/** PRESTO's dispersion constant, in s MHz² cm³/pc. */
export const DEFAULT_DM_CONSTANT = 1 / 0.000241;

export function highestFrequencyMhz(frequenciesMhz: Float64Array): number {
  return largest(frequenciesMhz);
}

/** The delay from the highest channel to the lowest. */
export function sweepSecondsPerDm(frequenciesMhz: Float64Array, dmConstant: number): number {
  return dmConstant * (smallest(frequenciesMhz) ** -2 - largest(frequenciesMhz) ** -2);
}

/** How far each channel lags the highest one, at a given sample time. */
export class DispersionLaw {
  /** [channel] f⁻² − f_top⁻², in MHz⁻². */
  private readonly curve: Float64Array;

  constructor(
    frequenciesMhz: Float64Array,
    private readonly sampleSeconds: number,
    private readonly dmConstant: number = DEFAULT_DM_CONSTANT,
  ) {
    const topMhz = highestFrequencyMhz(frequenciesMhz);
    this.curve = frequenciesMhz.map((mhz) => 1 / (mhz * mhz) - 1 / (topMhz * topMhz));
  }

  get channels(): number {
    return this.curve.length;
  }

  /** In samples, not rounded. The order of the operations is part of the numerical contract. */
  delay(dm: number, channel: number): number {
    return (this.dmConstant * dm * this.curve[channel]) / this.sampleSeconds;
  }

  wholeDelay(dm: number, channel: number): number {
    return Math.floor(this.delay(dm, channel) + 0.5);
  }
}
