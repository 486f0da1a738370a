// The levels of parts of the band in the segments of some blocks, and the search for the strongest step among them.
import { finiteMedian, SIGMA_PER_MAD } from '../../numbers.js';
import { bestStretch } from './boxes.js';
import type { Geometry } from './geometry.js';

/** A segment, and the parts of the band from `low` up to `high`. */
export interface Edge {
  readonly at: number;
  readonly low: number;
  readonly high: number;
}

const MOST_PARTS = 32;
/** What a fainter step leaves has about half of this S/N in a boxcar of the widest pulse. */
const STEP_SNR = 8;
/** Each side of a step lasts for this many of the widest pulses, as far as the blocks in hand allow. */
const SIDE_PULSES = 3;
const MOST_SIDE_BLOCKS = 2;
export const SIDE_PIECES = 4;
const LEAST_APART = 1 / 2;
/** This share of a rise must show in this many segments on each side of its edge. */
const ABRUPT_SHARE = 0.6;
const ABRUPT_SEGMENTS = 2;

/**
 * Whether the level after an edge is apart from that before it by half of `rise`, in all pieces of both sides. A steady
 * drift has a quarter, and a pulse leaves some piece near the baseline. `meanOf` takes pieces from −4 to 3.
 */
export function isStep(rise: number, meanOf: (piece: number) => number): boolean {
  let before = -Infinity;
  let after = Infinity;
  for (let piece = 0; piece < SIDE_PIECES; piece++) {
    before = Math.max(before, meanOf(-1 - piece) / rise);
    after = Math.min(after, meanOf(piece) / rise);
    if (!(after - before > LEAST_APART)) return false;
  }
  return true;
}

export class EdgeFinder {
  /** In segments. */
  readonly side: number;
  /** [part + 1] */
  readonly firstChannels: Int32Array;
  /** [segment] what `takeOffCommon` took off, in standard deviations of a sample. */
  readonly common: Float64Array;
  private readonly parts: number;
  private readonly piece: number;
  private readonly segmentSpectra: number;
  private length = 0;
  /** [segment][part] the sum of its live channels' means, in standard deviations of a sample, and their count. */
  private readonly levels: Float64Array;
  private readonly counts: Float64Array;
  /** [segment + 1][part + 1] summed-area tables of those. */
  private readonly levelSums: Float64Array;
  private readonly countSums: Float64Array;
  /** [segment + 1] the same for one band. */
  private readonly bandLevels: Float64Array;
  private readonly bandCounts: Float64Array;

  constructor({ input, blockSegments, blockSpectra, widestSpectra }: Geometry, mostBlocks: number) {
    this.segmentSpectra = blockSpectra / blockSegments;
    this.piece = Math.min(
      Math.max(2, Math.round((SIDE_PULSES * widestSpectra) / this.segmentSpectra / SIDE_PIECES)),
      Math.floor((MOST_SIDE_BLOCKS * blockSegments) / SIDE_PIECES),
    );
    this.side = SIDE_PIECES * this.piece;
    this.parts = Math.min(MOST_PARTS, input.channels);
    this.firstChannels = Int32Array.from({ length: this.parts + 1 }, (_, part) =>
      Math.round((part * input.channels) / this.parts),
    );
    const table = (): Float64Array => new Float64Array((mostBlocks * blockSegments + 1) * (this.parts + 1));
    [this.levels, this.counts, this.levelSums, this.countSums] = [table(), table(), table(), table()];
    const row = (): Float64Array => new Float64Array(mostBlocks * blockSegments + 1);
    [this.common, this.bandLevels, this.bandCounts] = [row(), row(), row()];
  }

  /** `rows` is [segment][channel], and the others are [channel]. NaN in any leaves the sample out. */
  load(rows: readonly Float32Array[], baselines: Float64Array, sigmas: Float64Array): void {
    const { parts, levels, counts, firstChannels } = this;
    const gains = sigmas.map((sigma) => 1 / sigma);
    this.length = rows.length;
    for (let at = 0; at < rows.length; at++) {
      for (let part = 0, channel = 0, row = rows[at]; part < parts; part++) {
        let sum = 0;
        let count = 0;
        for (const end = firstChannels[part + 1]; channel < end; channel++) {
          const level = (row[channel] - baselines[channel]) * gains[channel];
          if (!(Math.abs(level) < Infinity)) continue;
          sum += level;
          count++;
        }
        levels[at * parts + part] = sum;
        counts[at * parts + part] = count;
      }
    }
    this.common.fill(0);
    this.accumulate();
  }

  /** The median part's level. */
  takeOffCommon(): void {
    const { parts, levels, counts, common } = this;
    const means = new Float64Array(parts);
    for (let at = 0, first = 0; at < this.length; at++, first += parts) {
      for (let part = 0; part < parts; part++) means[part] = levels[first + part] / counts[first + part];
      common[at] = finiteMedian(means) || 0;
      for (let cell = first; cell < first + parts; cell++) levels[cell] -= counts[cell] * common[at];
    }
    this.accumulate();
  }

  takeOff({ at, low, high }: Edge): void {
    const { parts, levels, counts } = this;
    for (let part = low; part < high; part++) {
      const rise = this.riseOf(at, part, part + 1) || 0;
      levels[at * parts + part] = counts[at * parts + part] = 0;
      for (let cell = (at + 1) * parts + part; cell < this.length * parts; cell += parts)
        levels[cell] -= rise * counts[cell];
    }
    this.accumulate();
  }

  /** The sum of its live channels' rises, each in its standard deviations. */
  summedRiseOf({ at, low, high }: Edge): number {
    const channels = this.sumOf(this.countSums, at + 1, at + 1 + this.side, low, high) / this.side;
    return channels * this.riseOf(at, low, high);
  }

  /**
   * Tries bands of 1, 2, 4 … parts, each half its width from the next, and fits the band of the best. Its rise must be
   * `leastRatio` times the usual difference between neighbouring pieces of its band, and not beside a `rejected` one.
   */
  strongest(leastRatio: number, rejected: readonly Edge[]): Edge | undefined {
    const { parts, piece } = this;
    let best: Edge | undefined;
    let bestSnr = STEP_SNR;
    for (let width = 1; width < 2 * parts; width *= 2) {
      for (let low = 0; low === 0 || low + width / 2 < parts; low += Math.ceil(width / 2)) {
        const high = Math.min(parts, low + width);
        let scatter = 0;
        for (const at of this.likelyEdges(low, high)) {
          const snr = Math.abs(this.snrOf(at, low, high));
          if (!(snr > bestSnr && this.isStepAt(at, low, high))) continue;
          if (rejected.some((edge) => Math.abs(edge.at - at) <= piece && edge.low < high && edge.high > low))
            continue;
          scatter ||= this.scatterOf(low, high);
          if (Math.abs(this.riseOf(at, low, high)) > leastRatio * scatter)
            [best, bestSnr] = [{ at, low, high }, snr];
        }
      }
    }
    return best && this.fitted(best);
  }

  /** Whether it still passes in its fitted band. A narrow swell can pass in the noise of a wider one. */
  isConfirmed({ at, low, high }: Edge, leastRatio: number): boolean {
    return (
      this.isStepAt(at, low, high) &&
      Math.abs(this.riseOf(at, low, high)) > leastRatio * this.scatterOf(low, high)
    );
  }

  /** With a part to spare on each side, which the step may fill in part. */
  widened({ at, low, high }: Edge): Edge {
    return { at, low: Math.max(0, low - 1), high: Math.min(this.parts, high + 1) };
  }

  /** The segments at which a band passes the tests of `strongest` that are quick, and that nearly all fail. */
  private likelyEdges(low: number, high: number): number[] {
    const { length, side, piece, levelSums, countSums, bandLevels: levels, bandCounts: counts } = this;
    for (let at = 0, row = 0; at <= length; at++, row += this.parts + 1) {
      levels[at] = levelSums[row + high] - levelSums[row + low];
      counts[at] = countSums[row + high] - countSums[row + low];
    }
    const leastSquare = STEP_SNR ** 2 / this.segmentSpectra;
    const edges: number[] = [];
    for (let at = side; at + side < length; at++) {
      const before = counts[at] - counts[at - side];
      const after = counts[at + 1 + side] - counts[at + 1];
      const rise =
        (levels[at + 1 + side] - levels[at + 1]) / after - (levels[at] - levels[at - side]) / before;
      if (!(rise * rise * before * after > leastSquare * (before + after))) continue;
      const next = (levels[at + 1 + piece] - levels[at + 1]) / (counts[at + 1 + piece] - counts[at + 1]);
      const last = (levels[at] - levels[at - piece]) / (counts[at] - counts[at - piece]);
      if ((next - last) / rise > LEAST_APART) edges.push(at);
    }
    return edges;
  }

  private accumulate(): void {
    const { parts, levels, counts, levelSums, countSums } = this;
    for (let at = 0; at < this.length; at++) {
      for (let part = 0, level = 0, count = 0; part < parts; part++) {
        const cell = (at + 1) * (parts + 1) + part + 1;
        level += levels[at * parts + part];
        count += counts[at * parts + part];
        levelSums[cell] = levelSums[cell - parts - 1] + level;
        countSums[cell] = countSums[cell - parts - 1] + count;
      }
    }
  }

  private sumOf(table: Float64Array, first: number, end: number, low: number, high: number): number {
    const top = first * (this.parts + 1);
    const bottom = end * (this.parts + 1);
    return table[bottom + high] - table[bottom + low] - table[top + high] + table[top + low];
  }

  private meanOf(first: number, end: number, low: number, high: number): number {
    const count = this.sumOf(this.countSums, first, end, low, high);
    return count > 0 ? this.sumOf(this.levelSums, first, end, low, high) / count : Number.NaN;
  }

  private riseOf(at: number, low: number, high: number): number {
    return this.meanOf(at + 1, at + 1 + this.side, low, high) - this.meanOf(at - this.side, at, low, high);
  }

  /** In white noise. */
  private snrOf(at: number, low: number, high: number): number {
    const before = this.sumOf(this.countSums, at - this.side, at, low, high);
    const after = this.sumOf(this.countSums, at + 1, at + 1 + this.side, low, high);
    const samples = (this.segmentSpectra * before * after) / (before + after);
    return this.riseOf(at, low, high) * Math.sqrt(samples);
  }

  /** The robust standard deviation of the difference between neighbouring pieces. */
  private scatterOf(low: number, high: number): number {
    const { piece } = this;
    const differences = new Float64Array(this.length - 2 * piece + 1);
    for (let at = 0; at < differences.length; at++)
      differences[at] = Math.abs(
        this.meanOf(at + piece, at + 2 * piece, low, high) - this.meanOf(at, at + piece, low, high),
      );
    return SIGMA_PER_MAD * finiteMedian(differences);
  }

  /** A swell can pass `isStep`, but has little of its rise at the edge itself. */
  private isStepAt(at: number, low: number, high: number): boolean {
    const { piece, side } = this;
    const meanOf = (index: number, length: number): number => {
      const first = at + index * length + Number(index >= 0);
      return this.meanOf(first, first + length, low, high);
    };
    const rise = this.riseOf(at, low, high);
    if (!isStep(rise, (index) => meanOf(index, piece))) return false;
    const share = (meanOf(0, ABRUPT_SEGMENTS) - meanOf(-1, ABRUPT_SEGMENTS)) / rise;
    const error = Math.sqrt(side / ABRUPT_SEGMENTS) / Math.abs(this.snrOf(at, low, high));
    return !(share + error < ABRUPT_SHARE);
  }

  private fitted({ at, low, high }: Edge): Edge {
    const sign = Math.sign(this.riseOf(at, low, high));
    const prefix = new Float64Array(this.parts + 1);
    for (let part = 0; part < this.parts; part++)
      prefix[part + 1] = prefix[part] + (sign * this.snrOf(at, part, part + 1) || 0);
    const [first, end] = bestStretch(prefix, this.parts, low, high);
    return { at, low: first, high: end };
  }
}
