import { finiteMedian, SIGMA_PER_MAD } from '../../numbers.js';
import type { PulseFit } from './fit.js';
import { cumulative, LONGEST_PROFILE, type Sums, snrBetween, type Waterfall } from './waterfall.js';

/** Widths on each side of the pulse that are no part of its baseline. Scattering leaves a tail. */
const WIDTHS_BEFORE = 1;
const WIDTHS_AFTER = 2;
/** Other pulses, and the wings of a bright one, stand this far above the median of the profile. */
const OUTLYING_SIGMAS = 4;
/** Excess variance counts from this many standard deviations of its estimate. */
const EXCESS_SIGMAS = 3;
/** A variance from n values, raised by this over n, gives the Gaussian false-alarm rate at 7σ, as in the detector. */
const STUDENT_TERM = 24;
/** Where the sweep is short, what all channels share is smoothed over this many widths, to bridge the pulse. */
const BRIDGING_WIDTHS = 8;
const MOST_ROUNDS = 6;
/** The flanks that give a local baseline lie this many widths from a bin. */
const NEAR_FLANK_WIDTHS = 1.5;
const FAR_FLANK_WIDTHS = 4.5;
/** A pulse that was detected narrower may have wings this wide. */
const NARROWEST_BINS = 3;
/** The least `noiseFactorOf` with such a baseline, whose error adds to a boxcar's. */
export const LOCAL_NOISE_FACTOR = Math.sqrt(1 + 0.5 / (FAR_FLANK_WIDTHS - NEAR_FLANK_WIDTHS));

/**
 * Standardises the waterfall off the pulse, and takes out drift and hum that its channels share. Returns [column] 1
 * where it is off the pulse.
 */
export function removeBaseline(waterfall: Waterfall, pulse: PulseFit): Uint8Array {
  const { bins } = waterfall.cutout;
  const width = pulse.end - pulse.first;
  let isOff = new Uint8Array(bins).fill(1);
  isOff.fill(0, pulse.first - WIDTHS_BEFORE * width, pulse.end + WIDTHS_AFTER * width);
  waterfall.standardise(isOff, 'white');

  const profile = cumulative(waterfall.profile(pulse.dm, pulse.band, 0, bins));
  const snrs = Float64Array.from({ length: bins - width + 1 }, (_, at) =>
    profile.counts[at + width] > profile.counts[at] ? snrBetween(profile, at, at + width) : Number.NaN,
  );
  const median = finiteMedian(snrs);
  const scatter = SIGMA_PER_MAD * finiteMedian(snrs.map((snr) => Math.abs(snr - median)));
  const limit = median + OUTLYING_SIGMAS * Math.max(1, scatter);
  const isQuiet = isOff.slice();
  for (const [at, snr] of snrs.entries()) if (snr > limit) isQuiet.fill(0, at, at + width);
  const countOf = (columns: Uint8Array): number => columns.reduce((total, one) => total + one, 0);
  if (countOf(isQuiet) < countOf(isOff) && countOf(isQuiet) > bins / 4) {
    isOff = isQuiet;
    waterfall.standardise(isOff, 'white');
  }

  removeCommonMode(waterfall, width, isOff);
  // Only now, or a channel would lose weight for drift that is about to be taken out.
  waterfall.standardise(isOff, 'all');
  return isOff;
}

/** Takes each channel's baseline from a few widths around each bin. This costs 7 % of the S/N, and removes steps and wide RFI. */
export function removeLocalBaseline(waterfall: Waterfall, pulse: PulseFit, isOff: Uint8Array): void {
  const [near, far] = [NEAR_FLANK_WIDTHS, FAR_FLANK_WIDTHS].map((widths) =>
    Math.round(widths * Math.max(NARROWEST_BINS, pulse.end - pulse.first)),
  );
  const isAway = new Uint8Array(isOff.length).fill(1).fill(0, pulse.first - 1, pulse.end + 1);
  waterfall.highPass(near, far, isAway);
  waterfall.standardise(isOff, 'all');
}

/** A Wiener filter on the mean over channels. It leaves white noise alone, since it would add noise of its own. */
function removeCommonMode(waterfall: Waterfall, width: number, isOff: Uint8Array): void {
  const { first, end, binSpectra, bins } = waterfall.cutout;
  const times = (end - first) / binSpectra;
  // So long a sweep averages it out.
  if (times > LONGEST_PROFILE) return;
  const half = Math.ceil(Math.max(width, BRIDGING_WIDTHS * width - (times - bins)) / 2);
  const band = { first: 0, end: waterfall.channels.length };
  let totals = cumulative(waterfall.profile(0, band, 0, times, isOff));
  let [squares, samples, stretches] = [0, 0, 0];
  for (let at = 0; at + 2 * half <= times; at += 2 * half) {
    const count = totals.counts[at + 2 * half] - totals.counts[at];
    if (count === 0) continue;
    squares += snrBetween(totals, at, at + 2 * half) ** 2;
    samples += count;
    stretches++;
  }
  if (!(squares - stretches > EXCESS_SIGMAS * Math.sqrt(2 * stretches))) return;
  const variance = (squares - stretches) / samples;
  // Each channel's mean holds some of the drift, so the two are fitted in turn: more often, the stronger the drift.
  const rounds = Math.min(MOST_ROUNDS, Math.log2(squares / stretches));
  const common = new Float32Array(times);
  for (let round = 0; round < rounds; round++) {
    if (round > 0) totals = cumulative(waterfall.profile(0, band, 0, times, isOff));
    const { sums, counts } = totals;
    const corrections = new Float32Array(times);
    for (let at = 0; at < times; at++) {
      const from = Math.max(0, at - half);
      const to = Math.min(times, at + half + 1);
      corrections[at] = (sums[from] - sums[to]) / (counts[to] - counts[from] + 1 / variance);
      common[at] -= corrections[at];
    }
    waterfall.add(corrections);
    // A noise diode, say, is stronger in some channels than in others. This is TransientX's zdot.
    if (round % 2 === 1) waterfall.regress(common, isOff);
    waterfall.standardise(isOff, 'white');
  }
}

/** How many times noisier than white noise the fitted boxcar is off the pulse, with the error of its baseline. */
export function noiseFactorOf(waterfall: Waterfall, fit: PulseFit, isOff: Uint8Array): number {
  const { bins } = waterfall.cutout;
  const width = fit.end - fit.first;
  const around = waterfall.profile(fit.dm, fit.band, fit.first + (width >> 1) - bins / 2, bins, isOff);
  const profile = cumulative(withoutSlope(around));
  const deviations = Float64Array.from({ length: Math.max(0, bins - width + 1) }, (_, at) =>
    profile.counts[at + width] > profile.counts[at]
      ? Math.abs(snrBetween(profile, at, at + width))
      : Number.NaN,
  );
  const independent = Math.max(1, deviations.filter(Number.isFinite).length / width);
  const excess = (SIGMA_PER_MAD * finiteMedian(deviations)) ** 2 - 1;
  // A variance from the median deviation of n values scatters by √(5.4 / n), and overlapping boxcars halve that square.
  const chance = EXCESS_SIGMAS * Math.sqrt(2.7 / independent);
  const red = excess > chance ? excess - chance ** 2 / excess : 0;
  return Math.sqrt(1 + 1 / independent + red * (1 + STUDENT_TERM / independent));
}

/** Drift leaves a slope, which adds nothing to a pulse in the middle. */
function withoutSlope({ sums, counts }: Sums): Sums {
  const middle = (sums.length - 1) / 2;
  let [moment, inertia] = [0, 0];
  for (let at = 0; at < sums.length; at++) {
    moment += sums[at] * (at - middle);
    inertia += counts[at] * (at - middle) ** 2;
  }
  return { sums: sums.map((sum, at) => sum - (moment / inertia) * (at - middle) * counts[at]), counts };
}
