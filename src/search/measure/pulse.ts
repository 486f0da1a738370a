import { type FlagRectangle, lostShare, withFarSidesOfSteps } from '../../clean/flags.js';
import { DispersionLaw } from '../../plan/dispersion.js';
import { ascendingChannels, type Setup } from '../../spectra.js';
import { isChirp } from './chirp.js';
import { type Cutout, type CutoutShape, cutoutShape } from './cutout.js';
import type { PulseFit } from './fit.js';
import { type Judgement, measureThroughRfi } from './refit.js';
import { isStaircase } from './staircase.js';
import { evidenceOf, hasClearSweep, rfiVerdictOf, verdictOf } from './verdict.js';
import { Waterfall, type WaterfallScratch } from './waterfall.js';

/** `start` and `width` are in input samples from the first one read, as it arrives at the top of the whole band. */
export interface Pulse {
  readonly dm: number;
  readonly start: number;
  readonly width: number;
  /** The centres of its outermost channels. */
  readonly lowMhz: number;
  readonly highMhz: number;
}

/** What a pulse's own data say of it. */
export interface Measurement extends Pulse, Judgement {
  readonly snr: number;
  /** What that would be in white noise. Absent unless it is confirmed. */
  readonly whiteSnr?: number;
  /** One standard deviation. Absent where no DM can be fitted, as in a single channel. */
  readonly dmError?: number;
  /** It was detected beside lost data, where the detector knows its noise less well, and is under the threshold. */
  readonly isSpurious?: boolean;
}

export interface MeasuringSetup extends Pick<Setup, 'frequenciesMhz' | 'tsampSeconds'> {
  readonly dmConstant: number;
  readonly threshold: number;
  /** The most that measuring may move a pulse's centre, in input samples. */
  readonly mostShift: number;
  /** Of a blind search. One around a known DM has none, since drifting sub-bursts seem far more dispersed than they are. */
  readonly highestDm?: number;
}

/** A pulse this many bins wide loses under 1 % of its S/N to them. */
const BINS_IN_WIDTH = 6;
/** A baseline over this many widths adds 2.5 % to a boxcar's variance. */
const WIDTHS_IN_CUTOUT = 44;
const WIDTHS_BETWEEN_STEPS = 5;
const FEWEST_BINS = 192;
export const MOST_BINS = 1.5 * BINS_IN_WIDTH * WIDTHS_IN_CUTOUT;
/** A detection is confirmed if its own data give this share of the threshold. */
const CONFIRMING_SHARE = 0.7;
const MOST_LOST_SHARE = 0.1;

/** The most samples that a cut-out reaches before its pulse's centre. */
export function cutoutReach(widestSamples: number): number {
  return (MOST_BINS / 2 + 1) * binSpectraFor(widestSamples);
}

function binSpectraFor(width: number): number {
  return Math.max(1, Math.round(width / BINS_IN_WIDTH));
}

/** Whether a pulse turned out so narrow that finer bins would show more of it. */
export function isUnresolved(guess: Pulse, { width }: Pulse): boolean {
  return binSpectraFor(guess.width) > 1 && width <= (BINS_IN_WIDTH / 2) * binSpectraFor(guess.width);
}

/** Measures pulses in the samples around their sweeps. */
export class PulseMeter {
  /** [rank] from the highest frequency down. */
  private readonly channels: Int32Array;
  /** [rank] */
  private readonly mhz: Float64Array;
  private readonly law: DispersionLaw;

  constructor(private readonly setup: MeasuringSetup) {
    this.channels = Int32Array.from(ascendingChannels(setup.frequenciesMhz)).reverse();
    this.mhz = Float64Array.from(this.channels, (channel) => setup.frequenciesMhz[channel]);
    this.law = new DispersionLaw(setup.frequenciesMhz, setup.tsampSeconds, setup.dmConstant);
  }

  /** The cut-out that `measure` needs. The pulse lies in the middle of each channel's bins. */
  shapeFor({ dm, start, width }: Pulse): CutoutShape {
    const binSpectra = binSpectraFor(width);
    const widthBins = Math.round(width / binSpectra);
    const bins = Math.max(FEWEST_BINS, WIDTHS_IN_CUTOUT * widthBins);
    const firstBins = new Int32Array(this.channels.length).map((_, channel) =>
      Math.floor(dm * (this.law.delay(1, channel) / binSpectra) + 0.5),
    );
    return cutoutShape(
      Math.round(start) - ((bins - widthBins) >> 1) * binSpectra,
      binSpectra,
      bins,
      firstBins,
    );
  }

  /** The flags to leave out of the cut-out: all but a broadband one that is the pulse itself. */
  flagsToApply(pulse: Pulse, flags: readonly FlagRectangle[]): FlagRectangle[] {
    const { first, end } = this.bandOf(pulse);
    const [top, bottom] = [first, end - 1].map(
      (rank) => pulse.start + this.law.delay(pulse.dm, this.channels[rank]),
    );
    const covered = (flag: FlagRectangle): number =>
      Math.min(flag.end + pulse.width, bottom + pulse.width) - Math.max(flag.first - pulse.width, top);
    const arrivalOf = (channel: number): number =>
      pulse.start + pulse.width / 2 + this.law.delay(pulse.dm, channel);
    return withFarSidesOfSteps(flags, arrivalOf, WIDTHS_BETWEEN_STEPS * pulse.width).filter(
      (flag) => flag.kind !== 'broadband' || 2 * covered(flag) < bottom + pulse.width - top,
    );
  }

  /** It alters the cut-out, which holds all but the `flags`. `centre` is where the pulse was detected. */
  measure(
    pulse: Pulse,
    centre: number,
    cutout: Cutout,
    flags: readonly FlagRectangle[],
    scratch: WaterfallScratch,
  ): Measurement {
    const { frequenciesMhz, threshold, mostShift, highestDm = Infinity } = this.setup;
    const { binSpectra } = cutout;
    const slopes = Float64Array.from(this.channels, (channel) => this.law.delay(1, channel) / binSpectra);
    const waterfall = new Waterfall(cutout, this.channels, slopes, scratch);
    const binOf = (sample: number): number => (sample - cutout.first) / binSpectra;
    const first = Math.round(binOf(pulse.start));
    const guess = {
      dm: pulse.dm,
      first,
      end: first + Math.round(pulse.width / binSpectra),
      band: this.bandOf(pulse),
      snr: 0,
    };
    const limits = { earliest: binOf(centre - mostShift), latest: binOf(centre + mostShift) };

    const measured = (fit: PulseFit, noiseFactor: number): Measurement => {
      const snr = fit.snr / noiseFactor;
      const isSpurious =
        !(snr >= threshold) && this.lostShare(cutout, waterfall, guess, flags) > MOST_LOST_SHARE;
      if (isSpurious || !(snr >= CONFIRMING_SHARE * threshold)) {
        // A fit that found nothing has followed the noise.
        const verdict = rfiVerdictOf((guess.band.end - guess.band.first) / this.channels.length);
        return { ...pulse, snr: snr || 0, verdict, reason: 'unconfirmed', isSpurious };
      }
      const [highMhz, lowMhz] = [this.mhz[fit.band.first], this.mhz[fit.band.end - 1]];
      const leastDm = fit.dm - 3 * noiseFactor * (fit.dmError ?? 0);
      const evidence = evidenceOf(waterfall, fit, flags);
      // Its sweep may lie outside the data in some of its band.
      const { counts } = waterfall.spectrum(fit.dm, fit.first, fit.end);
      const held = this.channels.filter(
        (_, rank) => rank >= fit.band.first && rank < fit.band.end && counts[rank] > 0,
      );
      return {
        dm: fit.dm,
        start: cutout.first + fit.first * binSpectra,
        width: (fit.end - fit.first) * binSpectra,
        lowMhz: frequenciesMhz[held[held.length - 1]] ?? lowMhz,
        highMhz: frequenciesMhz[held[0]] ?? highMhz,
        snr,
        whiteSnr: fit.snr,
        isSignificant: snr >= threshold,
        ...(fit.dmError !== undefined && { dmError: fit.dmError * noiseFactor }),
        ...verdictOf({
          ...evidence,
          fractionalBandwidth: highMhz / lowMhz - 1,
          dmOverHighest: leastDm / highestDm,
          isDmFitted: fit.dmError !== undefined,
          hasClearSweep: () => hasClearSweep(waterfall, fit, noiseFactor),
          isStaircase: () => isStaircase(waterfall, fit, noiseFactor),
          isChirp: () => isChirp(waterfall, fit, this.mhz, limits, noiseFactor),
        }),
      };
    };
    return measureThroughRfi(waterfall, guess, limits, measured);
  }

  /** Of the cut-out's samples, in those channels of the band that hold any data. */
  private lostShare(
    { first, firstBins, bins, binSpectra }: CutoutShape,
    waterfall: Waterfall,
    { dm, band }: PulseFit,
    flags: readonly FlagRectangle[],
  ): number {
    const { counts } = waterfall.spectrum(dm, 0, bins);
    const channels = this.channels.filter(
      (_, rank) => rank >= band.first && rank < band.end && counts[rank] > 0,
    );
    const firstOf = (channel: number): number => first + firstBins[channel] * binSpectra;
    return lostShare(flags, channels, firstOf, bins * binSpectra);
  }

  private bandOf({ lowMhz, highMhz }: Pulse): PulseFit['band'] {
    const { frequenciesMhz } = this.setup;
    const first = Math.max(
      0,
      this.channels.findIndex((channel) => frequenciesMhz[channel] <= highMhz),
    );
    const last = this.channels.findLastIndex((channel) => frequenciesMhz[channel] >= lowMhz);
    return { first, end: Math.max(first, last) + 1 };
  }
}
