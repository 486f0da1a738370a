import type { FlagRectangle } from '../../clean/flags.js';
import { largest } from '../../numbers.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumRange } from '../../spectra.js';
import { compileKernels, instantiateKernels } from '../../wasm.js';

/** The samples along a dispersion sweep, in bins of several spectra. `first` may be negative, and `end` past the data. */
export interface CutoutShape extends SpectrumRange {
  readonly binSpectra: number;
  /** Of each channel. */
  readonly bins: number;
  /** [channel] where its bins start, in bins from `first`. */
  readonly firstBins: Int32Array;
}

export interface Cutout extends CutoutShape {
  /** [channel][bin] of the samples that exist and are neither flagged nor NaN. Signed bytes count 128 too high. */
  readonly sums: Float32Array;
  readonly counts: Float32Array;
}

export function cutoutShape(
  first: number,
  binSpectra: number,
  bins: number,
  firstBins: Int32Array,
): CutoutShape {
  return { first, end: first + (largest(firstBins) + bins) * binSpectra, binSpectra, bins, firstBins };
}

export function cutoutBytes(channels: number, bins: number): number {
  return 2 * Float32Array.BYTES_PER_ELEMENT * channels * bins;
}

/** The cut-out that lies at `address`. */
export function cutoutAt(memory: WebAssembly.Memory, address: number, shape: CutoutShape): Cutout {
  const cells = shape.firstBins.length * shape.bins;
  const sums = new Float32Array(memory.buffer, address, cells);
  const counts = new Float32Array(memory.buffer, address + sums.byteLength, cells);
  // A spread would give each cut-out its own hidden class, which slows the loops that read them.
  const { first, end, binSpectra, bins, firstBins } = shape;
  return { first, end, binSpectra, bins, firstBins, sums, counts };
}

/** Spectra in the kernels' memory, with `OVERRUN_BYTES` of room after them. */
export interface Chunk extends SpectrumRange {
  readonly address: number;
}

export const OVERRUN_BYTES = 16;

/** The exports of kernels/cpu/cutout. */
interface Kernels {
  setCutout(
    tables: number,
    cells: number,
    channels: number,
    bins: number,
    binSpectra: number,
    ifMask: number,
  ): void;
  addSpectra(
    bits: number,
    flip: number,
    from: number,
    stride: number,
    first: number,
    end: number,
    firstColumn: number,
    weight: number,
  ): void;
}

export function fillerBytes(channels: number): number {
  return 8 * channels + 8 * 128;
}

/** Adds chunks of spectra to cut-outs, touching only the channels that a sweep is passing through. */
export class CutoutFiller {
  private readonly kernels: Kernels;

  /** `tables` is the address of `fillerBytes` of its own. */
  constructor(
    private readonly memory: WebAssembly.Memory,
    private readonly tables: number,
    private readonly layout: SampleLayout,
  ) {
    this.kernels = instantiateKernels(compileKernels('cutout'), memory);
  }

  add(cutout: Cutout, chunk: Chunk, flags: readonly FlagRectangle[]): void {
    const { channels, summedIfs } = this.layout;
    const ifMask = summedIfs.reduce((mask, summedIf) => mask | (1 << summedIf), 0);
    const tables = new Int32Array(this.memory.buffer, this.tables, 2 * channels).fill(0);
    tables.set(cutout.firstBins);
    /** [channel] how many flags cover it now. */
    const masks = tables.subarray(channels);
    this.kernels.setCutout(
      this.tables,
      cutout.sums.byteOffset,
      channels,
      cutout.bins,
      cutout.binSpectra,
      ifMask,
    );
    const edges = flags
      .flatMap((flag) => [
        { at: flag.first, flag, step: 1 },
        { at: flag.end, flag, step: -1 },
      ])
      .sort((a, b) => a.at - b.at);
    let next = Math.max(chunk.first, cutout.first);
    const end = Math.min(chunk.end, cutout.end);
    for (const { at, flag, step } of edges) {
      if (at >= end) break;
      this.addSpectra(cutout, chunk, next, at);
      next = Math.max(next, at);
      for (let channel = flag.firstChannel; channel < flag.endChannel; channel++) masks[channel] += step;
    }
    this.addSpectra(cutout, chunk, next, end);
  }

  private addSpectra(cutout: Cutout, chunk: Chunk, first: number, end: number): void {
    const { sampleType, channels, summedIfs } = this.layout;
    const stride = bytesPerSpectrum(this.layout);
    for (const summedIf of end > first ? summedIfs : []) {
      this.kernels.addSpectra(
        SAMPLE_BITS[sampleType],
        sampleType === 'i8' ? 0x80 : 0,
        chunk.address + (first - chunk.first) * stride,
        stride,
        first - cutout.first,
        end - cutout.first,
        summedIf * channels,
        summedIf === summedIfs[0] ? 1 : 0,
      );
    }
  }
}
