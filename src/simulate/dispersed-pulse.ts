import { UsageError } from '../errors.js';
import { largest, smallest } from '../numbers.js';
import { DEFAULT_DM_CONSTANT, DispersionLaw } from '../plan/dispersion.js';
import type { Setup } from '../spectra.js';
import { Profile } from './profile.js';
import type { Pulse } from './simulation.js';

/** Spectra `first` onwards, in units of the noise. */
export interface Block {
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

  addOnce(block: Block, time: number): void {
    if (time + this.lag < block.first || time - this.lead > block.first + block.spectra) return;
    for (let channel = 0; channel < block.channels; channel++)
      this.addTo(block, channel, time + this.delays[channel]);
  }

  addRepeated(block: Block, time: number, period: number): void {
    for (let channel = 0; channel < block.channels; channel++) {
      const arrival = time + this.delays[channel];
      const last = (block.first + block.spectra + this.lead - arrival) / period;
      for (let turn = Math.ceil((block.first - this.lead - arrival) / period); turn <= last; turn++)
        this.addTo(block, channel, arrival + turn * period);
    }
  }

  private addTo({ samples, first, spectra, channels }: Block, channel: number, arrival: number): void {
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
