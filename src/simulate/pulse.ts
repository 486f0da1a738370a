import { UsageError } from '../errors.js';
import { largest, smallest } from '../numbers.js';
import { DEFAULT_DM_CONSTANT, DispersionLaw } from '../plan/dispersion.js';
import type { Setup } from '../spectra.js';
import type { Pulse, PulseShape } from './simulation.js';

/** Spectra `first` onwards, in units of the noise. */
export interface NoiseBlock {
  /** [spectrum][channel] */
  readonly samples: Float32Array;
  readonly first: number;
  readonly spectra: number;
  readonly channels: number;
}

const MAX_EXTENT_SAMPLES = 2 ** 20;
const BOXCAR_WIDTH_RATIO = 1.02;

/** A pulse as it arrives in each channel, with the same fluence in all. Times are in samples. */
export class DispersedPulse {
  /** The highest value that it adds to any sample, in units of the noise. */
  readonly peak: number;
  private readonly profile: Profile;
  /** [channel] behind the highest one. */
  private readonly delays: Float64Array;
  /** [channel] the sweep from one edge of the channel to the other. */
  private readonly smears: Float64Array;
  /** How long before and after its time it shows in any channel. */
  private readonly lead: number;
  private readonly lag: number;
  private readonly fluence: number;

  /** It has the S/N of `pulse`, before quantisation, when it is centred on `time`. */
  constructor(pulse: Pulse, { frequenciesMhz, channelWidthMhz, tsampSeconds }: Setup, time: number) {
    const law = new DispersionLaw(frequenciesMhz, tsampSeconds);
    const delayAt = (mhz: number): number => (DEFAULT_DM_CONSTANT * pulse.dm) / (mhz * mhz * tsampSeconds);
    this.profile = new Profile(pulse.shape ?? 'gaussian', pulse.widthSeconds / tsampSeconds);
    this.delays = frequenciesMhz.map((_, channel) => law.delay(pulse.dm, channel));
    this.smears = frequenciesMhz.map(
      (mhz) => delayAt(Math.max(0, mhz - channelWidthMhz / 2)) - delayAt(mhz + channelWidthMhz / 2),
    );
    this.lead = this.profile.halfExtent + largest(this.smears) / 2 + 1;
    this.lag = this.lead + largest(this.delays);
    if (!(2 * this.lead <= MAX_EXTENT_SAMPLES))
      throw new UsageError(
        `a pulse of width ${pulse.widthSeconds} s at DM ${pulse.dm} would last over ${MAX_EXTENT_SAMPLES} samples in a channel; lower its width or DM`,
      );
    this.fluence = pulse.snr / this.snrOfUnitFluence(time % 1);
    this.peak = this.fluence * (2 * this.profile.areaBefore(0.5, smallest(this.smears)) - 1);
  }

  addOnce(block: NoiseBlock, time: number): void {
    if (time + this.lag < block.first || time - this.lead > block.first + block.spectra) return;
    for (let channel = 0; channel < block.channels; channel++)
      this.addTo(block, channel, time + this.delays[channel]);
  }

  addRepeated(block: NoiseBlock, time: number, period: number): void {
    for (let channel = 0; channel < block.channels; channel++) {
      const arrival = time + this.delays[channel];
      const last = (block.first + block.spectra + this.lead - arrival) / period;
      for (let turn = Math.ceil((block.first - this.lead - arrival) / period); turn <= last; turn++)
        this.addTo(block, channel, arrival + turn * period);
    }
  }

  private addTo({ samples, first, spectra, channels }: NoiseBlock, channel: number, arrival: number): void {
    const { profile, fluence } = this;
    const smear = this.smears[channel];
    const reach = profile.halfExtent + smear / 2;
    const centre = arrival - first;
    const from = Math.max(0, Math.floor(centre - reach));
    const end = Math.min(spectra, Math.ceil(centre + reach) + 1);
    if (from >= end) return;
    profile.addTo(
      samples,
      from * channels + channel,
      end * channels,
      channels,
      from - 0.5 - centre,
      smear,
      fluence,
    );
  }

  /** Dedisperses the pulse with whole delays, as the direct algorithm does, and tries boxcars on the result. */
  private snrOfUnitFluence(phase: number): number {
    const middle = Math.ceil(this.lead) + 1;
    /** [sample] the sum of the series before it. */
    const sums = new Float64Array(2 * middle + 2);
    for (const [channel, delay] of this.delays.entries()) {
      const centre = middle + phase + delay - Math.floor(delay + 0.5);
      for (let sample = 0; sample < sums.length; sample++)
        sums[sample] += this.profile.areaBefore(sample - 0.5 - centre, this.smears[channel]);
    }
    let best = 0;
    for (
      let width = 1;
      width < sums.length;
      width = Math.max(width + 1, Math.floor(width * BOXCAR_WIDTH_RATIO))
    ) {
      const noise = Math.sqrt(width * this.delays.length);
      for (let start = 0; start + width < sums.length; start++)
        best = Math.max(best, (sums[start + width] - sums[start]) / noise);
    }
    return best;
  }
}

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
    // The last step has no area, and covers all times after the pulse.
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
