// A transmitter that hops down in frequency leaves flashes side by side, each later than the last. A sweep through them
// fits better than DM 0 in their whole band, but worse than DM 0 in each one's own channels.
import type { PulseFit } from './fit.js';
import { type Band, bestBoxcar, type Sums, type Waterfall, zeroSums } from './waterfall.js';

/** The band is cut at the edges of this many slices, into at most three steps. */
const SLICES = 8;
/** A staircase whose sweep is longer than this many widths has too many steps for that. */
const MOST_SWEEP_WIDTHS = 12;
/** What the steps must add to the S/N². Noise gives a burst that by chance at 4σ or more, whatever its sweep. */
const LEAST_GAIN = 16;
const LEAST_RELATIVE_GAIN = 0.05;

/** Whether undispersed flashes in two or three parts of its band fit better than dispersed ones in the same parts. */
export function isStaircase(waterfall: Waterfall, fit: PulseFit, noiseFactor: number): boolean {
  const { dm, band } = fit;
  const width = fit.end - fit.first;
  const [top, bottom] = [band.first, band.end - 1].map((rank) => dm * waterfall.slopes[rank]);
  if (bottom - top > MOST_SWEEP_WIDTHS * width || band.end - band.first < SLICES) return false;

  const edgeOf = (slice: number): number =>
    band.first + Math.round((slice * (band.end - band.first)) / SLICES);
  const squaresOf = (profileOf: (slice: Band) => Sums): number[][] =>
    runSquares(
      Array.from({ length: SLICES }, (_, at) => profileOf({ first: edgeOf(at), end: edgeOf(at + 1) })),
      2 * width,
    );
  const flat = squaresOf((slice) =>
    waterfall.profile(0, slice, Math.round(fit.first + top) - width, Math.ceil(bottom - top) + 3 * width),
  );
  const swept = squaresOf((slice) => waterfall.profile(dm, slice, fit.first - width, 3 * width));

  let [bestFlat, bestSwept] = [0, 0];
  for (let a = 1; a < SLICES; a++) {
    for (let b = a; b < SLICES; b++) {
      bestFlat = Math.max(bestFlat, flat[0][a] + flat[a][b] + flat[b][SLICES]);
      bestSwept = Math.max(bestSwept, swept[0][a] + swept[a][b] + swept[b][SLICES]);
    }
  }
  return bestFlat > bestSwept * (1 + LEAST_RELATIVE_GAIN) + LEAST_GAIN * noiseFactor ** 2;
}

/** [first][end] the S/N² of the best boxcar in the sum of the profiles from `first` up to `end`. */
function runSquares(profiles: readonly Sums[], widest: number): number[][] {
  return profiles.map((_, first) => {
    const total = zeroSums(profiles[0].sums.length);
    const squares = new Array<number>(first + 1).fill(0);
    for (const { sums, counts } of profiles.slice(first)) {
      for (let bin = 0; bin < sums.length; bin++) {
        total.sums[bin] += sums[bin];
        total.counts[bin] += counts[bin];
      }
      squares.push(bestBoxcar(total, widest).snr ** 2);
    }
    return squares;
  });
}
