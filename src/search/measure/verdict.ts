import type { FlagRectangle } from '../../clean/flags.js';
import type { Reason, Verdict } from '../candidate.js';
import type { PulseFit } from './fit.js';
import { fitGaussian, gaussianOf, misfitOf } from './gaussian.js';
import { bestBoxcar, LONGEST_PROFILE, type Sums, snrOf, type Waterfall } from './waterfall.js';

/** What a candidate's own data say of it. All are S/N, in white noise. */
export interface Evidence {
  readonly snr: number;
  /** The strongest undispersed pulse that crosses it: in its own channels, and in the whole band. */
  readonly undispersed: number;
  readonly undispersedInWholeBand: number;
  /** What is left of it at other times than that pulse's; 0 if it has no sweep with which to cross one. */
  readonly apartFromUndispersed: number;
  /** What is left without the few channels that stand far above the others. */
  readonly withoutBrightestChannels: number;
  /** What is left without those of them that have blips off the pulse too; infinite if none has. */
  readonly withoutBlippingChannels: number;
  /** What is left away from flagged RFI, and what would be if it were spread evenly. */
  readonly awayFromFlags: number;
  readonly expectedAwayFromFlags: number;
  /** Of its band, in channels with data, and of all. */
  readonly channels: number;
  readonly allChannels: number;
  /** The width of its band over its frequency. */
  readonly fractionalBandwidth: number;
  /** The least that its DM can be, over the highest that was searched. */
  readonly dmOverHighest: number;
  /** False if the fit could not follow it, so that its DM is only that of a trial. */
  readonly isDmFitted: boolean;
  /** These take further fits, so they are asked only if they decide. */
  hasClearSweep(): boolean;
  isStaircase(): boolean;
  isChirp(): boolean;
}

/** A channel stands out if it is this far above the mean of the band, in its own noise. */
const OUTLYING_CHANNEL_SIGMAS = 3.5;
/** Noise gives a channel a boxcar this high, somewhere off the pulse, in under one cut-out in a hundred. */
const BLIP_SNR = 4;
/** The wings and tail of a pulse lie within this many of its widths. */
const WING_WIDTHS = 3;
const UNDISPERSED_WIDTHS = 6;
/** Brief RFI that was flagged may go on, more faintly, this far around its flags. */
const NEAR_CHANNELS = 2;
const RFI_KINDS: readonly FlagRectangle['kind'][] = ['narrowband', 'broadband', 'dip', 'clipped'];

export function evidenceOf(
  waterfall: Waterfall,
  fit: PulseFit,
  flags: readonly FlagRectangle[],
): Omit<
  Evidence,
  'fractionalBandwidth' | 'dmOverHighest' | 'isDmFitted' | 'hasClearSweep' | 'isStaircase' | 'isChirp'
> {
  const { dm, first, end, band } = fit;
  const spectrum = waterfall.spectrum(dm, first, end);
  const ranks = Array.from({ length: band.end - band.first }, (_, at) => band.first + at).filter(
    (rank) => spectrum.counts[rank] > 0,
  );
  const allChannels = waterfall.channels.length;

  const [top, bottom] = [band.first, band.end - 1].map((rank) => first + dm * waterfall.slopes[rank]);
  const length = Math.min(LONGEST_PROFILE, Math.ceil(bottom - top) + 3 * (end - first));
  const from = Math.round((top + bottom + end - first - length) / 2);
  const flat = bestBoxcar(waterfall.profile(0, band, from, length), UNDISPERSED_WIDTHS * (end - first));
  const flatTimes = { first: from + flat.first, end: from + flat.end };

  const snrOfRank = (rank: number): number => snrOf(spectrum.sums[rank], spectrum.counts[rank]);
  const limit = fit.snr / Math.sqrt(ranks.length) + OUTLYING_CHANNEL_SIGMAS;
  const few = Math.min(Math.max(3, allChannels / 32), ranks.length / 4);
  const outlying = ranks
    .filter((rank) => snrOfRank(rank) > limit)
    .sort((a, b) => snrOfRank(b) - snrOfRank(a));
  const brightest = new Set(outlying.slice(0, few));
  const blipping = new Set([...brightest].filter((rank) => hasBlips(waterfall, fit, rank)));

  const isNear = channelsNearFlags(waterfall, fit, flags);
  const away = ranks.filter((rank) => !isNear[waterfall.channels[rank]]);
  return {
    snr: fit.snr,
    undispersed: flat.snr,
    undispersedInWholeBand: snrOver(
      waterfall.spectrum(0, flatTimes.first, flatTimes.end),
      waterfall.channels.keys(),
    ),
    apartFromUndispersed:
      bottom - top < LEAST_SWEEP_WIDTHS * (end - first)
        ? 0
        : snrOver(waterfall.spectrum(dm, first, end, flatTimes), ranks),
    withoutBrightestChannels: snrOver(
      spectrum,
      ranks.filter((rank) => !brightest.has(rank)),
    ),
    withoutBlippingChannels:
      blipping.size === 0
        ? Infinity
        : snrOver(
            spectrum,
            ranks.filter((rank) => !blipping.has(rank)),
          ),
    awayFromFlags: snrOver(spectrum, away),
    expectedAwayFromFlags: fit.snr * Math.sqrt(away.length / ranks.length),
    channels: ranks.length,
    allChannels,
  };
}

function snrOver({ sums, counts }: Sums, ranks: Iterable<number>): number {
  let [sum, count] = [0, 0];
  for (const rank of ranks) {
    sum += sums[rank];
    count += counts[rank];
  }
  return snrOf(sum, count);
}

function hasBlips(waterfall: Waterfall, { dm, first, end }: PulseFit, rank: number): boolean {
  const [{ bins }, width] = [waterfall.cutout, end - first];
  return [first - WING_WIDTHS * width - bins, end + WING_WIDTHS * width].some(
    (from) =>
      bestBoxcar(waterfall.profile(dm, { first: rank, end: rank + 1 }, from, bins), width).snr > BLIP_SNR,
  );
}

/** [channel] 1 where the pulse passes within its own width of flagged RFI. */
function channelsNearFlags(waterfall: Waterfall, fit: PulseFit, flags: readonly FlagRectangle[]): Uint8Array {
  const { first: origin, binSpectra } = waterfall.cutout;
  const width = (fit.end - fit.first) * binSpectra;
  const starts = new Float64Array(waterfall.channels.length);
  for (const [rank, channel] of waterfall.channels.entries())
    starts[channel] = origin + (fit.first + fit.dm * waterfall.slopes[rank]) * binSpectra;
  const isNear = new Uint8Array(starts.length);
  for (const { kind, first, end, firstChannel, endChannel } of flags) {
    if (!RFI_KINDS.includes(kind)) continue;
    const last = Math.min(starts.length, endChannel + NEAR_CHANNELS);
    for (let channel = Math.max(0, firstChannel - NEAR_CHANNELS); channel < last; channel++) {
      if (starts[channel] - width < end && starts[channel] + 2 * width > first) isNear[channel] = 1;
    }
  }
  return isNear;
}

/** A sweep that is shorter than the pulse counts from this share of its width, and this many standard deviations. */
const LEAST_SWEEP_WIDTHS = 0.25;
const CLEAR_SWEEP_SIGMAS = 6;
/** And it must explain this many times more of the arrival times than it leaves. Two flashes side by side give 3. */
const EXPLAINED_RATIO = 30;
/** A wider pulse may be cut off by the ends of its cut-out, which follow a sweep themselves. */
const FEWEST_WIDTHS_IN_CUTOUT = 16;

/** Whether the arrival times show dispersion, as they can in a bright pulse that DM 0 fits almost as well. */
export function hasClearSweep(waterfall: Waterfall, fit: PulseFit, noiseFactor: number): boolean {
  const { band } = fit;
  const sweepPerDm = waterfall.slopes[band.end - 1] - waterfall.slopes[band.first];
  const width = fit.end - fit.first;
  if (
    fit.dm * sweepPerDm < LEAST_SWEEP_WIDTHS * width ||
    FEWEST_WIDTHS_IN_CUTOUT * width > waterfall.cutout.bins
  )
    return false;
  const gaussian = fitGaussian(waterfall, band, gaussianOf(fit));
  const sigmas = gaussian.dm / (gaussian.dmError ?? Infinity);
  return (
    sigmas > CLEAR_SWEEP_SIGMAS * noiseFactor &&
    sigmas ** 2 > EXPLAINED_RATIO * misfitOf(waterfall, band, gaussian).time
  );
}

/** A Gaussian pulse has this share of its S/N at DM 0 when its sweep is about as long as it is wide. */
const UNDISPERSED_SHARE = 0.9;
/** What fitting a DM may add to the S/N² of an undispersed pulse. */
const DM_CHOICE_SQUARES = 16;
/** What is left of a pulse proves it if it has this S/N. */
const CONVINCING_SNR = 5;
/** Of the many sweeps that join blips by chance, noise gives some nearly this in the other channels. */
const BESIDE_BLIPS_SNR = 6.5;
const FEWEST_CHANNELS = 4;
const MOST_DM_OVER_HIGHEST = 1.25;
const MOST_UNFITTED_DM_OVER_HIGHEST = 0.97;
/** A band is too narrow for a burst if it is under both of these: of the channels, and of its own frequency. */
const LEAST_BAND_SHARE = 1 / 16;
const LEAST_FRACTIONAL_BANDWIDTH = 0.015;

/** Where RFI that is not known to be undispersed belongs, by the share of the channels that it fills. */
export function rfiVerdictOf(bandShare: number): Verdict {
  return bandShare > 0.5 ? 'rfi-low-dm' : 'rfi-narrowband';
}

export function verdictOf(evidence: Evidence): { verdict: Verdict; reason: Reason } {
  const { snr, undispersed, channels, allChannels } = evidence;
  const byBand = rfiVerdictOf(channels / allChannels);
  const isInFewChannels =
    channels < Math.min(FEWEST_CHANNELS, allChannels / FEWEST_CHANNELS) ||
    (channels < LEAST_BAND_SHARE * allChannels &&
      evidence.fractionalBandwidth < LEAST_FRACTIONAL_BANDWIDTH) ||
    evidence.withoutBrightestChannels < Math.min(CONVINCING_SNR, snr / 2) ||
    evidence.withoutBlippingChannels < BESIDE_BLIPS_SNR;
  if (isInFewChannels) return { verdict: 'rfi-narrowband', reason: 'few-channels' };

  const beatsDmZero =
    undispersed < UNDISPERSED_SHARE * snr && snr ** 2 - undispersed ** 2 > DM_CHOICE_SQUARES;
  // A burst may merely cross a spark.
  const standsAlone = evidence.apartFromUndispersed > Math.max(CONVINCING_SNR, 0.7 * snr);
  if (!beatsDmZero && !standsAlone && !evidence.hasClearSweep()) {
    const isSpark = evidence.undispersedInWholeBand > UNDISPERSED_SHARE * undispersed;
    return { verdict: isSpark ? 'rfi-low-dm' : byBand, reason: 'undispersed' };
  }

  // A tone that falls more slowly than any trial's sweep is still detected in the highest.
  const mostDm = evidence.isDmFitted ? MOST_DM_OVER_HIGHEST : MOST_UNFITTED_DM_OVER_HIGHEST;
  if (byBand === 'rfi-narrowband' && evidence.dmOverHighest > mostDm)
    return { verdict: byBand, reason: 'beyond-range' };

  // A burst that crosses flags has as much signal elsewhere, and seldom lies in just their channels.
  const { awayFromFlags, expectedAwayFromFlags } = evidence;
  const keepsToFlags = 4 * channels < allChannels && expectedAwayFromFlags < snr / 2;
  if (awayFromFlags < CONVINCING_SNR && (keepsToFlags || awayFromFlags < expectedAwayFromFlags - 3))
    return { verdict: byBand, reason: 'beside-flags' };
  if (evidence.isStaircase()) return { verdict: 'rfi-narrowband', reason: 'undispersed' };
  if (evidence.isChirp()) return { verdict: 'rfi-narrowband', reason: 'linear-sweep' };
  return { verdict: 'astrophysical', reason: 'dispersed' };
}
