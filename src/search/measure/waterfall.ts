import { compileKernels, instantiateKernels } from '../../wasm.js';
import type { Cutout } from './cutout.js';

/** Channels by rank, from the highest frequency down: `first` up to `end`. */
export interface Band {
  readonly first: number;
  readonly end: number;
}

/** Sums of samples in units of their noise, and how many samples each has. S/N is `sum / √count`. */
export interface Sums {
  readonly sums: Float32Array | Float64Array;
  readonly counts: Float32Array | Float64Array;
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
/** Channels are taken to follow a common level alike, to within a half: 1 / 0.5². */
const RESPONSE_PRECISION = 4;
/** The most bins of a profile. */
export const LONGEST_PROFILE = 2 ** 16;
/** float32 [ones, weights, sums, counts][bin] */
export const WATERFALL_SCRATCH_BYTES = 16 * LONGEST_PROFILE;

/** The exports of kernels/cpu/cutout/waterfall.ts. */
interface Kernels {
  standardise(
    sums: number,
    counts: number,
    weights: number,
    bins: number,
    fewestBins: number,
    isWhite: boolean,
  ): void;
  addProducts(to: number, from: number, factors: number, length: number): void;
  regress(
    sums: number,
    counts: number,
    weights: number,
    levels: number,
    bins: number,
    precision: number,
  ): void;
}

/** A thread's kernels and its rows of scratch space, in the memory of the cut-outs. */
export interface WaterfallScratch extends Record<'ones' | 'weights' | 'sums' | 'counts', Float32Array> {
  readonly kernels: Kernels;
}

export function waterfallScratch(memory: WebAssembly.Memory, address: number): WaterfallScratch {
  const [ones, weights, sums, counts] = [0, 1, 2, 3].map(
    (row) => new Float32Array(memory.buffer, address + 4 * row * LONGEST_PROFILE, LONGEST_PROFILE),
  );
  return { ones, weights, sums, counts, kernels: instantiateKernels(compileKernels('cutout'), memory) };
}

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
    private readonly scratch: WaterfallScratch,
  ) {
    scratch.ones.fill(1, 0, cutout.bins);
  }

  /** The same samples, under another law of delay. */
  along(slopes: Float64Array): Waterfall {
    return new Waterfall(this.cutout, this.channels, slopes, this.scratch);
  }

  /** Takes each channel's mean off it and divides it by its noise, with or without its drift, as in the columns where `isOff` is 1. */
  standardise(isOff: Uint8Array, noise: 'white' | 'all'): void {
    const { sums, counts, bins } = this.cutout;
    const { kernels, weights } = this.scratch;
    weights.set(isOff);
    for (let row = 0; row < sums.byteLength; row += 4 * bins)
      kernels.standardise(
        sums.byteOffset + row,
        counts.byteOffset + row,
        weights.byteOffset,
        bins,
        FEWEST_NOISE_BINS,
        noise === 'white',
      );
  }

  /** The column in which a pulse lies in a channel, if it is in bin 0 at the top of the band. */
  private offsetOf(dm: number, rank: number): number {
    return Math.floor(dm * this.slopes[rank] + 0.5) - this.cutout.firstBins[this.channels[rank]];
  }

  /** [bin] the band dedispersed, for `length` arrival times at the top of the whole band from `first` on. */
  profile(dm: number, band: Band, first: number, length: number, isUsed?: Uint8Array): Sums {
    const { sums, counts, bins } = this.cutout;
    const { kernels, ones, weights, sums: totals, counts: samples } = this.scratch;
    if (isUsed) weights.set(isUsed);
    const [sumsAt, countsAt] = [sums.byteOffset, counts.byteOffset];
    const factorsAt = (isUsed ? weights : ones).byteOffset;
    const totalsAt = totals.fill(0, 0, length).byteOffset;
    const samplesAt = samples.fill(0, 0, length).byteOffset;
    for (let rank = band.first; rank < band.end; rank++) {
      const start = first + this.offsetOf(dm, rank);
      const column = Math.max(0, start);
      const count = Math.min(bins, start + length) - column;
      if (count <= 0) continue;
      const to = 4 * (column - start);
      const from = 4 * (this.channels[rank] * bins + column);
      kernels.addProducts(totalsAt + to, sumsAt + from, factorsAt + 4 * column, count);
      kernels.addProducts(samplesAt + to, countsAt + from, factorsAt + 4 * column, count);
    }
    return { sums: totals.slice(0, length), counts: samples.slice(0, length) };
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

  /** Adds `levels`, which is [time], to every sample. */
  add(levels: Float32Array): void {
    const { sums, counts, bins, firstBins } = this.cutout;
    const { kernels, weights } = this.scratch;
    weights.set(levels);
    for (let channel = 0; channel < firstBins.length; channel++) {
      const row = 4 * channel * bins;
      kernels.addProducts(
        sums.byteOffset + row,
        counts.byteOffset + row,
        weights.byteOffset + 4 * firstBins[channel],
        bins,
      );
    }
  }

  /** Takes off each channel the multiple of `levels`, which is [time], that fits it best where `isOff` is 1. */
  regress(levels: Float32Array, isOff: Uint8Array): void {
    const { sums, counts, bins, firstBins } = this.cutout;
    const { kernels, weights, sums: levelRow } = this.scratch;
    weights.set(isOff);
    levelRow.set(levels);
    for (let channel = 0; channel < firstBins.length; channel++) {
      const row = 4 * channel * bins;
      kernels.regress(
        sums.byteOffset + row,
        counts.byteOffset + row,
        weights.byteOffset,
        levelRow.byteOffset + 4 * firstBins[channel],
        bins,
        RESPONSE_PRECISION,
      );
    }
  }

  /** Takes off each bin the mean of those from `near` to `far` bins before and after it in which `isOff` is 1. */
  highPass(near: number, far: number, isOff: Uint8Array): void {
    const { sums, counts, bins } = this.cutout;
    /** [far + column] of the columns before it. */
    const [sumsUpTo, countsUpTo] = [0, 1].map(() => new Float64Array(bins + 2 * far + 1));
    const flanksOf = (upTo: Float64Array, column: number): number =>
      upTo[column + far - near] - upTo[column] + upTo[column + 2 * far + 1] - upTo[column + far + near + 1];
    for (let row = 0; row < sums.length; row += bins) {
      for (let column = 0; column < bins; column++) {
        sumsUpTo[far + column + 1] = sumsUpTo[far + column] + isOff[column] * sums[row + column];
        countsUpTo[far + column + 1] = countsUpTo[far + column] + isOff[column] * counts[row + column];
      }
      sumsUpTo.fill(sumsUpTo[far + bins], far + bins);
      countsUpTo.fill(countsUpTo[far + bins], far + bins);
      for (let column = 0; column < bins; column++) {
        const samples = flanksOf(countsUpTo, column);
        // Beside flags there may be too few to tell the baseline.
        if (samples < near * counts[row + column]) counts[row + column] = sums[row + column] = 0;
        else if (samples > 0)
          sums[row + column] -= (counts[row + column] * flanksOf(sumsUpTo, column)) / samples;
      }
    }
  }

  /** Gives the band no weight from now on, or only its samples of some arrival times along a sweep. */
  blank(band: Band, { dm, first, end } = { dm: 0, first: -Infinity, end: Infinity }): void {
    const { sums, counts, bins } = this.cutout;
    for (let rank = band.first; rank < band.end; rank++) {
      const cellOf = (time: number): number =>
        this.channels[rank] * bins + Math.max(0, Math.min(bins, time + this.offsetOf(dm, rank)));
      sums.fill(0, cellOf(first), cellOf(end));
      counts.fill(0, cellOf(first), cellOf(end));
    }
  }
}
