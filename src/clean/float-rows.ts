import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../spectra.js';
import { spectraPerPiece } from './stage.js';
import type { Workspace } from './workspace.js';

/** Sums of this many 16-bit samples are exact in float32. */
const EXACT_ROWS = 256;

/** A few spectra at a time, as floats with their IFs summed. Blocks stay packed, since unpacking again is cheaper. */
export class FloatRows {
  readonly capacity: number;
  /** [row][channel] */
  readonly values: Float32Array;
  /** [row] as `sum` last left them. */
  readonly sums: Float64Array;
  readonly rowBytes: number;
  /** [row][if][channel], if there are several IFs. */
  private readonly columns?: Float32Array;
  private readonly channelSums: Float32Array;

  constructor(
    readonly workspace: Workspace,
    readonly layout: SampleLayout,
  ) {
    this.rowBytes = 4 * layout.channels;
    this.capacity = Math.min(EXACT_ROWS, spectraPerPiece(this.rowBytes));
    this.values = workspace.allocate(Float32Array, this.capacity * layout.channels);
    this.sums = workspace.allocate(Float64Array, this.capacity);
    this.channelSums = workspace.allocate(Float32Array, layout.channels);
    if (layout.ifs > 1) this.columns = workspace.allocate(Float32Array, this.values.length * layout.ifs);
  }

  /** Loads spectra `first` to `end` of `block`, which lies in the workspace, and yields where each lot lies in it. */
  *lots(block: Uint8Array, first: number, end: number): Generator<[first: number, rows: number]> {
    for (; first < end; first += this.capacity) {
      const rows = Math.min(this.capacity, end - first);
      this.load(block.byteOffset + first * bytesPerSpectrum(this.layout), rows);
      yield [first, rows];
    }
  }

  sum(rows: number): Float64Array {
    this.workspace.kernels.sumRows(this.values.byteOffset, this.rowBytes, rows, this.sums.byteOffset);
    return this.sums.subarray(0, rows);
  }

  /** [channel] the mean of those of the block's first `spectra` that are wanted. */
  channelMeans(block: Uint8Array, spectra: number, isWanted: (spectrum: number) => boolean): Float64Array {
    const { values, rowBytes, channelSums } = this;
    const totals = new Float64Array(channelSums.length);
    let count = 0;
    const flush = (): void => {
      for (let channel = 0; channel < totals.length; channel++) totals[channel] += channelSums[channel];
      channelSums.fill(0);
    };
    for (const [first, rows] of this.lots(block, 0, spectra)) {
      for (let row = 0; row < rows; row++) {
        if (!isWanted(first + row)) continue;
        this.workspace.kernels.addRows(
          values.byteOffset + row * rowBytes,
          0,
          1,
          rowBytes,
          channelSums.byteOffset,
          0,
        );
        if (++count % EXACT_ROWS === 0) flush();
      }
    }
    flush();
    return totals.map((total) => total / count);
  }

  private load(from: number, rows: number): void {
    const { layout, rowBytes, values, columns } = this;
    const { unpackRows, addRows } = this.workspace.kernels;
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
