import { SIGNED_OFFSET } from '../../algorithms/lanes.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../../spectra.js';
import type { Workspace } from '../workspace.js';

/** This many spectra stay in the first-level cache between their two sums. */
const TILE_SPECTRA = 32;
/** The kernel's 32-bit sums are emptied this often. */
const SPECTRA_PER_SUM = 2 ** 16;

/** Sums a block along both axes without unpacking it. `FloatRows` does the same for any layout. */
export class PackedSums {
  private readonly bits: number;
  private readonly flip: number;
  private readonly spectrumBytes: number;
  private readonly tileTotals: Float64Array;
  private readonly slotSums: Uint32Array;
  /** [channel] its place in `slotSums`. */
  private readonly slots: Int32Array;

  static suits({ sampleType, channels, ifs }: SampleLayout): boolean {
    return ifs === 1 && SAMPLE_BITS[sampleType] <= 8 && (channels * SAMPLE_BITS[sampleType]) % 128 === 0;
  }

  constructor(
    private readonly workspace: Workspace,
    layout: SampleLayout,
  ) {
    this.bits = SAMPLE_BITS[layout.sampleType];
    this.flip = layout.sampleType === 'i8' ? SIGNED_OFFSET : 0;
    this.spectrumBytes = bytesPerSpectrum(layout);
    this.tileTotals = workspace.allocate(Float64Array, TILE_SPECTRA);
    this.slotSums = workspace.allocate(Uint32Array, layout.channels);
    const perByte = 8 / this.bits;
    this.slots = Int32Array.from({ length: layout.channels }, (_, channel) => {
      const byte = Math.floor(channel / perByte);
      return 16 * ((byte >> 4) * perByte + (channel % perByte)) + 8 * (byte & 1) + ((byte & 15) >> 1);
    });
  }

  /** `totals` is [spectrum]. `channelSums` is over the spectra at which `wanted` is 1, and quickest if most are. */
  measure(
    block: number,
    spectra: number,
  ): { totals: Float64Array; channelSums(wanted: Uint8Array): Float64Array } {
    const { bits, flip, spectrumBytes, tileTotals, slotSums, slots } = this;
    const { sumPackedRows, addPackedColumns } = this.workspace.kernels;
    const totals = new Float64Array(spectra);
    const sums = new Float64Array(slots.length);
    let pending = 0;
    const flush = (sign: number): void => {
      for (let at = 0; at < sums.length; at++) sums[at] += sign * (slotSums[slots[at]] - flip * pending);
      slotSums.fill(0);
      pending = 0;
    };
    const add = (first: number, rows: number, sign: number): void => {
      addPackedColumns(bits, flip, block + first * spectrumBytes, spectrumBytes, rows, slotSums.byteOffset);
      pending += rows;
      if (pending >= SPECTRA_PER_SUM) flush(sign);
    };
    for (let first = 0; first < spectra; first += TILE_SPECTRA) {
      const rows = Math.min(TILE_SPECTRA, spectra - first);
      sumPackedRows(bits, flip, block + first * spectrumBytes, spectrumBytes, rows, tileTotals.byteOffset);
      for (let row = 0; row < rows; row++) totals[first + row] = tileTotals[row] - flip * sums.length;
      add(first, rows, 1);
    }
    flush(1);
    return {
      totals,
      channelSums(wanted) {
        for (let at = wanted.indexOf(0); at >= 0; at = wanted.indexOf(0, at + 1)) add(at, 1, -1);
        flush(-1);
        return sums;
      },
    };
  }
}
