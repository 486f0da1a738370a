// Sums a block's levelled samples into the plane of cells, and measures the level that its channels share.
import type { Workspace } from '../workspace.js';
import { type BlockHabits, rednessOf } from './common-mode.js';
import { type Geometry, TILE_SPECTRA } from './geometry.js';
import type { BlockTables, InputBlock } from './store.js';
import type { TileReader } from './tiles.js';

const SUBBANDS = 8;
/** A sub-band further than this from the median one, in standard deviations, holds something of its own. */
const SUBBAND_SIGMAS = 3.5;
const COUPLING_PARTS = 16;
const COUPLING_STRETCHES = 64;

export class PlaneMaker {
  /** [group] what gives its cells a variance of 1. */
  private readonly norms: Float32Array;
  /** [row][sub-band][sum, weight] */
  private readonly subbandSums: Float32Array;
  private readonly subbandGroups: number;
  /** See `weighRows` in the kernels. */
  private readonly factors: Float32Array;
  private readonly products: Float32Array;

  static bytesFor({ paddedGroups, blockRows }: Geometry): number {
    return 8 * paddedGroups + (8 * SUBBANDS + 4) * blockRows + 4096;
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly geometry: Geometry,
    private readonly reader: TileReader,
  ) {
    this.norms = workspace.allocate(Float32Array, geometry.paddedGroups);
    this.subbandSums = workspace.allocate(Float32Array, 2 * SUBBANDS * geometry.blockRows);
    this.factors = workspace.allocate(Float32Array, geometry.blockRows);
    this.products = workspace.allocate(Float32Array, geometry.paddedGroups);
    this.subbandGroups = 4 * Math.ceil(geometry.paddedGroups / 4 / SUBBANDS);
  }

  make(block: InputBlock, tables: BlockTables): BlockHabits {
    const { reader, norms } = this;
    const { cellSpectra, groupChannels, paddedGroups } = this.geometry;
    const { levels, responses, plane } = tables;
    const { sumCells } = this.workspace.kernels;
    for (let group = 0; group < paddedGroups; group++) {
      let live = 0;
      for (let channel = group * groupChannels; channel < (group + 1) * groupChannels; channel++)
        if (levels[channel] > 0) live++;
      responses[group] = Math.sqrt(live * cellSpectra);
      norms[group] = live > 0 ? 1 / responses[group] : Number.NaN;
    }
    const spectra = block.end - block.first;
    reader.forEach(block, 0, spectra, (start, rows) => {
      const to = plane.byteOffset + 4 * paddedGroups * (start / cellSpectra);
      sumCells(
        reader.tile.byteOffset,
        reader.rowBytes,
        rows,
        levels.byteOffset,
        start + TILE_SPECTRA / 2,
        cellSpectra,
        groupChannels,
        norms.byteOffset,
        to,
      );
    });
    const rows = Math.ceil(spectra / cellSpectra);
    this.measureBand(rows, tables);
    const redness = rednessOf(tables.band.subarray(0, rows), tables.bandWeights, this.geometry.blockRows);
    return { ...redness, couplings: this.measureCouplings(rows, tables) };
  }

  /** Fits each part of the band with a multiple of the band's level, less its mean and averaged over short stretches. */
  private measureCouplings(rows: number, { plane, responses, band, bandWeights }: BlockTables): number[] {
    const { factors, products } = this;
    const { groups, paddedGroups, blockRows } = this.geometry;
    const meanOf = (first: number, end: number): number => {
      let [sum, weight] = [0, 0];
      for (let row = first; row < end; row++) {
        sum += band[row] * bandWeights[row];
        weight += bandWeights[row];
      }
      return sum / weight;
    };
    const [mean, stretch] = [meanOf(0, rows), Math.ceil(blockRows / COUPLING_STRETCHES)];
    for (let first = 0; first < rows; first += stretch) {
      const end = Math.min(rows, first + stretch);
      for (let row = first, factor = meanOf(first, end) - mean; row < end; row++) factors[row] = factor;
    }
    this.workspace.kernels.weighRows(
      plane.byteOffset,
      4 * paddedGroups,
      rows,
      factors.byteOffset,
      products.byteOffset,
    );
    const fit = (low: number, high: number): number => {
      let [sum, weight] = [0, 0];
      for (let group = low; group < high; group++) {
        sum += products[group] * responses[group];
        weight += responses[group] ** 2;
      }
      return sum / weight;
    };
    const [parts, whole] = [Math.min(groups, COUPLING_PARTS), fit(0, groups)];
    return Array.from(
      { length: parts },
      (_, part) =>
        fit(Math.round((part * groups) / parts), Math.round(((part + 1) * groups) / parts)) / whole,
    );
  }

  /** The weighted mean of the sub-bands that agree with the median one. */
  private measureBand(rows: number, { plane, responses, band, bandWeights }: BlockTables): void {
    const { subbandSums, subbandGroups } = this;
    const { paddedGroups } = this.geometry;
    this.workspace.kernels.sumSubbands(
      plane.byteOffset,
      4 * paddedGroups,
      rows,
      responses.byteOffset,
      4 * subbandGroups,
      subbandSums.byteOffset,
    );
    const length = 2 * Math.ceil(paddedGroups / subbandGroups);
    const sorted = new Float64Array(SUBBANDS);
    for (let row = 0; row < rows; row++) {
      let count = 0;
      for (let at = row * length; at < (row + 1) * length; at += 2) {
        if (subbandSums[at + 1] === 0) continue;
        const mean = subbandSums[at] / subbandSums[at + 1];
        let place = count++;
        for (; place > 0 && sorted[place - 1] > mean; place--) sorted[place] = sorted[place - 1];
        sorted[place] = mean;
      }
      const median = sorted[count >> 1];
      let sum = 0;
      let weight = 0;
      for (let at = row * length; at < (row + 1) * length; at += 2) {
        const excess = subbandSums[at] - median * subbandSums[at + 1];
        if (excess * excess > SUBBAND_SIGMAS ** 2 * subbandSums[at + 1]) continue;
        sum += subbandSums[at];
        weight += subbandSums[at + 1];
      }
      const isMeasured = weight > 0 && Number.isFinite(sum);
      band[row] = isMeasured ? sum / weight : 0;
      bandWeights[row] = isMeasured ? weight : 0;
    }
  }
}
