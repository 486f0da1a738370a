// Turns a block's samples into narrow integers: levelled, less the common mode, and neutral where flagged.

import { bytesPerSpectrum, SAMPLE_BITS, type SpectrumRange } from '../../spectra.js';
import { copyBytes } from '../../wasm.js';
import type { Workspace } from '../workspace.js';
import { type Geometry, TILE_SPECTRA } from './geometry.js';
import type { BlockStore, InputBlock } from './store.js';
import type { TileReader } from './tiles.js';

export interface WriteTask extends SpectrumRange {
  readonly kind: 'write';
  readonly block: InputBlock;
  readonly trace?: SpectrumRange;
  /** The address of spectrum `first`. */
  readonly to: number;
}

/** Enough to be listed, and too little to disturb other DMs. */
const TRACE_SNR = 10;
const CARRIES = 2 ** 12;

export class BlockWriter {
  /** What rounding starts from in a tile: 0 to 127, evenly and in random order, so that it shifts no mean. */
  private readonly carries: Int16Array;
  /** See `quantise` in the kernels. */
  private readonly byRow: Float32Array;
  private readonly packed: Uint8Array;

  static bytesFor({ paddedChannels }: Geometry): number {
    return 2 * CARRIES + (2 + TILE_SPECTRA) * paddedChannels + 4096;
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly geometry: Geometry,
    private readonly store: BlockStore,
    private readonly reader: TileReader,
  ) {
    const carries = workspace.allocate(Int16Array, CARRIES + geometry.paddedChannels);
    // Fisher and Yates's shuffle, inside out.
    for (let at = 0; at < CARRIES; at++) {
      const other = hash(at) % (at + 1);
      carries[at] = carries[other];
      carries[other] = at % 128;
    }
    for (let at = CARRIES; at < carries.length; at++) carries[at] = carries[at - CARRIES];
    this.carries = carries;
    this.byRow = workspace.allocate(Float32Array, 2 * TILE_SPECTRA);
    this.packed = workspace.allocate(Uint8Array, TILE_SPECTRA * geometry.paddedChannels);
  }

  write({ block, first, end, trace, to }: WriteTask): void {
    const { workspace, reader, byRow, packed } = this;
    const { output, outputLevel, outputSigma, cellSpectra, zeroDm } = this.geometry;
    const { levels, common } = this.store.tables(block.index);
    const { meanLevelled, quantise } = workspace.kernels;
    const spectrumBytes = bytesPerSpectrum(output);
    const bits = SAMPLE_BITS[output.sampleType];
    const traceLevel = trace && !zeroDm ? this.traceLevel(trace) : outputLevel;
    reader.forEach(block, first - block.first, end - block.first, (start, rows) => {
      const [tile, time, from] = [reader.tile.byteOffset, start + TILE_SPECTRA / 2, block.first + start];
      for (let row = 0; row < rows; row++) {
        byRow[row] = common[Math.floor((start + row) / cellSpectra)];
        byRow[TILE_SPECTRA + row] =
          trace && from + row >= trace.first && from + row < trace.end ? traceLevel : outputLevel;
      }
      if (zeroDm) meanLevelled(tile, reader.rowBytes, rows, levels.byteOffset, time, byRow.byteOffset);
      // The kernel writes whole strips, and what follows the task's spectra is another's.
      const isDirect =
        from >= first && (end - from - rows) * spectrumBytes >= (spectrumBytes % bits === 0 ? 0 : bits);
      const target = isDirect ? to + (from - first) * spectrumBytes : packed.byteOffset;
      quantise(
        tile,
        reader.rowBytes,
        rows,
        levels.byteOffset,
        time,
        outputSigma,
        byRow.byteOffset,
        this.carries.byteOffset + 2 * (hash(from) % CARRIES),
        bits,
        target,
        spectrumBytes,
      );
      if (isDirect) return;
      const [head, tail] = [Math.max(first, from), Math.min(end, from + rows)];
      const bytes = packed.subarray((head - from) * spectrumBytes, (tail - from) * spectrumBytes);
      copyBytes(bytes, workspace.view(Uint8Array, to + (head - first) * spectrumBytes, bytes.length));
    });
  }

  private traceLevel({ first, end }: SpectrumRange): number {
    const { outputLevel, outputSigma, input, ignoredChannels } = this.geometry;
    return (
      outputLevel +
      (outputSigma * TRACE_SNR) / Math.sqrt((end - first) * (input.channels - ignoredChannels.length))
    );
  }
}

/** The finaliser of MurmurHash3. */
function hash(value: number): number {
  const mixed = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  const again = Math.imul(mixed ^ (mixed >>> 13), 0xc2b2ae35);
  return (again ^ (again >>> 16)) >>> 0;
}
