// Each channel's mean and variance in one block, without lost samples and without the tiles that hold pulses or
// impulsive RFI (sigma clipping), and whether the channel is an outlier among the others.
import { finiteMedian, SIGMA_PER_MAD } from '../../numbers.js';
import type { Workspace } from '../workspace.js';
import { type Geometry, segmentStart, TILE_SPECTRA } from './geometry.js';
import type { BlockTables, InputBlock } from './store.js';
import type { TileReader } from './tiles.js';

/** A channel's states in a block. */
export const ORDINARY = 0;
export const OUTLYING = 1;
export const CONSTANT = 2;
export const UNMEASURED = 3;

const CLIPPINGS = 2;
const CLIP_SIGMAS = 4;
/** Over the mean variance. A tile of Gaussian noise exceeds this once in 10¹⁰, and one of exponential noise once in 1000. */
const CLIP_VARIANCE_RATIO = 6;
/** Of a block's tiles, this share must be left for a measurement. */
const LEAST_KEPT = 1 / 4;

const OUTLYING_SIGMAS = 3;
/** A channel with less than this times the usual noise does more good than harm. */
const LEAST_RATIO = 2;
/** Odd, so that no comb of RFI falls on all of them. */
const SAMPLED_CHANNELS = 127;
const FEWEST_NEIGHBOURS = 5;
const MOST_NEIGHBOURS = 16;

export class MomentMeter {
  /** [tile][padded channel] */
  private readonly tileMeans: Float32Array;
  private readonly tileVariances: Float32Array;
  private readonly pivots: Float32Array;
  /** See `sumKept` in the kernels. */
  private readonly limits: Float32Array;
  private readonly sums: Float32Array;

  static bytesFor({ paddedChannels, blockSpectra }: Geometry): number {
    return 4 * paddedChannels * ((2 * blockSpectra) / TILE_SPECTRA + 9) + 4096;
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly geometry: Geometry,
    private readonly reader: TileReader,
  ) {
    const rows = (count: number): Float32Array =>
      workspace.allocate(Float32Array, count * geometry.paddedChannels);
    this.tileMeans = rows(geometry.blockSpectra / TILE_SPECTRA);
    this.tileVariances = rows(geometry.blockSpectra / TILE_SPECTRA);
    [this.pivots, this.limits, this.sums] = [rows(1), rows(3), rows(5)];
  }

  measure(block: InputBlock, { means, variances, states, segmentMeans }: BlockTables): void {
    const { sums, limits } = this;
    const { paddedChannels: width, input, ignoredChannels } = this.geometry;
    const tiles = this.summariseTiles(block);
    limits.fill(Infinity, width).set(this.pivots);
    this.sumKept(tiles);
    for (let round = 0; round < CLIPPINGS; round++) {
      this.narrowLimits();
      this.sumKept(tiles);
    }
    const segmentVariances = new Float64Array(input.channels);
    const tileVariances = new Float64Array(input.channels);
    for (let channel = 0; channel < input.channels; channel++) {
      const count = sums[channel];
      const shift = sums[width + channel] / count;
      const between = (sums[2 * width + channel] / count - shift * shift) * (count / (count - 1));
      const within = sums[3 * width + channel] / count;
      const isMeasured = count >= LEAST_KEPT * tiles && within < Infinity;
      means[channel] = isMeasured ? limits[channel] + shift : Number.NaN;
      variances[channel] = count > 1 ? within * (1 - 1 / TILE_SPECTRA) + between : within;
      tileVariances[channel] = TILE_SPECTRA * between;
      segmentVariances[channel] =
        (TILE_SPECTRA * (sums[4 * width + channel] - count * shift * shift)) /
        (Math.min(this.geometry.blockSegments, tiles) - 1);
      states[channel] = isMeasured ? (within > 0 ? ORDINARY : CONSTANT) : UNMEASURED;
    }
    for (const channel of ignoredChannels) states[channel] = UNMEASURED;
    markOutliers(states, variances, [tileVariances, segmentVariances]);
    this.averageSegments(tiles, segmentMeans);
  }

  private averageSegments(tiles: number, segmentMeans: Float32Array): void {
    const { geometry, tileMeans, pivots, sums: unused } = this;
    const { rowBytes } = this.reader;
    for (let segment = 0; segment < geometry.blockSegments; segment++) {
      const [first, end] = [segment, segment + 1].map((at) => segmentStart(geometry, at) / TILE_SPECTRA);
      const to = segmentMeans.byteOffset + segment * rowBytes;
      if (end > tiles) this.workspace.kernels.fillRows(to, 0, 1, rowBytes, Number.NaN);
      else
        this.workspace.kernels.summariseTile(
          tileMeans.byteOffset + first * rowBytes,
          rowBytes,
          end - first,
          1,
          pivots.byteOffset,
          to,
          unused.byteOffset,
        );
    }
  }

  private summariseTiles(block: InputBlock): number {
    const { reader, pivots, tileMeans, tileVariances } = this;
    const { summariseTile } = this.workspace.kernels;
    const spectra = block.end - block.first;
    const fewest = Math.max(2, Math.min(spectra, TILE_SPECTRA) / 2);
    pivots.fill(0);
    reader.forEach(block, 0, spectra, (start, rows) => {
      const at = (start / TILE_SPECTRA) * reader.rowBytes;
      summariseTile(
        reader.tile.byteOffset,
        reader.rowBytes,
        rows,
        fewest,
        pivots.byteOffset,
        tileMeans.byteOffset + at,
        tileVariances.byteOffset + at,
      );
    });
    return Math.ceil(spectra / TILE_SPECTRA);
  }

  /** A segment at a time, for the variance of the segments' means. */
  private sumKept(tiles: number): void {
    const { tileMeans, tileVariances, limits, sums } = this;
    const { rowBytes } = this.reader;
    const { sumKept, fillRows } = this.workspace.kernels;
    const segments = Math.min(this.geometry.blockSegments, tiles);
    fillRows(sums.byteOffset, 0, 1, sums.byteLength, 0);
    for (let segment = 0, first = 0; segment < segments; segment++) {
      const [at, end] = [first * rowBytes, Math.floor(((segment + 1) * tiles) / segments)];
      sumKept(
        tileMeans.byteOffset + at,
        tileVariances.byteOffset + at,
        rowBytes,
        end - first,
        limits.byteOffset,
        sums.byteOffset,
      );
      first = end;
    }
  }

  private narrowLimits(): void {
    const { sums, limits } = this;
    const { paddedChannels: width, input } = this.geometry;
    for (let channel = 0; channel < input.channels; channel++) {
      const count = sums[channel];
      const shift = sums[width + channel] / count;
      const within = sums[3 * width + channel] / count;
      const between = Math.max(sums[2 * width + channel] / count - shift * shift, within / TILE_SPECTRA);
      limits[channel] += shift;
      limits[width + channel] = CLIP_SIGMAS * Math.sqrt(between);
      limits[2 * width + channel] = CLIP_VARIANCE_RATIO * within;
    }
  }
}

/**
 * Compares each channel's variance with its neighbours', as IQRM does, and the ratio of each of its `slowVariances`
 * to it with the band's. What all channels share makes none an outlier.
 */
function markOutliers(
  states: Float32Array,
  variances: Float32Array,
  slowVariances: readonly Float64Array[],
): void {
  const channels = slowVariances[0].length;
  const logVariances = new Float64Array(channels);
  const measures = slowVariances.map(() => new Float64Array(channels));
  for (let channel = 0; channel < channels; channel++) {
    const variance = states[channel] === ORDINARY ? variances[channel] : Number.NaN;
    logVariances[channel] = Math.log(variance);
    for (let at = 0; at < measures.length; at++)
      measures[at][channel] = Math.log(slowVariances[at][channel] / variance);
  }
  for (const values of [aboveNeighbours(logVariances), ...measures]) {
    const sample = sampleOf(values);
    const centre = finiteMedian(sample);
    for (let at = 0; at < sample.length; at++) sample[at] = Math.abs(sample[at] - centre);
    const sigma = SIGMA_PER_MAD * finiteMedian(sample);
    const limit = Math.max(0, centre) + Math.max(Math.log(LEAST_RATIO), OUTLYING_SIGMAS * sigma);
    for (let channel = 0; channel < channels; channel++)
      if (values[channel] > limit) states[channel] = OUTLYING;
  }
}

const sample = new Float64Array(SAMPLED_CHANNELS);

/** Enough of the channels' values for a median, spread over the band. Valid until the next call. */
export function sampleOf(values: Float64Array): Float64Array {
  const count = Math.min(values.length, SAMPLED_CHANNELS);
  for (let at = 0; at < count; at++) sample[at] = values[Math.floor((at * values.length) / count)];
  return sample.subarray(0, count);
}

/** Each value less the higher of the medians just below and just above it, which a slope or a step leaves near 0. */
function aboveNeighbours(values: Float64Array): Float64Array {
  const size = Math.min(MOST_NEIGHBOURS, Math.max(FEWEST_NEIGHBOURS, values.length >> 3));
  const medians = Array.from({ length: Math.ceil(values.length / size) }, (_, group) => {
    const end = Math.min(values.length, (group + 1) * size);
    return finiteMedian(values.subarray(Math.max(0, end - size), end));
  });
  const excesses = new Float64Array(values.length);
  for (let at = 0; at < values.length; at++) {
    const group = Math.floor(at / size);
    const nearer = at % size < size / 2 ? Math.max(0, group - 1) : Math.min(medians.length - 1, group + 1);
    const isDeadNearby = Number.isNaN(medians[nearer]);
    excesses[at] = values[at] - Math.max(medians[group], isDeadNearby ? -Infinity : medians[nearer]);
  }
  return excesses;
}
