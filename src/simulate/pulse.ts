import { UsageError } from '../errors.js';
import { largest, smallest } from '../numbers.js';
import { DEFAULT_DM_CONSTANT, DispersionLaw } from '../plan/dispersion.js';
import type { Setup } from '../spectra.js';
import { channelsIn } from './band.js';
import { Profile, TAIL_TIME_CONSTANTS } from './profile.js';
import type { Pulse } from './simulation.js';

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
/** Channels whose scattering times differ by less than this ratio share a profile. */
const SCATTERING_RATIO = 1.01;

/** A pulse as it arrives in each channel. Times are in samples. */
export class DispersedPulse {
  /** The highest value that it adds to any sample, in units of the noise. */
  readonly peak: number;
  /** The channels that it is in, in file order. */
  private readonly channels: readonly number[];
  /** [channel] */
  private readonly profiles: readonly Profile[];
  /** [channel] its share of `fluence`. */
  private readonly weights: Float64Array;
  /** [channel] behind the highest one. */
  private readonly delays: Float64Array;
  /** [channel] the sweep from one edge of the channel to the other. */
  private readonly smears: Float64Array;
  /** How long before and after its arrival it shows in any channel, and how long after its time in the last. */
  private readonly lead: number;
  private readonly trail: number;
  private readonly lag: number;
  private readonly fluence: number;

  /** It has the S/N of `pulse`, before quantisation, when it is centred on `time`. */
  constructor(pulse: Pulse, setup: Setup, time: number) {
    const { frequenciesMhz, channelWidthMhz, tsampSeconds } = setup;
    const { spectralIndex = 0, scatteringSeconds = 0 } = pulse;
    const middleMhz = (smallest(frequenciesMhz) + largest(frequenciesMhz)) / 2;
    const law = new DispersionLaw(frequenciesMhz, tsampSeconds);
    const delayAt = (mhz: number): number => (DEFAULT_DM_CONSTANT * pulse.dm) / (mhz * mhz * tsampSeconds);
    const profile = Profile.of(pulse.shape ?? 'gaussian', pulse.widthSeconds / tsampSeconds);
    const scatterings = frequenciesMhz.map(
      (mhz) => (scatteringSeconds / tsampSeconds) * (mhz / middleMhz) ** -4,
    );
    this.channels = channelsIn(pulse, setup, `the pulse at DM ${pulse.dm}`).sort((a, b) => a - b);
    this.weights = frequenciesMhz.map((mhz) => (mhz / middleMhz) ** spectralIndex);
    this.delays = frequenciesMhz.map((_, channel) => law.delay(pulse.dm, channel));
    this.smears = frequenciesMhz.map(
      (mhz) => delayAt(Math.max(0, mhz - channelWidthMhz / 2)) - delayAt(mhz + channelWidthMhz / 2),
    );
    this.lead = profile.halfExtent + largest(this.smears) / 2 + 1;
    this.trail = this.lead + TAIL_TIME_CONSTANTS * SCATTERING_RATIO * largest(scatterings);
    this.lag = this.trail + largest(this.delays);
    if (!(this.lead + this.trail <= MAX_EXTENT_SAMPLES))
      throw new UsageError(
        `a pulse of width ${pulse.widthSeconds} s at DM ${pulse.dm} would last over ${MAX_EXTENT_SAMPLES} samples in a channel; lower its width or DM${scatteringSeconds > 0 ? ', or its scattering' : ''}`,
      );
    this.profiles = scatteredProfiles(profile, scatterings);
    this.fluence = pulse.snr / this.snrOfUnitFluence(time % 1);
    this.peak = this.fluence * largest(this.channels.map((channel) => this.peakOfUnitFluence(channel)));
  }

  addOnce(block: NoiseBlock, time: number): void {
    if (time + this.lag < block.first || time - this.lead > block.first + block.spectra) return;
    for (const channel of this.channels) this.addTo(block, channel, time + this.delays[channel]);
  }

  addRepeated(block: NoiseBlock, time: number, period: number): void {
    for (const channel of this.channels) {
      const arrival = time + this.delays[channel];
      const last = (block.first + block.spectra + this.lead - arrival) / period;
      for (let turn = Math.ceil((block.first - this.trail - arrival) / period); turn <= last; turn++)
        this.addTo(block, channel, arrival + turn * period);
    }
  }

  private addTo({ samples, first, spectra, channels }: NoiseBlock, channel: number, arrival: number): void {
    const profile = this.profiles[channel];
    const fluence = this.fluence * this.weights[channel];
    const smear = this.smears[channel];
    const reach = profile.halfExtent + smear / 2;
    const centre = arrival - first;
    const from = Math.max(0, Math.floor(centre - reach));
    const end = Math.min(spectra, Math.ceil(centre + reach + profile.tail) + 1);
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

  /** Scattering moves the peak, but not past the end of the unscattered pulse. */
  private peakOfUnitFluence(channel: number): number {
    const [profile, smear] = [this.profiles[channel], this.smears[channel]];
    const times = profile.tail > 0 ? [0, 0.25, 0.5, 1].map((share) => share * this.lead) : [0];
    const areas = times.map(
      (time) => profile.areaBefore(time + 0.5, smear) - profile.areaBefore(time - 0.5, smear),
    );
    return this.weights[channel] * largest(areas);
  }

  /** Dedisperses the pulse with whole delays, as the direct algorithm does, and tries boxcars on the result. */
  private snrOfUnitFluence(phase: number): number {
    const middle = Math.ceil(this.lead) + 1;
    /** [sample] the sum of the series before it. */
    const sums = new Float64Array(middle + Math.ceil(this.trail) + 3);
    for (const channel of this.channels) {
      const [delay, profile] = [this.delays[channel], this.profiles[channel]];
      const centre = middle + phase + delay - Math.floor(delay + 0.5);
      for (let sample = 0; sample < sums.length; sample++)
        sums[sample] +=
          this.weights[channel] * profile.areaBefore(sample - 0.5 - centre, this.smears[channel]);
    }
    let best = 0;
    for (
      let width = 1;
      width < sums.length;
      width = Math.max(width + 1, Math.floor(width * BOXCAR_WIDTH_RATIO))
    ) {
      const noise = Math.sqrt(width * this.channels.length);
      for (let start = 0; start + width < sums.length; start++)
        best = Math.max(best, (sums[start + width] - sums[start]) / noise);
    }
    return best;
  }
}

/** [channel] `profile` with each time constant. */
function scatteredProfiles(profile: Profile, timeConstants: Float64Array): Profile[] {
  const made = new Map<number, Profile>();
  return Array.from(timeConstants, (exact) => {
    if (exact === 0) return profile;
    const rounded = SCATTERING_RATIO ** Math.round(Math.log(exact) / Math.log(SCATTERING_RATIO));
    const scattered = made.get(rounded) ?? profile.scattered(rounded);
    made.set(rounded, scattered);
    return scattered;
  });
}
