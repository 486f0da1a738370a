import { copyBytes } from '../copy-bytes.js';
import { bytesPerSpectrum, type SampleLayout } from '../spectra.js';
import { compileKernels, createMemory, instantiateKernels } from '../wasm.js';
import { MAX_FLOAT_SAMPLE } from './limits.js';
import type { Rescaling } from './observation.js';

interface Kernels {
  repairSpectra(
    samples: number,
    spectra: number,
    columns: number,
    levels: number,
    drifts: number,
    offsets: number,
    scale: number,
    limit: number,
  ): number;
}

/** A level is the mean of the last whole stretch of this many spectra, which makes it independent of the reads. */
const LEVEL_SPECTRA = 1024;
/** The copy that the kernel works on stays in the cache. */
const PIECE_BYTES = 2 ** 16;

/** Repairs consecutive spectra in place. */
export class FloatRepairer {
  private readonly kernels: Kernels;
  /** [column] */
  private readonly levels: Float32Array;
  private readonly drifts: Float32Array;
  private readonly offsets: Float32Array;
  private readonly scale: number;
  private readonly isRescaling: boolean;
  private readonly piece: Uint8Array;
  private spectraToNextLevel = LEVEL_SPECTRA;

  constructor(layout: SampleLayout, firstLevels: Float64Array, { offsets, scale = 1 }: Rescaling) {
    const rowBytes = bytesPerSpectrum(layout);
    const pieceBytes = rowBytes * Math.ceil(PIECE_BYTES / rowBytes);
    const memory = createMemory(3 * rowBytes + pieceBytes);
    const row = (index: number): Float32Array =>
      new Float32Array(memory.buffer, index * rowBytes, rowBytes / 4);
    this.kernels = instantiateKernels(compileKernels('repair'), memory);
    [this.levels, this.drifts, this.offsets] = [row(0), row(1), row(2)];
    this.piece = new Uint8Array(memory.buffer, 3 * rowBytes, pieceBytes);
    this.levels.set(firstLevels);
    this.offsets.set(offsets ?? []);
    this.scale = scale;
    this.isRescaling = offsets !== undefined || scale !== 1;
  }

  /** Returns the count of samples replaced. */
  repair(bytes: Uint8Array, spectra: number): number {
    const { levels, drifts, offsets, piece } = this;
    const rowBytes = levels.byteLength;
    let replaced = 0;
    for (let first = 0; first < spectra; ) {
      const count = Math.min(spectra - first, piece.length / rowBytes, this.spectraToNextLevel);
      const original = bytes.subarray(first * rowBytes, (first + count) * rowBytes);
      copyBytes(original, piece);
      const found = this.kernels.repairSpectra(
        piece.byteOffset,
        count,
        levels.length,
        levels.byteOffset,
        drifts.byteOffset,
        offsets.byteOffset,
        this.scale,
        MAX_FLOAT_SAMPLE / Math.max(1, this.scale),
      );
      if (found > 0 || this.isRescaling) copyBytes(piece.subarray(0, original.length), original);
      replaced += found;
      first += count;
      this.spectraToNextLevel -= count;
      if (this.spectraToNextLevel === 0) this.moveLevels();
    }
    return replaced;
  }

  private moveLevels(): void {
    for (let column = 0; column < this.levels.length; column++)
      this.levels[column] += this.drifts[column] / LEVEL_SPECTRA;
    this.drifts.fill(0);
    this.spectraToNextLevel = LEVEL_SPECTRA;
  }
}
