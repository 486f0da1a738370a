import { SIGNED_OFFSET } from '../algorithms/lanes.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../spectra.js';
import type { Workspace } from './workspace.js';

export const CELL_SPECTRA = 16;
const SEGMENTS = 16;
/** A block is measured in whole multiples of this. */
export const MEASURED_SPECTRA = CELL_SPECTRA * SEGMENTS;
/** In a longer block, a segment's sums of 8-bit samples could pass 32 bits. */
export const MOST_MEASURED_SPECTRA = 256 * MEASURED_SPECTRA;

/** Of one block. Each array is `[channel]`, and the last three are equal for white noise. */
export interface Moments {
  readonly spectra: number;
  /** Signed samples are raised by `SIGNED_OFFSET`. */
  readonly means: Float64Array;
  readonly variances: Float64Array;
  /** The variance of sums of 16 spectra, over 16. */
  readonly cellVariances: Float64Array;
  /** The same for sixteenths of the block. */
  readonly segmentVariances: Float64Array;
}

export function offsetOf(layout: SampleLayout): number {
  return layout.sampleType === 'i8' ? SIGNED_OFFSET : 0;
}

/** Measures blocks of one IF, as they are packed. */
export class Meter {
  /** [sum, squares, squares of cells' sums][slot] of one segment, as uint32 or float32. */
  private readonly sums: Uint32Array;
  /** [the same, squares of segments' sums][slot] of the block. */
  private readonly totals: Float64Array;
  /** [channel] where the kernel puts it. */
  private readonly slots: Int32Array;

  constructor(
    private readonly workspace: Workspace,
    private readonly layout: SampleLayout,
  ) {
    const perByte = Math.max(1, 8 / SAMPLE_BITS[layout.sampleType]);
    const perStrip = 16 * perByte;
    const slotCount = perStrip * Math.ceil(layout.channels / perStrip);
    this.sums = workspace.allocate(Uint32Array, 3 * slotCount);
    this.totals = workspace.allocate(Float64Array, 4 * slotCount);
    this.slots = Int32Array.from({ length: layout.channels }, (_, channel) => {
      const inStrip = channel % perStrip;
      return channel - inStrip + 16 * (inStrip % perByte) + Math.floor(inStrip / perByte);
    });
  }

  /** `block` lies in the workspace and has at least `MEASURED_SPECTRA`. */
  measure(block: Uint8Array): Moments {
    const { layout, totals, slots } = this;
    const { channels } = layout;
    const cells = Math.floor(block.length / bytesPerSpectrum(layout) / MEASURED_SPECTRA);
    const spectra = cells * MEASURED_SPECTRA;
    this.sumBlock(block.byteOffset, cells);
    const means = new Float64Array(channels);
    const variances = new Float64Array(channels);
    const cellVariances = new Float64Array(channels);
    const segmentVariances = new Float64Array(channels);
    if (layout.sampleType === 'f32') means.set(new Float32Array(block.buffer, block.byteOffset, channels));
    const apart = totals.length / 4;
    for (let channel = 0; channel < channels; channel++) {
      const slot = slots[channel];
      const mean = totals[slot] / spectra;
      const ofMean = mean * totals[slot];
      means[channel] += mean;
      variances[channel] = (totals[slot + apart] - ofMean) / (spectra - 1);
      cellVariances[channel] = (totals[slot + 2 * apart] / CELL_SPECTRA - ofMean) / (cells * SEGMENTS - 1);
      segmentVariances[channel] =
        (totals[slot + 3 * apart] / (cells * CELL_SPECTRA) - ofMean) / (SEGMENTS - 1);
    }
    return { spectra, means, variances, cellVariances, segmentVariances };
  }

  /** Floats are summed less the first spectrum. */
  private sumBlock(block: number, segmentCells: number): void {
    const { layout, totals } = this;
    const { measureFloats, measureIntegers, foldSums } = this.workspace.kernels;
    const spectrumBytes = bytesPerSpectrum(layout);
    const bits = SAMPLE_BITS[layout.sampleType];
    const [sums, sumsBytes] = [this.sums.byteOffset, this.sums.byteLength / 3];
    totals.fill(0);
    for (let segment = 0; segment < SEGMENTS; segment++) {
      const from = block + segment * segmentCells * CELL_SPECTRA * spectrumBytes;
      if (bits === 32) measureFloats(block, from, spectrumBytes, segmentCells, sums, sumsBytes);
      else measureIntegers(bits, offsetOf(layout), from, spectrumBytes, segmentCells, sums, sumsBytes);
      foldSums(bits === 32, sums, sumsBytes, totals.byteOffset);
    }
  }
}
