// A Gaussian pulse along a sweep. Unlike a boxcar's, its delays are not rounded and its edges do not chase the noise, so
// its DM is as good as its error says, and two sweeps can be compared by their S/N.
import type { Band, Waterfall } from './waterfall.js';

/** `centre` and `sigma` are in bins, as it arrives at the top of the whole band. */
export interface Gaussian {
  readonly dm: number;
  readonly centre: number;
  readonly sigma: number;
  /** One standard deviation, in white noise. */
  readonly dmError?: number;
}

const MOST_STEPS = 6;
/** Of the band, in which a misfit is measured. */
const PARTS = 6;
/** The best boxcar on a Gaussian is this many of its standard deviations wide. */
export const BOXCAR_SIGMAS = 2.8;
const LEAST_SIGMA_BINS = 0.6;

/** The one on which this boxcar is the best. */
export function gaussianOf({ dm, first, end }: Record<'dm' | 'first' | 'end', number>): Gaussian {
  return { dm, centre: (first + end) / 2, sigma: Math.max(LEAST_SIGMA_BINS, (end - first) / BOXCAR_SIGMAS) };
}

/** The mean and standard deviation of the band's delays, in bins for a unit of DM. */
export function slopeStatistics(
  { slopes }: Waterfall,
  { first, end }: Band,
): { mean: number; spread: number } {
  const own = slopes.subarray(first, end);
  const mean = own.reduce((total, slope) => total + slope, 0) / own.length;
  return {
    mean,
    spread: Math.sqrt(own.reduce((total, slope) => total + (slope - mean) ** 2, 0) / own.length),
  };
}

/** Least squares, by Gauss–Newton steps in time, DM and width. It stops before a step that is not allowed. */
export function fitGaussian(
  waterfall: Waterfall,
  band: Band,
  guess: Gaussian,
  isAllowed: (trial: Gaussian) => boolean = () => true,
): Gaussian {
  const { mean, spread } = slopeStatistics(waterfall, band);
  let best = guess;
  for (let step = 0; step < MOST_STEPS && spread > 0; step++) {
    const { dm, centre, sigma } = best;
    const sums = gaussianSums(waterfall, band, best, mean);
    const height = sums.value / sums.weight;
    const determinant = sums.shiftWeight * sums.turnWeight - sums.crossWeight ** 2;
    if (!(height > 0 && determinant > 0)) break;
    const dmError = (sigma / height) * Math.sqrt(sums.shiftWeight / determinant);
    // Steps are in standard deviations of the pulse, and hold only while they are small.
    const turn = clamp(
      (sums.turn * sums.shiftWeight - sums.shift * sums.crossWeight) / determinant / height,
      0.5 / spread,
    );
    const dmStep = Math.max(-dm, sigma * turn);
    const shift = clamp((sums.shift / height - (sums.crossWeight * dmStep) / sigma) / sums.shiftWeight, 1);
    const stretch = clamp(sums.stretch / sums.stretchWeight / height, 0.3);
    const trial = {
      dm: dm + dmStep,
      centre: centre + (sigma * shift - dmStep * mean),
      sigma: Math.max(LEAST_SIGMA_BINS, sigma * Math.exp(stretch)),
      dmError,
    };
    if (!isAllowed(trial)) break;
    best = trial;
    if (step > 0 && Math.abs(dmStep) < 0.1 * dmError) break;
  }
  return best;
}

function clamp(value: number, limit: number): number {
  return Math.max(-limit, Math.min(limit, value));
}

/** The square of the S/N of the matched filter, and 0 for a dip. */
export function matchedSquare(waterfall: Waterfall, band: Band, gaussian: Gaussian): number {
  const { value, weight } = gaussianSums(waterfall, band, gaussian, 0);
  return value > 0 ? value ** 2 / weight : 0;
}

/** χ² about the Gaussian of the arrival times in parts of the band, and of their heights and widths, less its mean in noise. */
export function misfitOf(
  waterfall: Waterfall,
  band: Band,
  gaussian: Gaussian,
): { time: number; shape: number } {
  const edgeOf = (part: number): number => band.first + Math.round((part * (band.end - band.first)) / PARTS);
  // Two of each were fitted: time and DM, height and width.
  let [time, shape] = [2, 2 - matchedSquare(waterfall, band, gaussian)];
  for (let part = 0; part < PARTS; part++) {
    const sums = gaussianSums(waterfall, { first: edgeOf(part), end: edgeOf(part + 1) }, gaussian, 0);
    if (!(sums.shiftWeight > 0)) continue;
    time += sums.shift ** 2 / sums.shiftWeight - 1;
    shape += sums.value ** 2 / sums.weight + sums.stretch ** 2 / sums.stretchWeight - 2;
  }
  return { time, shape };
}

/** The data's products with a Gaussian and with its derivatives, and theirs with one another. `pivot` is a slope. */
function gaussianSums(
  { cutout, channels, slopes }: Waterfall,
  band: Band,
  { dm, centre, sigma }: Gaussian,
  pivot: number,
) {
  const { sums, counts, bins, firstBins } = cutout;
  const totals = {
    value: 0,
    weight: 0,
    shift: 0,
    shiftWeight: 0,
    turn: 0,
    turnWeight: 0,
    crossWeight: 0,
    stretch: 0,
    stretchWeight: 0,
  };
  for (let rank = band.first; rank < band.end; rank++) {
    const row = channels[rank] * bins;
    const middle = centre + dm * slopes[rank] - firstBins[channels[rank]] - 0.5;
    const lever = slopes[rank] - pivot;
    const last = Math.min(bins - 1, middle + 3.5 * sigma);
    for (let column = Math.max(0, Math.ceil(middle - 3.5 * sigma)); column <= last; column++) {
      const u = (column - middle) / sigma;
      const gaussian = Math.exp(-0.5 * u * u);
      const value = gaussian * sums[row + column];
      const weight = gaussian * gaussian * counts[row + column];
      totals.value += value;
      totals.weight += weight;
      totals.shift += value * u;
      totals.shiftWeight += weight * u * u;
      totals.turn += value * u * lever;
      totals.crossWeight += weight * u * u * lever;
      totals.turnWeight += weight * u * u * lever * lever;
      totals.stretch += value * (u * u - 0.5);
      totals.stretchWeight += weight * (u * u - 0.5) ** 2;
    }
  }
  return totals;
}
