import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../../spectra.js';
import type { Workspace } from '../workspace.js';

/** Sums of this many 16-bit samples are exact in float32. */
const EXACT_ROWS = 256;
/** A tile of this size stays in the cache. */
const TILE_BYTES = 2 ** 17;

/** A tile of a few spectra, as floats with their IFs summed. Blocks stay packed, since unpacking again is cheaper. */
export class FloatRows {
  readonly capacity: number;
  /** [row][channel] */
  readonly values: Float32Array;
  /** [row] as `sum` last left them. */
  readonly sums: Float64Array;
  readonly rowBytes: number;
  /** [row][if][channel], if there are several IFs. */
  private readonly columns?: Float32Array;
  private readonly partialSums: Float32Array;

  static bytesFor({ channels, ifs }: SampleLayout): number {
    return (ifs + 1) * (TILE_BYTES + 8 * channels) + 8192;
  }

  constructor(
    readonly workspace: Workspace,
    readonly layout: SampleLayout,
  ) {
    this.rowBytes = 4 * layout.channels;
    this.capacity = Math.min(EXACT_ROWS, Math.ceil(TILE_BYTES / this.rowBytes));
    this.values = workspace.allocate(Float32Array, this.capacity * layout.channels);
    this.sums = workspace.allocate(Float64Array, this.capacity);
    this.partialSums = workspace.allocate(Float32Array, layout.channels);
    if (layout.ifs > 1) this.columns = workspace.allocate(Float32Array, this.values.length * layout.ifs);
  }

  /** Loads `spectra` from the address `block`, a tile at a time, and yields where each tile lies in it. */
  *tiles(block: number, spectra: number): Generator<[first: number, rows: number]> {
    for (let first = 0; first < spectra; first += this.capacity) {
      const rows = Math.min(this.capacity, spectra - first);
      this.load(block, first, rows);
      yield [first, rows];
    }
  }

  sum(rows: number): Float64Array {
    this.workspace.kernels.sumRows(this.values.byteOffset, this.rowBytes, rows, this.sums.byteOffset);
    return this.sums.subarray(0, rows);
  }

  /** `totals` is [spectrum]. `channelSums` is over the spectra at which `wanted` is 1. */
  measure(
    block: number,
    spectra: number,
  ): { totals: Float64Array; channelSums(wanted: Uint8Array): Float64Array } {
    const totals = new Float64Array(spectra);
    for (const [first, rows] of this.tiles(block, spectra)) totals.set(this.sum(rows), first);
    return { totals, channelSums: (wanted) => this.channelSums(block, wanted) };
  }

  private channelSums(block: number, wanted: Uint8Array): Float64Array {
    const { values, rowBytes, partialSums } = this;
    const { addRows } = this.workspace.kernels;
    const sums = new Float64Array(partialSums.length);
    let count = 0;
    const flush = (): void => {
      for (let channel = 0; channel < sums.length; channel++) sums[channel] += partialSums[channel];
      partialSums.fill(0);
    };
    for (const [first, rows] of this.tiles(block, wanted.length)) {
      for (let row = 0; row < rows; row++) {
        if (!wanted[first + row]) continue;
        addRows(values.byteOffset + row * rowBytes, 0, 1, rowBytes, partialSums.byteOffset, 0);
        if (++count % EXACT_ROWS === 0) flush();
      }
    }
    flush();
    return sums;
  }

  private load(block: number, firstSpectrum: number, rows: number): void {
    const { layout, rowBytes, values, columns } = this;
    const { unpackRows, addRows } = this.workspace.kernels;
    const from = block + firstSpectrum * bytesPerSpectrum(layout);
    const stride = layout.ifs * rowBytes;
    const to = (columns ?? values).byteOffset;
    const bits = SAMPLE_BITS[layout.sampleType];
    unpackRows(bits, layout.sampleType === 'i8', from, bytesPerSpectrum(layout), rows, to, stride);
    if (!columns) return;
    const [first, ...others] = layout.summedIfs.map((index) => to + index * rowBytes);
    for (let row = 0; row < rows; row++)
      unpackRows(32, false, first + row * stride, rowBytes, 1, values.byteOffset + row * rowBytes, 0);
    for (const other of others) addRows(other, stride, rows, rowBytes, values.byteOffset, rowBytes);
  }
}
