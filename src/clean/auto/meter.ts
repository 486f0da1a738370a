import { SIGNED_OFFSET } from '../../algorithms/lanes.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../../spectra.js';
import type { Workspace } from '../workspace.js';

const CELL_SPECTRA = 16;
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
  /** [sum, squares, squares of cells' sums][slot] of one segment. */
  private readonly sums: Uint32Array | Float32Array;
  /** [channel] where the kernel puts it. */
  private readonly slots: Int32Array;

  constructor(
    private readonly workspace: Workspace,
    private readonly layout: SampleLayout,
  ) {
    const perByte = Math.max(1, 8 / SAMPLE_BITS[layout.sampleType]);
    const perStrip = 16 * perByte;
    const length = 3 * perStrip * Math.ceil(layout.channels / perStrip);
    this.sums =
      layout.sampleType === 'f32'
        ? workspace.allocate(Float32Array, length)
        : workspace.allocate(Uint32Array, length);
    this.slots = Int32Array.from({ length: layout.channels }, (_, channel) => {
      const inStrip = channel % perStrip;
      return channel - inStrip + 16 * (inStrip % perByte) + Math.floor(inStrip / perByte);
    });
  }

  /** `block` lies in the workspace and has at least `MEASURED_SPECTRA`. */
  measure(block: Uint8Array): Moments {
    const { channels, sampleType } = this.layout;
    const { sums, slots } = this;
    const spectrumBytes = bytesPerSpectrum(this.layout);
    const cells = Math.floor(block.length / spectrumBytes / MEASURED_SPECTRA);
    const spectra = cells * MEASURED_SPECTRA;
    const [means, variances, cellVariances, segmentVariances] = [0, 1, 2, 3].map(
      () => new Float64Array(channels),
    );
    const apart = sums.length / 3;
    for (let segment = 0; segment < SEGMENTS; segment++) {
      this.sumSegment(block.byteOffset, segment * cells * CELL_SPECTRA * spectrumBytes, cells);
      for (let channel = 0; channel < channels; channel++) {
        const slot = slots[channel];
        const sum = sums[slot];
        means[channel] += sum;
        variances[channel] += sums[slot + apart];
        cellVariances[channel] += sums[slot + 2 * apart];
        segmentVariances[channel] += sum * sum;
      }
    }
    const pivots =
      sampleType === 'f32' ? new Float32Array(block.buffer, block.byteOffset, channels) : undefined;
    for (let channel = 0; channel < channels; channel++) {
      const ofMean = means[channel] ** 2 / spectra;
      variances[channel] = (variances[channel] - ofMean) / (spectra - 1);
      cellVariances[channel] = (cellVariances[channel] / CELL_SPECTRA - ofMean) / (cells * SEGMENTS - 1);
      segmentVariances[channel] =
        (segmentVariances[channel] / (cells * CELL_SPECTRA) - ofMean) / (SEGMENTS - 1);
      means[channel] = means[channel] / spectra + (pivots?.[channel] ?? 0);
    }
    return { spectra, means, variances, cellVariances, segmentVariances };
  }

  private sumSegment(block: number, offsetBytes: number, cells: number): void {
    const { layout, sums } = this;
    const { kernels } = this.workspace;
    const where = [block + offsetBytes, bytesPerSpectrum(layout), cells] as const;
    sums.fill(0);
    if (layout.sampleType === 'f32') {
      kernels.measureFloats(block, ...where, sums.byteOffset, sums.byteLength / 3);
    } else {
      const bits = SAMPLE_BITS[layout.sampleType];
      kernels.measureIntegers(bits, offsetOf(layout), ...where, sums.byteOffset, sums.byteLength / 3);
    }
  }
}
