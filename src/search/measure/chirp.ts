// Tells a chirp, a tone that falls at a steady rate as a radar's or an ionosonde's does, from a burst. Its track is
// straight in frequency, where dispersion curves, so a pulse is fitted along each and the likelihoods are compared.
//
// The two tracks differ by about S/N × (sweep / width) × (bandwidth / frequency) / 5 standard deviations. A chirp for
// which that is under 3 is the same signal as a narrow-band burst, and passes: one of S/N 20 and 2 ms that falls through
// 30 MHz of L band in 60 ms, say. Sharp edges and a narrow instantaneous bandwidth are no evidence, since the end of the
// band or a mask cuts a burst as sharply, and any unresolved burst is as narrow.
import { type FitLimits, fitPulse, type PulseFit } from './fit.js';
import {
  BOXCAR_SIGMAS,
  fitGaussian,
  type Gaussian,
  gaussianOf,
  matchedSquare,
  misfitOf,
} from './gaussian.js';
import type { Band, Waterfall } from './waterfall.js';

/** The S/N² that the straight track must gain. Noise gives that to at most one burst in 700, whatever its curvature. */
const LEAST_GAIN = 9;
/** A straight track with less of the pulse's S/N², in the same channels, is not pursued. */
const LEAST_FIRST_SHARE = 0.8;
/** One that ends up further than this many widths from the pulse has found another signal, which the pulse crosses. */
const MOST_OFFSET_WIDTHS = 1.5;
/** A sweep of fewer widths may be all the drift of a burst's own emission, which is straight too. */
const FEWEST_SWEEP_WIDTHS = 5;
/**
 * Drifting sub-bursts can straighten a longer sweep, but leave it uneven, where a tone is steady. So the gain must also
 * outweigh the misfit: once if the sweep is at least this many widths long, and more times the shorter it is.
 */
const LONG_SWEEP_WIDTHS = 30;
/** The standard deviation of the misfit in noise. */
const CHANCE_MISFIT = 5;
/** A fitted band may end this share of all channels beyond the signal. */
const EDGE_SHARE = 1 / 128;

/** `mhz` is [rank], and `noiseFactor` that of the fitted boxcar. */
export function isChirp(
  curved: Waterfall,
  fit: PulseFit,
  mhz: Float64Array,
  limits: FitLimits,
  noiseFactor: number,
): boolean {
  const straight = curved.along(straightened(curved.slopes, mhz, fit.band));
  const guess = gaussianOf(fit);
  const [asTone, asBurst] = [straight, curved].map((track) => matchedSquare(track, fit.band, guess));
  if (!(asTone > LEAST_FIRST_SHARE * asBurst)) return false;

  // The curve may have kept to the part of a long chirp that it touches, so the straight track gets its own band.
  const line = fitPulse(straight, fit, limits);
  const tone = fitGaussian(straight, line.band, gaussianOf(line));
  const arrivalOf = ({ centre, dm }: Gaussian, rank: number): number => centre + dm * straight.slopes[rank];
  const isThePulse = [fit.band.first, fit.band.end - 1].every(
    (rank) =>
      Math.abs(arrivalOf(tone, rank) - arrivalOf(guess, rank)) <= MOST_OFFSET_WIDTHS * (fit.end - fit.first),
  );
  const { first, end } = line.band;
  const sweepWidths = (arrivalOf(tone, end - 1) - arrivalOf(tone, first)) / (BOXCAR_SIGMAS * tone.sigma);
  if (!isThePulse || sweepWidths < FEWEST_SWEEP_WIDTHS) return false;

  const burstSquares = [fit.band, line.band].map((band) =>
    matchedSquare(curved, band, fitGaussian(curved, band, guess)),
  );
  const gain = matchedSquare(straight, line.band, tone) - Math.max(...burstSquares);
  const edge = Math.ceil(EDGE_SHARE * mhz.length);
  const { time, shape } = misfitOf(straight, { first: first + edge, end: end - edge }, tone);
  const penalty = Math.max(1, LONG_SWEEP_WIDTHS / sweepWidths) * Math.max(0, time + shape - CHANCE_MISFIT);
  return gain > LEAST_GAIN * noiseFactor ** 2 + penalty;
}

/** [rank] the straight line in frequency that lies nearest to `slopes` in the band. */
function straightened(slopes: Float64Array, mhz: Float64Array, { first, end }: Band): Float64Array {
  const meanOf = (values: Float64Array): number =>
    values.subarray(first, end).reduce((total, value) => total + value, 0) / (end - first);
  const [middleMhz, middle] = [meanOf(mhz), meanOf(slopes)];
  const offsets = mhz.map((own) => own - middleMhz);
  const gradient =
    meanOf(offsets.map((offset, rank) => offset * slopes[rank])) /
    meanOf(offsets.map((offset) => offset ** 2));
  return offsets.map((offset) => middle + gradient * offset);
}
