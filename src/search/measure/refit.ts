// The best fit to a candidate's data may be RFI that the sweep of a burst crosses or lies on, or a far brighter burst.
// So before a candidate is taken for one of those, it is fitted again without it.
import type { Reason, Verdict } from '../candidate.js';
import { LOCAL_NOISE_FACTOR, noiseFactorOf, removeBaseline, removeLocalBaseline } from './baseline.js';
import { type FitLimits, fitPulse, keepsTo, MOST_GROWTH, type PulseFit, sizeOf } from './fit.js';
import { cumulative, snrBetween, snrOf, type Waterfall } from './waterfall.js';

export interface Judgement {
  readonly verdict: Verdict;
  readonly reason: Reason;
  /** Its own data alone give it the threshold. */
  readonly isSignificant?: boolean;
}

/** From this factor over white noise on, a local baseline gains more than it costs. */
const RED_NOISE_FACTOR = 1.3;
/** RFI that is this many times wider than the pulse goes with the local baseline, and the pulse on it is kept. */
const WIDE_RFI_RATIO = 8;
/** Times the logarithm of its S/N, this covers the wings of a Gaussian beyond its boxcar. */
const MARGIN_WIDTHS = 1 / 8;

/** With no channel counting for more than this, a few bright ones cannot give the S/N that shows a broadband pulse. */
const CLIPPED_CHANNEL_SNR = 2;
const BROADBAND_SNR = 10;

const isBurst = ({ verdict, isSignificant }: Judgement): boolean =>
  verdict === 'astrophysical' && isSignificant === true;

/** The judgement of the first fit, unless a later one shows a burst of its own. It alters the waterfall. */
export function measureThroughRfi<Judged extends Judgement>(
  waterfall: Waterfall,
  guess: PulseFit,
  limits: FitLimits,
  judge: (fit: PulseFit, noiseFactor: number) => Judged,
): Judged {
  const isOff = removeBaseline(waterfall, guess);
  const onGuess = cumulative(waterfall.profile(guess.dm, guess.band, guess.first, sizeOf(guess)));
  const guessedSnr = snrBetween(onGuess, 0, sizeOf(guess));
  const fit = fitPulse(waterfall, guess, limits);
  const noiseFactor = noiseFactorOf(waterfall, fit, isOff);
  const found = judge(fit, noiseFactor);
  const hasMoved = !keepsTo(waterfall, fit, guess);
  if (isBurst(found) && !(hasMoved && fit.snr > MOST_GROWTH * guessedSnr)) return found;

  // A chirp goes on beyond the channels of its fit.
  const isChirp = found.reason === 'linear-sweep';
  const isInPart = found.verdict === 'rfi-narrowband' && !isChirp;
  const broadband = isInPart ? inWholeBand(waterfall, fit, noiseFactor) : undefined;
  if (broadband) {
    const whole = judge(broadband, noiseFactorOf(waterfall, broadband, isOff));
    if (isBurst(whole)) return whole;
  }
  if (isInPart && 2 * sizeOf(fit.band) <= sizeOf(guess.band)) {
    waterfall.blank(fit.band);
    const inRest = fitPulse(waterfall, guess, limits);
    const rest = judge(inRest, noiseFactorOf(waterfall, inRest, isOff));
    if (isBurst(rest)) return rest;
  }

  const sweep = guess.dm * (waterfall.slopes[guess.band.end - 1] - waterfall.slopes[guess.band.first]);
  if (sweep < sizeOf(guess) || (!hasMoved && noiseFactor < RED_NOISE_FACTOR)) return found;
  if (hasMoved && found.isSignificant && sizeOf(fit) < WIDE_RFI_RATIO * sizeOf(guess)) {
    const margin = Math.ceil(MARGIN_WIDTHS * Math.log(fit.snr) * sizeOf(fit));
    waterfall.blank(fit.band, { dm: fit.dm, first: fit.first - margin, end: fit.end + margin });
  }
  removeLocalBaseline(waterfall, guess, isOff);
  const local = fitPulse(waterfall, guess, limits);
  // Anything else is what is left of the first.
  if (!keepsTo(waterfall, local, guess) || (isChirp && 2 * sizeOf(local.band) < sizeOf(guess.band)))
    return found;
  const rest = judge(local, Math.max(LOCAL_NOISE_FACTOR, noiseFactorOf(waterfall, local, isOff)));
  return isBurst(rest) ? rest : found;
}

/** The fit in all channels, if it is only the brightest scintle of a pulse that shows in the others too. */
function inWholeBand(waterfall: Waterfall, fit: PulseFit, noiseFactor: number): PulseFit | undefined {
  const spectrum = waterfall.spectrum(fit.dm, fit.first, fit.end);
  let [clipped, others] = [0, 0];
  for (const [rank, count] of spectrum.counts.entries()) {
    if (count === 0 || (rank >= fit.band.first && rank < fit.band.end)) continue;
    const snr = snrOf(spectrum.sums[rank], count);
    clipped += Math.max(-CLIPPED_CHANNEL_SNR, Math.min(CLIPPED_CHANNEL_SNR, snr));
    others++;
  }
  if (snrOf(clipped, others) < BROADBAND_SNR * noiseFactor) return undefined;
  const band = { first: 0, end: spectrum.counts.length };
  return { ...fit, band, snr: snrBetween(cumulative(spectrum), band.first, band.end) };
}
