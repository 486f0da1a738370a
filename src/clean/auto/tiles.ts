import { bytesPerSpectrum, SAMPLE_BITS, type Scaling } from '../../spectra.js';
import type { FlagRectangle } from '../flags.js';
import type { Workspace } from '../workspace.js';
import { type Geometry, TILE_SPECTRA } from './geometry.js';
import type { BlockStore, InputBlock, Offsets } from './store.js';

/** Unpacks a block a tile at a time, to floats that are scaled, have their IFs summed, and are NaN where flagged. */
export class TileReader {
  /** [row][padded channel]; the padding holds anything. */
  readonly tile: Float32Array;
  readonly rowBytes: number;
  /** [row][if × channels + channel] */
  private readonly columns: Float32Array;
  /** [if × channels + channel] */
  private readonly scales: Float32Array;
  private readonly offsets: Float32Array;
  /** [padded channel] */
  private readonly oneRow: Float32Array;
  private scaling?: Scaling;

  static bytesFor({ paddedChannels, input }: Geometry): number {
    return 4 * paddedChannels * (TILE_SPECTRA + 1 + (TILE_SPECTRA + 2) * (input.ifs + 1)) + 4096;
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly geometry: Geometry,
    private readonly store: BlockStore,
  ) {
    const { paddedChannels, input } = geometry;
    const columns = input.ifs * input.channels;
    this.rowBytes = 4 * paddedChannels;
    this.tile = workspace.allocate(Float32Array, TILE_SPECTRA * paddedChannels);
    this.columns = workspace.allocate(Float32Array, TILE_SPECTRA * columns + paddedChannels);
    this.oneRow = workspace.allocate(Float32Array, paddedChannels);
    this.scales = workspace.allocate(Float32Array, columns + paddedChannels).fill(1);
    this.offsets = workspace.allocate(Float32Array, columns + paddedChannels);
  }

  /** Loads each tile that holds the block's spectra from `first` up to `end`, and gives where it lies in the block. */
  forEach(block: InputBlock, first: number, end: number, use: (start: number, rows: number) => void): void {
    const { fillRows } = this.workspace.kernels;
    const { tile, rowBytes } = this;
    const waiting = block.flags.toSorted((a, b) => b.first - a.first);
    let active: FlagRectangle[] = [];
    for (let start = first - (first % TILE_SPECTRA); start < end; start += TILE_SPECTRA) {
      const [from, rows] = [block.first + start, Math.min(TILE_SPECTRA, block.end - block.first - start)];
      this.unpack(block, start, rows);
      fillRows(tile.byteOffset + rows * rowBytes, rowBytes, TILE_SPECTRA - rows, rowBytes, Number.NaN);
      while (waiting.length > 0 && waiting[waiting.length - 1].first < from + rows)
        active.push(...waiting.splice(-1));
      if (active.length > 0) active = active.filter((flag) => flag.end > from);
      for (const flag of active) {
        const row = Math.max(0, flag.first - from);
        const corner = tile.byteOffset + row * rowBytes + 4 * flag.firstChannel;
        const bytes = 4 * (flag.endChannel - flag.firstChannel);
        fillRows(corner, rowBytes, Math.min(rows, flag.end - from) - row, bytes, Number.NaN);
      }
      for (const offsets of block.offsets)
        if (start >= offsets.first && start < offsets.end) this.takeOff(offsets, rows);
      use(start, rows);
    }
  }

  private takeOff({ firstChannel, amounts }: Offsets, rows: number): void {
    const { tile, rowBytes, oneRow } = this;
    oneRow.fill(0).set(amounts, firstChannel);
    this.workspace.kernels.subtractRow(tile.byteOffset, rowBytes, rows, oneRow.byteOffset);
  }

  private unpack({ index, scalings }: InputBlock, start: number, rows: number): void {
    const { tile, rowBytes, columns } = this;
    const { input } = this.geometry;
    const spectrumBytes = bytesPerSpectrum(input);
    const from = this.store.samples(index).byteOffset + start * spectrumBytes;
    const isPlain = input.ifs === 1 && scalings.length === 0;
    const [to, stride] = isPlain ? [tile, rowBytes] : [columns, 4 * input.ifs * input.channels];
    const bits = SAMPLE_BITS[input.sampleType];
    this.workspace.kernels.unpackRows(
      bits,
      input.sampleType === 'i8',
      from,
      spectrumBytes,
      rows,
      to.byteOffset,
      stride,
    );
    if (isPlain) return;
    if (scalings.length === 0) this.sumIfs(0, rows);
    // A spectrum without a scaling is lost, and so flagged.
    for (const scaling of scalings) {
      const [first, end] = [Math.max(0, scaling.first - start), Math.min(rows, scaling.end - start)];
      if (first >= end) continue;
      if (scaling !== this.scaling) {
        this.scales.set(scaling.scales);
        this.offsets.set(scaling.offsets);
        this.scaling = scaling;
      }
      this.sumIfs(first, end);
    }
  }

  private sumIfs(first: number, end: number): void {
    const { tile, rowBytes, columns, scales, offsets } = this;
    const { ifs, channels, summedIfs } = this.geometry.input;
    const stride = 4 * ifs * channels;
    for (const summedIf of summedIfs) {
      const at = 4 * summedIf * channels;
      this.workspace.kernels.addScaled(
        columns.byteOffset + first * stride + at,
        stride,
        end - first,
        scales.byteOffset + at,
        offsets.byteOffset + at,
        tile.byteOffset + first * rowBytes,
        rowBytes,
        summedIf === summedIfs[0],
      );
    }
  }
}
