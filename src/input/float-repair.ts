import type { Log } from '../log.js';
import { bytesPerSpectrum, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { compileKernels, createMemory, instantiateKernels } from '../wasm.js';
import { columnMeans } from './column-means.js';
import { copyBytes } from './copy-bytes.js';
import { drowningOffsets } from './float-offsets.js';
import { MAX_FLOAT_SAMPLE } from './limits.js';
import type { InputOptions } from './options.js';
import type { Recording } from './recording.js';

/** Makes float samples fit to be summed in float32. Ordinary ones pass unchanged. */
export interface FloatRepair {
  readonly offsets?: Float32Array;
  repair(source: SpectrumSource): SpectrumSource;
}

export async function floatRepairOf(
  recording: Recording,
  layout: SampleLayout,
  { keepOffset }: InputOptions,
  log: Log,
): Promise<FloatRepair> {
  const probe = await recording.probe();
  const offsets = keepOffset ? undefined : drowningOffsets(layout, probe);
  if (offsets) {
    const largest = offsets.reduce((most, offset) => (Math.abs(offset) > Math.abs(most) ? offset : most));
    log.warn(
      `${recording.name}: the samples lie on an offset (up to ${largest.toPrecision(3)}) that would drown their noise in float32 sums, so each channel's median is taken off; --keep-offset prevents that`,
    );
  }
  let firstLevels: Float64Array | undefined;
  let hasWarned = false;
  const onReplaced = (): void => {
    if (!hasWarned)
      log.warn(
        `${recording.name}: some samples are NaN or infinite; each is replaced by its channel's recent mean`,
      );
    hasWarned = true;
  };
  return {
    offsets,
    repair(source) {
      firstLevels ??= columnMeans(layout, probe);
      const repairer = new Repairer(layout, firstLevels, offsets);
      return {
        layout,
        spectra: source.spectra,
        async read(target) {
          const spectra = await source.read(target);
          if (repairer.repair(target, spectra) > 0) onReplaced();
          return spectra;
        },
        close: () => source.close(),
      };
    },
  };
}

interface Kernels {
  repairSpectra(
    samples: number,
    spectra: number,
    columns: number,
    levels: number,
    drifts: number,
    offsets: number,
    limit: number,
  ): number;
}

/** A level is the mean of the last whole stretch of this many spectra, which makes it independent of the reads. */
const LEVEL_SPECTRA = 1024;
/** The copy that the kernel works on stays in the cache. */
const PIECE_BYTES = 2 ** 16;

class Repairer {
  private readonly kernels: Kernels;
  /** [column] */
  private readonly levels: Float32Array;
  private readonly drifts: Float32Array;
  private readonly offsets: Float32Array;
  private readonly hasOffsets: boolean;
  private readonly piece: Uint8Array;
  private spectraToNextLevel = LEVEL_SPECTRA;

  constructor(layout: SampleLayout, firstLevels: Float64Array, offsets?: Float32Array) {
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
    this.hasOffsets = offsets !== undefined;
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
        MAX_FLOAT_SAMPLE,
      );
      if (found > 0 || this.hasOffsets) copyBytes(piece.subarray(0, original.length), original);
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
