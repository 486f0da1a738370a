import { fitGaussian, type Gaussian, gaussianOf, slopeStatistics } from './gaussian.js';
import { type Band, bestBoxcar, cumulative, snrBetween, type Waterfall, zeroSums } from './waterfall.js';

/** A boxcar in time and frequency along a sweep. `first` and `end` are bins, as it arrives at the top of the whole band. */
export interface PulseFit {
  readonly dm: number;
  readonly first: number;
  readonly end: number;
  readonly band: Band;
  readonly snr: number;
  /** One standard deviation, in white noise. */
  readonly dmError?: number;
}

/** How far the fit may move. */
export interface FitLimits {
  /** The earliest and latest that the pulse's centre may be, in bins. */
  readonly earliest: number;
  readonly latest: number;
}

/**
 * Fitting a sidelobe draws it towards what caused it, so that it grows wider or brighter, or moves. A pulse that was
 * detected in its own right grows by less than this factor, and moves by fewer widths.
 */
export const MOST_GROWTH = 2;
export const MOST_MOVE_WIDTHS = 1.5;
const MOST_ROUNDS = 4;
/** The profile is searched this many widths to each side. */
const REACH_WIDTHS = 2.5;
/** The DMs that are scanned differ by half a width of sweep across the pulse's band, this many to each side. */
const DM_STEPS = 5;
const MOST_BAND_EDGES = 64;
/** What choosing the two edges of a band adds to the S/N² of a broadband pulse, 19 times in 20. */
const BAND_CHOICE_SQUARES = 10;

/** Coordinate ascent: the best band, DM and boxcar in turn, until they stay. */
export function fitPulse(waterfall: Waterfall, guess: PulseFit, limits: FitLimits): PulseFit {
  let fit = fitBoxcar(waterfall, guess, limits);
  for (let round = 0; round < MOST_ROUNDS; round++) {
    const before = fit;
    fit = fitBand(waterfall, fit);
    const isSameBand = fit.band.first === before.band.first && fit.band.end === before.band.end;
    if (round === 0 || !isSameBand) fit = scanDms(waterfall, fit, limits);
    fit = fitBoxcar(waterfall, centred(waterfall, fit, limits), limits);
    if (fit.snr < 1.02 * before.snr) break;
  }
  return fitBand(waterfall, fit);
}

export function sizeOf({ first, end }: Band): number {
  return end - first;
}

/** Whether a fit is still the pulse that was guessed, rather than something wider or on another sweep. */
export function keepsTo({ slopes }: Waterfall, fit: PulseFit, guess: PulseFit): boolean {
  const [first, end] = [Math.max(fit.band.first, guess.band.first), Math.min(fit.band.end, guess.band.end)];
  const offsetAt = (rank: number): number =>
    (fit.first + fit.end - guess.first - guess.end) / 2 + (fit.dm - guess.dm) * slopes[rank];
  return (
    first < end &&
    sizeOf(fit) <= MOST_GROWTH * sizeOf(guess) &&
    [first, end - 1].every(
      (rank) => Math.abs(offsetAt(rank)) <= MOST_MOVE_WIDTHS * Math.max(sizeOf(fit), sizeOf(guess)),
    )
  );
}

function fitBoxcar(waterfall: Waterfall, fit: PulseFit, limits: FitLimits): PulseFit {
  const reach = Math.ceil(REACH_WIDTHS * (fit.end - fit.first)) + 2;
  const from = fit.first - reach;
  const profile = waterfall.profile(fit.dm, fit.band, from, fit.end + reach - from);
  const best = bestBoxcar(profile);
  const trial = { ...fit, first: from + best.first, end: from + best.end, snr: best.snr };
  // One that does not touch the pulse is another pulse.
  if (trial.end >= fit.first && trial.first <= fit.end && isWithin(trial, limits)) return trial;
  return { ...fit, snr: snrBetween(cumulative(profile), reach, fit.end - from) };
}

/** The whole band, unless a part of it is better than chance would make it. */
function fitBand(waterfall: Waterfall, fit: PulseFit): PulseFit {
  const spectrum = waterfall.spectrum(fit.dm, fit.first, fit.end);
  const channels = spectrum.sums.length;
  const size = Math.ceil(channels / MOST_BAND_EDGES);
  const groups = zeroSums(Math.ceil(channels / size));
  for (let rank = 0; rank < channels; rank++) {
    groups.sums[Math.floor(rank / size)] += spectrum.sums[rank];
    groups.counts[Math.floor(rank / size)] += spectrum.counts[rank];
  }
  let part = bestBoxcar(groups);
  const whole = snrBetween(cumulative(groups), 0, groups.sums.length);
  const isWhole = part.snr === 0 || (whole > 0 && part.snr ** 2 - whole ** 2 < BAND_CHOICE_SQUARES);
  // A part that shares no channel with the pulse is another one, whose sweep it crosses.
  while (
    !isWhole &&
    part.snr > 0 &&
    (part.end * size <= fit.band.first || part.first * size >= fit.band.end)
  ) {
    const beyond = part.first * size >= fit.band.end ? [part.first, groups.sums.length] : [0, part.end];
    for (const values of [groups.sums, groups.counts]) values.fill(0, ...beyond);
    part = bestBoxcar(groups);
    if (part.snr === 0) return fit;
  }
  const band = isWhole
    ? { first: 0, end: channels }
    : { first: part.first * size, end: Math.min(channels, part.end * size) };
  return { ...fit, band, snr: isWhole ? whole : part.snr };
}

/** The same boxcar at another DM, and there centred on `centre`. */
function moved(fit: PulseFit, dm: number, centre: number): PulseFit {
  const width = fit.end - fit.first;
  const first = Math.round(centre - width / 2);
  return { ...fit, dm, first, end: first + width };
}

function isWithin({ first, end }: PulseFit, { earliest, latest }: FitLimits): boolean {
  return first + end >= 2 * earliest && first + end <= 2 * latest;
}

/** The best of some DMs around the fit's, so that `fitGaussian` starts on the right peak. */
function scanDms(waterfall: Waterfall, fit: PulseFit, limits: FitLimits): PulseFit {
  const { mean, spread } = slopeStatistics(waterfall, fit.band);
  const width = fit.end - fit.first;
  const step = width / 2 / (Math.sqrt(12) * spread);
  let best = fit;
  for (let at = -DM_STEPS; at <= DM_STEPS && step < Infinity; at++) {
    if (at === 0 || fit.dm + (at + 1) * step <= 0) continue;
    const dm = Math.max(0, fit.dm + at * step);
    // The pulse turns about the middle of its band.
    const turned = moved(fit, dm, (fit.first + fit.end) / 2 - (dm - fit.dm) * mean);
    const from = turned.first - Math.ceil(width / 2);
    const boxcar = bestBoxcar(waterfall.profile(dm, fit.band, from, 2 * width + 1));
    const trial = { ...turned, first: from + boxcar.first, end: from + boxcar.end, snr: boxcar.snr };
    if (trial.snr > best.snr && isWithin(trial, limits)) best = trial;
  }
  return best;
}

/** The boxcar, moved to the DM and time of the best Gaussian. */
function centred(waterfall: Waterfall, fit: PulseFit, limits: FitLimits): PulseFit {
  const boxcarAt = ({ dm, centre }: Gaussian): PulseFit => moved(fit, dm, centre);
  const best = fitGaussian(waterfall, fit.band, gaussianOf(fit), (trial) =>
    isWithin(boxcarAt(trial), limits),
  );
  return { ...boxcarAt(best), dmError: best.dmError };
}
