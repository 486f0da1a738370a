// Tells a burst from RFI. An event is first fitted as an undispersed box; it is a burst if a dispersion sweep through
// that box fits better, and better than the same sweeps run backwards, which only chance can favour.
import { type Box, bestStretch, type CellPlane } from './boxes.js';

/** A straight track through the plane, in dispersion delay. */
export interface Sweep {
  readonly dm: number;
  /** The groups that it was seen in. */
  readonly low: number;
  readonly high: number;
}

const LOWEST_DM = 1;
const HIGHEST_DM = 10000;
/** Each trial DM is this much above the last, so that it stays on a burst for `REACH_LENGTHS` lengths of the box. */
const DM_STEP = 1.08;
const REACH_LENGTHS = 12;
/** Sweeps across the box's own groups, in its lengths. */
const LEAST_SLANT = 0.08;
const MOST_SLANT = 3;
/** A sweep must gain this much S/N, and this share of it. */
const LEAST_GAIN = 1.2;
const LEAST_RELATIVE_GAIN = 0.02;
/** Or it must find this much outside the box, where each group counts up to `LOUDEST_GROUP`, as scintillation needs. */
const OUTSIDE_SNR = 5.5;
const OUTSIDE_GAIN = 2.5;
const LOUDEST_GROUP = 4;
/** Or the event's own arrival times must slant by this many standard errors. */
const SLANT_SIGMAS = 3.5;
const SLANT_PARTS = 6;

/** The sweep of a positive event whose best box this is, if it has one. `noise` is as in a seed. */
export function sweepOf(plane: CellPlane, box: Box, noise: number): Sweep | undefined {
  const tracks = new Tracks(plane, box);
  const level = tracks.follow(0);
  const forwards = tracks.bestOf(1);
  const backwards = tracks.bestOf(-1);
  const rival = Math.max(plane.snrOf(box), level.snr, backwards.snr);
  if (forwards.snr > rival * (1 + LEAST_RELATIVE_GAIN) + LEAST_GAIN * noise) return forwards.sweep;
  const rivalOutside = Math.max(level.outside, backwards.outside);
  if (forwards.outside > Math.max(OUTSIDE_SNR * noise, rivalOutside + OUTSIDE_GAIN * noise))
    return forwards.outsideSweep;
  return slantOf(plane, box, noise);
}

/** The delay at a DM of 1 in the middle of the box. */
export function middleDelay(delayRows: Float64Array, { low, high }: Box): number {
  return (delayRows[(low + high - 1) >> 1] + delayRows[(low + high) >> 1]) / 2;
}

interface TrackFit {
  /** Over the best run of groups. */
  snr: number;
  sweep: Sweep;
  outside: number;
  outsideSweep: Sweep;
}

/** Sums along sweeps through the middle of a box. */
class Tracks {
  private readonly length: number;
  private readonly middle: number;
  private readonly delay: number;
  /** The sweep across the box's groups at a DM of 1. */
  private readonly across: number;
  private readonly window: Box;
  private readonly sums: Float32Array;
  private readonly prefix: Float64Array;

  constructor(
    private readonly plane: CellPlane,
    private readonly box: Box,
  ) {
    const { delayRows, groups } = plane.geometry;
    const width = box.high - box.low;
    this.length = box.end - box.first;
    this.middle = (box.first + box.end) / 2;
    this.delay = middleDelay(delayRows, box);
    const [a, b] =
      width > 1 ? [box.low, box.high - 1] : [Math.max(0, box.low - 1), Math.min(groups - 1, box.high)];
    this.across = (Math.abs(delayRows[b] - delayRows[a]) * width) / (b - a);
    // Channels that were dedispersed coherently can be many lengths apart.
    const reach = Math.ceil(Math.max(REACH_LENGTHS * this.length, width <= 2 ? this.steepestReach() : 0));
    const side = 2 * REACH_LENGTHS * Math.max(2, width);
    this.window = {
      first: Math.max(0, box.first - reach),
      end: Math.min(plane.rows, box.end + reach),
      low: Math.max(0, box.low - side),
      high: Math.min(groups, box.high + side),
    };
    this.sums = plane.prefixSums(this.window);
    this.prefix = new Float64Array(groups + 1);
  }

  /** The best fits among the sweeps that run in one direction. */
  bestOf(direction: number): TrackFit {
    const sweep = { dm: 0, low: 0, high: 0 };
    const best = { snr: 0, sweep, outside: 0, outsideSweep: sweep };
    const consider = (fit: TrackFit): void => {
      if (fit.snr > best.snr) [best.snr, best.sweep] = [fit.snr, fit.sweep];
      if (fit.outside > best.outside) [best.outside, best.outsideSweep] = [fit.outside, fit.outsideSweep];
    };
    if (!(this.across > 0)) return best;
    const dmPerSlant = this.length / this.across;
    const finest =
      dmPerSlant *
      Math.max(LEAST_SLANT / 2, (this.box.high - this.box.low) / (this.window.high - this.window.low) / 2);
    const highest = Math.min(HIGHEST_DM, MOST_SLANT * dmPerSlant);
    for (
      let dm = Math.max(LOWEST_DM, Math.min(finest, dmPerSlant / 4));
      dm <= highest;
      dm = Math.max(dm * DM_STEP, dm + Math.min(finest, dmPerSlant / 4))
    )
      consider(this.follow(direction * dm));
    if (this.box.high - this.box.low <= 2)
      for (const group of [this.box.low - 1, this.box.high]) {
        const dm = this.dmToPeakOf(group, direction);
        if (Math.abs(dm) > highest) consider(this.follow(dm, Infinity));
      }
    return best;
  }

  follow(dm: number, reach = REACH_LENGTHS * this.length): TrackFit {
    const { box, window, prefix, length } = this;
    const { delayRows } = this.plane.geometry;
    // A slanting burst is shorter than its box.
    const half =
      Math.max(Math.min(1, length), length * Math.max(0.6, 1 - (0.4 * Math.abs(dm) * this.across) / length)) /
      2;
    const norm = 1 / Math.sqrt(2 * half);
    const isOnTrack = (group: number): boolean => {
      const shift = dm * (delayRows[group] - this.delay);
      return (
        Math.abs(shift) <= reach && this.middle + shift > window.first && this.middle + shift < window.end
      );
    };
    let { low, high } = box;
    while (low > window.low && isOnTrack(low - 1)) low--;
    while (high < window.high && isOnTrack(high)) high++;
    let outside = 0;
    for (let group = low; group < high; group++) {
      const row = this.middle + dm * (delayRows[group] - this.delay);
      const snr = (this.sumBefore(row + half, group) - this.sumBefore(row - half, group)) * norm;
      prefix[group - low + 1] = prefix[group - low] + snr;
      if (group < box.low || group >= box.high)
        outside += Math.max(-LOUDEST_GROUP, Math.min(LOUDEST_GROUP, snr));
    }
    const pivot = ((box.low + box.high) >> 1) - low;
    const [first, end, snr] = bestStretch(
      prefix,
      high - low,
      box.low - low,
      box.high - low,
      pivot,
      pivot + 1,
    );
    return {
      snr,
      sweep: { dm, low: low + first, high: low + end },
      outside: outside / Math.sqrt(Math.max(1, high - low - (box.high - box.low))),
      outsideSweep: { dm, low, high },
    };
  }

  private steepestReach(): number {
    return this.plane.geometry.groupChannels === 1 ? HIGHEST_DM * this.across : 0;
  }

  /** The DM that leads to a neighbouring group's highest stretch on the side that `direction` gives, or 0. */
  private dmToPeakOf(group: number, direction: number): number {
    const { window, middle, length } = this;
    if (group < window.low || group >= window.high) return 0;
    const delay = direction * (this.plane.geometry.delayRows[group] - this.delay);
    let [best, bestShift] = [0, 0];
    for (let shift = length; shift <= HIGHEST_DM * Math.abs(delay); shift++) {
      const row = middle + Math.sign(delay) * shift;
      if (row < window.first || row > window.end) break;
      const sum = this.sumBefore(row + length / 2, group) - this.sumBefore(row - length / 2, group);
      if (sum > best) [best, bestShift] = [sum, shift];
    }
    return bestShift && (direction * bestShift) / Math.abs(delay);
  }

  /** Rows count in part. */
  private sumBefore(row: number, group: number): number {
    const { sums, window } = this;
    const stride = this.plane.geometry.paddedGroups;
    const place = Math.max(0, Math.min(window.end - window.first, row - window.first));
    const whole = Math.min(window.end - window.first - 1, Math.floor(place));
    const at = whole * stride + group;
    return sums[at] + (place - whole) * (sums[at + stride] - sums[at]);
  }
}

/**
 * For a pulse that is wider than its sweep: fits a line to the arrival times of parts of the box, each measured with
 * a Gaussian template and its derivative.
 */
function slantOf(plane: CellPlane, box: Box, noise: number): Sweep | undefined {
  const { delayRows } = plane.geometry;
  const [length, width] = [box.end - box.first, box.high - box.low];
  if (width < SLANT_PARTS) return undefined;
  const sigma = Math.max(1, length / 2.8);
  const middle = (box.first + box.end - 1) / 2;
  const parts = Array.from({ length: SLANT_PARTS }, (_, part) => {
    const [low, high] = [part, part + 1].map((edge) => box.low + Math.round((edge * width) / SLANT_PARTS));
    let [height, lean, leanVariance] = [0, 0, 0];
    for (
      let row = Math.max(0, Math.ceil(middle - 3 * sigma));
      row <= Math.min(plane.rows - 1, middle + 3 * sigma);
      row++
    ) {
      const offset = (row - middle) / sigma;
      const template = Math.exp(-0.5 * offset * offset);
      const sum = plane.sumOf(row, row + 1, low, high);
      height += sum * template;
      lean += sum * template * offset;
      leanVariance += (high - low) * (noise * template * offset) ** 2;
    }
    const delay = middleDelay(delayRows, { ...box, low, high });
    if (!(height > 0)) return { delay, row: 0, weight: 0 };
    return { delay, row: (2 * sigma * lean) / height, weight: height ** 2 / (4 * sigma ** 2 * leanVariance) };
  });
  const total = (term: (part: (typeof parts)[number]) => number): number =>
    parts.reduce((sum, part) => sum + part.weight * term(part), 0);
  const [meanDelay, meanRow] = [total(({ delay }) => delay), total(({ row }) => row)].map(
    (sum) => sum / total(() => 1),
  );
  const leverage = total(({ delay }) => (delay - meanDelay) ** 2);
  const dm = total(({ delay, row }) => (delay - meanDelay) * (row - meanRow)) / leverage;
  const misfit =
    total(({ delay, row }) => (row - meanRow - dm * (delay - meanDelay)) ** 2) / (SLANT_PARTS - 2);
  const slant = (dm * Math.abs(delayRows[box.high - 1] - delayRows[box.low])) / length;
  const isSlanting = dm * Math.sqrt(leverage / Math.max(1, misfit)) > SLANT_SIGMAS;
  return isSlanting && dm >= LOWEST_DM && slant > LEAST_SLANT
    ? { dm, low: box.low, high: box.high }
    : undefined;
}
