// A transmitter that hops down in frequency leaves flashes side by side, each later than the last. A sweep through them
// fits better than DM 0 in their whole band, but worse than DM 0 in each one's own channels.
import type { PulseFit } from './fit.js';
import {
  type Band,
  type Boxcar,
  bestBoxcar,
  cumulative,
  type Sums,
  snrBetween,
  type Waterfall,
  zeroSums,
} from './waterfall.js';

/** The band is cut at the edges of this many slices, into at most three steps. */
const SLICES = 8;
/** A staircase whose sweep is longer than this many widths has too many steps for that. */
const MOST_SWEEP_WIDTHS = 12;
/** What the steps must add to the S/N². Noise gives a burst that by chance at 4σ or more, whatever its sweep. */
const LEAST_GAIN = 16;
const LEAST_RELATIVE_GAIN = 0.05;
/** Of the pulse's S/N, once the flashes are left out. */
const MOST_LEFT_SHARE = 0.5;

/** Every way to cut the slices into two or three steps. */
const CUTS: Band[][] = [];
for (let a = 1; a < SLICES; a++) {
  for (let b = a; b < SLICES; b++)
    CUTS.push(
      [
        { first: 0, end: a },
        { first: a, end: b },
        { first: b, end: SLICES },
      ].filter(({ first, end }) => end > first),
    );
}

/** Whether undispersed flashes in two or three parts of its band fit better than dispersed ones in the same parts. */
export function isStaircase(waterfall: Waterfall, fit: PulseFit, noiseFactor: number): boolean {
  const { dm, band } = fit;
  const width = fit.end - fit.first;
  const [top, bottom] = [band.first, band.end - 1].map((rank) => dm * waterfall.slopes[rank]);
  if (bottom - top > MOST_SWEEP_WIDTHS * width || band.end - band.first < SLICES) return false;

  const edgeOf = (slice: number): number =>
    band.first + Math.round((slice * (band.end - band.first)) / SLICES);
  const runsOf = (profileOf: (slice: Band) => Sums): Boxcar[][] =>
    runBoxcars(
      Array.from({ length: SLICES }, (_, at) => profileOf({ first: edgeOf(at), end: edgeOf(at + 1) })),
      2 * width,
    );
  const from = Math.round(fit.first + top) - width;
  const flat = runsOf((slice) => waterfall.profile(0, slice, from, Math.ceil(bottom - top) + 3 * width));
  const swept = runsOf((slice) => waterfall.profile(dm, slice, fit.first - width, 3 * width));

  const squareOf = (runs: Boxcar[][], steps: readonly Band[]): number =>
    steps.reduce((total, { first, end }) => total + runs[first][end].snr ** 2, 0);
  const [bestFlat, bestSwept] = [flat, swept].map((runs) =>
    CUTS.reduce((best, steps) => (squareOf(runs, steps) > squareOf(runs, best) ? steps : best)),
  );
  const least = squareOf(swept, bestSwept) * (1 + LEAST_RELATIVE_GAIN) + LEAST_GAIN * noiseFactor ** 2;
  if (!(squareOf(flat, bestFlat) > least)) return false;

  // A blip beside the sweep fits a step well too, but the pulse is still there without it.
  const left = bestFlat.map(({ first, end }) => {
    const flash = flat[first][end];
    const spectrum = waterfall.spectrum(dm, fit.first, fit.end, {
      first: from + flash.first,
      end: from + flash.end,
    });
    return Math.max(0, snrBetween(cumulative(spectrum), edgeOf(first), edgeOf(end)));
  });
  return Math.hypot(...left) < MOST_LEFT_SHARE * fit.snr;
}

/** [first][end] the best boxcar in the sum of the profiles from `first` up to `end`. */
function runBoxcars(profiles: readonly Sums[], widest: number): Boxcar[][] {
  return profiles.map((_, first) => {
    const total = zeroSums(profiles[0].sums.length);
    const boxcars: Boxcar[] = [];
    for (let end = first + 1; end <= profiles.length; end++) {
      const { sums, counts } = profiles[end - 1];
      for (let bin = 0; bin < sums.length; bin++) {
        total.sums[bin] += sums[bin];
        total.counts[bin] += counts[bin];
      }
      boxcars[end] = bestBoxcar(total, widest);
    }
    return boxcars;
  });
}
