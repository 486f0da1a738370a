import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../spectra.js';
import type { BlockSums, FloatRows } from './float-rows.js';
import { CELL_SPECTRA, Meter, offsetOf } from './meter.js';

const SPECTRA_AT_ONCE = 1024;

export function suitsPackedSums(layout: SampleLayout): boolean {
  return layout.ifs === 1 && SAMPLE_BITS[layout.sampleType] <= 8;
}

/** The same results as `FloatRows` gives, without unpacking more than the few spectra that are not wanted. */
export class PackedSums implements BlockSums {
  private readonly meter: Meter;
  /** The bits of a spectrum that hold samples. */
  private readonly mask: Uint8Array;
  private readonly sums: Float64Array;

  constructor(private readonly rows: FloatRows) {
    const { workspace, layout } = rows;
    const spareBits = 8 * bytesPerSpectrum(layout) - layout.channels * SAMPLE_BITS[layout.sampleType];
    this.meter = new Meter(workspace, layout);
    this.mask = workspace.allocate(Uint8Array, bytesPerSpectrum(layout)).fill(0xff);
    this.mask[this.mask.length - 1] >>= spareBits;
    this.sums = workspace.allocate(Float64Array, SPECTRA_AT_ONCE);
  }

  spectrumTotals(block: Uint8Array, spectra: number): Float64Array {
    const { mask, sums } = this;
    const { workspace, layout } = this.rows;
    const [bits, offset] = [SAMPLE_BITS[layout.sampleType], offsetOf(layout)];
    const totals = new Float64Array(spectra);
    for (let first = 0; first < spectra; first += SPECTRA_AT_ONCE) {
      const count = Math.min(SPECTRA_AT_ONCE, spectra - first);
      const from = block.byteOffset + first * mask.length;
      workspace.kernels.sumPacked(bits, offset, mask.byteOffset, from, mask.length, count, sums.byteOffset);
      for (let at = 0; at < count; at++) totals[first + at] = sums[at] - offset * layout.channels;
    }
    return totals;
  }

  channelSums(block: Uint8Array, wanted: Uint8Array): Float64Array {
    const { rows } = this;
    const cells = Math.floor(wanted.length / CELL_SPECTRA);
    const sums = this.meter.channelSums(block, cells);
    for (let spectrum = 0; spectrum < wanted.length; spectrum++) {
      const correction = wanted[spectrum] - Number(spectrum < cells * CELL_SPECTRA);
      if (correction === 0) continue;
      rows.load(block, spectrum, 1);
      for (let channel = 0; channel < sums.length; channel++)
        sums[channel] += correction * rows.values[channel];
    }
    return sums;
  }
}
