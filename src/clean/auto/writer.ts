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
const DITHERS = 2 ** 12;

export class BlockWriter {
  /** Spread evenly within ±½ in random order. Without them, rounding would shift a channel's mean as its baseline moves. */
  private readonly dithers: Float32Array;
  /** See `quantise` in the kernels. */
  private readonly byRow: Float32Array;
  private readonly addresses: Uint32Array;
  private readonly scratch: Float32Array;
  private readonly packed: Uint8Array;

  static bytesFor({ paddedChannels }: Geometry): number {
    return 4 * DITHERS + (12 + TILE_SPECTRA) * paddedChannels + 4096;
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly geometry: Geometry,
    private readonly store: BlockStore,
    private readonly reader: TileReader,
  ) {
    const { paddedChannels } = geometry;
    const shuffled = Array.from({ length: DITHERS }, (_, at) => at).sort((a, b) => hash(a) - hash(b));
    this.dithers = workspace.allocate(Float32Array, DITHERS + paddedChannels);
    for (let at = 0; at < this.dithers.length; at++)
      this.dithers[at] = (shuffled[at % DITHERS] + 0.5) / DITHERS - 0.5;
    this.byRow = workspace.allocate(Float32Array, 3 * TILE_SPECTRA);
    this.addresses = workspace.view(Uint32Array, this.byRow.byteOffset + 8 * TILE_SPECTRA, TILE_SPECTRA);
    this.scratch = workspace.allocate(Float32Array, 2 * paddedChannels);
    this.packed = workspace.allocate(Uint8Array, TILE_SPECTRA * paddedChannels);
  }

  write({ block, first, end, trace, to }: WriteTask): void {
    const { workspace, reader, byRow, addresses, packed } = this;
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
        addresses[row] = this.dithers.byteOffset + 4 * (hash(from + row) % DITHERS);
      }
      if (zeroDm) meanLevelled(tile, reader.rowBytes, rows, levels.byteOffset, time, byRow.byteOffset);
      // The kernel writes whole vectors, and what follows the task's spectra is another's.
      const isDirect =
        from >= first && (end - from - rows) * spectrumBytes >= (spectrumBytes % 16 === 0 ? 0 : 16);
      const target = isDirect ? to + (from - first) * spectrumBytes : packed.byteOffset;
      quantise(
        tile,
        reader.rowBytes,
        rows,
        levels.byteOffset,
        time,
        outputSigma,
        byRow.byteOffset,
        this.scratch.byteOffset,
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
