import type { Cutout } from './cutout.js';

/** Channels by rank, from the highest frequency down: `first` up to `end`. */
export interface Band {
  readonly first: number;
  readonly end: number;
}

/** Sums of samples in units of their noise, and how many samples each has. S/N is `sum / √count`. */
export interface Sums {
  readonly sums: Float64Array;
  readonly counts: Float64Array;
}

export function zeroSums(length: number): Sums {
  return { sums: new Float64Array(length), counts: new Float64Array(length) };
}

/** [n + 1] the sums of the first 0 to n. */
export function cumulative({ sums, counts }: Sums): Sums {
  const totals = zeroSums(sums.length + 1);
  for (let at = 0; at < sums.length; at++) {
    totals.sums[at + 1] = totals.sums[at] + sums[at];
    totals.counts[at + 1] = totals.counts[at] + counts[at];
  }
  return totals;
}

export function snrOf(sum: number, count: number): number {
  return count > 0.5 ? sum / Math.sqrt(count) : 0;
}

/** Of the items from `first` up to `end`, given their `cumulative` sums. */
export function snrBetween({ sums, counts }: Sums, first: number, end: number): number {
  return snrOf(sums[end] - sums[first], counts[end] - counts[first]);
}

export interface Boxcar {
  readonly first: number;
  readonly end: number;
  readonly snr: number;
}

/** The run of at most `widest` items with the highest S/N. Of equals, the earliest and narrowest. */
export function bestBoxcar(items: Sums, widest = Infinity): Boxcar {
  const { sums, counts } = cumulative(items);
  let [bestFirst, bestEnd, bestSquare] = [0, 1, 0];
  for (let first = 0; first < sums.length; first++) {
    if (!(items.sums[first] > 0)) continue;
    for (let end = first + 1, last = Math.min(sums.length - 1, first + widest); end <= last; end++) {
      const sum = sums[end] - sums[first];
      const count = counts[end] - counts[first];
      if (sum <= 0 || sum * sum <= bestSquare * count) continue;
      bestFirst = first;
      bestEnd = end;
      bestSquare = (sum * sum) / count;
    }
  }
  return { first: bestFirst, end: bestEnd, snr: Math.sqrt(bestSquare) };
}

/** A channel with fewer bins off the pulse has no noise estimate to speak of. */
const FEWEST_NOISE_BINS = 8;

/**
 * A cut-out with each channel about zero and in units of its noise. Time counts in bins from the cut-out's first
 * spectrum, and a column in bins from a channel's own first.
 */
export class Waterfall {
  /** `channels` is [rank] the channel, and `slopes` [rank] its delay in bins for a unit of DM. */
  constructor(
    readonly cutout: Cutout,
    readonly channels: Int32Array,
    readonly slopes: Float64Array,
  ) {}

  /** Takes each channel's mean off it and divides it by its noise, as they are in the columns where `isOff` is 1. */
  standardise(isOff: Uint8Array): void {
    const { sums, counts, bins } = this.cutout;
    for (let row = 0; row < sums.length; row += bins) {
      let [total, samples, used, squares] = [0, 0, 0, 0];
      for (let column = 0; column < bins; column++) {
        total += isOff[column] * sums[row + column];
        samples += isOff[column] * counts[row + column];
      }
      const mean = total / samples;
      for (let column = 0; column < bins; column++) {
        const count = counts[row + column];
        if (count === 0 || !isOff[column]) continue;
        const residual = sums[row + column] - mean * count;
        squares += (residual * residual) / count;
        used++;
      }
      // The reciprocal of a variance from n bins is too high by (n − 1) / (n − 3).
      const gain = Math.sqrt((used - 3) / squares);
      if (used >= FEWEST_NOISE_BINS && gain < Infinity) {
        for (let cell = row; cell < row + bins; cell++)
          sums[cell] = (sums[cell] - mean * counts[cell]) * gain;
      } else {
        sums.fill(0, row, row + bins);
        counts.fill(0, row, row + bins);
      }
    }
  }

  /** The column in which a pulse lies in a channel, if it is in bin 0 at the top of the band. */
  private offsetOf(dm: number, rank: number): number {
    return Math.floor(dm * this.slopes[rank] + 0.5) - this.cutout.firstBins[this.channels[rank]];
  }

  /** [bin] the band dedispersed, for `length` arrival times at the top of the whole band from `first` on. */
  profile(dm: number, band: Band, first: number, length: number, isUsed?: Uint8Array): Sums {
    const { sums, counts, bins } = this.cutout;
    const profile = zeroSums(length);
    const { sums: totals, counts: samples } = profile;
    for (let rank = band.first; rank < band.end; rank++) {
      const start = (first + this.offsetOf(dm, rank)) | 0;
      const from = (this.channels[rank] * bins + start) | 0;
      for (let at = Math.max(0, -start) | 0, end = Math.min(length, bins - start) | 0; at < end; at++) {
        if (isUsed !== undefined && !isUsed[start + at]) continue;
        totals[at] += sums[from + at];
        samples[at] += counts[from + at];
      }
    }
    return profile;
  }

  /** [rank] the same, added over the arrival times instead. `without` are times that are left out in every channel. */
  spectrum(dm: number, first: number, end: number, without = { first: 0, end: 0 }): Sums {
    const { sums, counts, bins, firstBins } = this.cutout;
    const spectrum = zeroSums(this.channels.length);
    for (let rank = 0; rank < this.channels.length; rank++) {
      const channel = this.channels[rank];
      const offset = this.offsetOf(dm, rank);
      for (let column = Math.max(0, first + offset); column < Math.min(bins, end + offset); column++) {
        const time = firstBins[channel] + column;
        if (time >= without.first && time < without.end) continue;
        spectrum.sums[rank] += sums[channel * bins + column];
        spectrum.counts[rank] += counts[channel * bins + column];
      }
    }
    return spectrum;
  }

  /** Takes `levels`, which is [time], off every sample. */
  subtract(levels: Float64Array): void {
    const { sums, counts, bins, firstBins } = this.cutout;
    for (let channel = 0; channel < firstBins.length; channel++) {
      const [row, start] = [channel * bins, firstBins[channel]];
      for (let column = 0; column < bins; column++)
        sums[row + column] -= levels[start + column] * counts[row + column];
    }
  }

  /** Gives the band no weight from now on. */
  blank(band: Band): void {
    const { sums, counts, bins } = this.cutout;
    for (const channel of this.channels.subarray(band.first, band.end)) {
      sums.fill(0, channel * bins, (channel + 1) * bins);
      counts.fill(0, channel * bins, (channel + 1) * bins);
    }
  }
}
