import { LANE_BYTES, SIGNED_OFFSET } from '../../algorithms/lanes.js';
import { bytesPerSpectrum, SAMPLE_BITS } from '../../spectra.js';
import type { Bank } from './bank-sizes.js';
import type { Layout } from './layout.js';
import { laneConstants } from './pipelines.js';
import type { Recorder } from './recorder.js';

/** SIDE of unpack.wgsl and THREADS of scrunch.wgsl. */
const SQUARE_SIDE = 16;
const SCRUNCH_THREADS = 64;

function wordSamples(bank: Bank): number {
  return 4 / LANE_BYTES[bank.lane];
}

/** Where a sample lies in its bank's rings. */
export function ringPosition(bank: Bank, sample: number): number {
  return sample % (bank.ringWords * wordSamples(bank));
}

/** One device's copy of the recent input, unpacked and at every scrunch factor. */
export class Banks {
  /** [bank][page] */
  readonly pages: readonly (readonly GPUBuffer[])[];
  /** [page] */
  private readonly columns: readonly number[];
  private readonly chunk: GPUBuffer;

  constructor(
    private readonly recorder: Recorder,
    private readonly layout: Layout,
  ) {
    const { samples, pageColumns, banks } = layout;
    const columns = samples.channels * samples.ifs;
    this.columns = Array.from({ length: Math.ceil(columns / pageColumns) }, (_, page) =>
      Math.min(pageColumns, columns - page * pageColumns),
    );
    this.pages = banks.map((bank) =>
      this.columns.map((count) => recorder.buffers.create(4 * count * bank.ringWords)),
    );
    this.chunk = recorder.buffers.create(layout.chunkBytes);
  }

  /** `packed` holds the spectra from number `start` up to `end`. */
  append(packed: Uint8Array<ArrayBuffer>, start: number, end: number): void {
    this.recorder.upload(this.chunk, packed);
    for (const [index, { parent }] of this.layout.banks.entries()) {
      if (parent === undefined) this.unpack(start, end - start);
      else this.scrunch(index, parent, start, end);
    }
  }

  private unpack(start: number, spectra: number): void {
    const { samples, banks, pageColumns } = this.layout;
    const [bank] = banks;
    const constants = {
      ...laneConstants(bank.lane, bank.lane),
      SAMPLE_BITS: SAMPLE_BITS[samples.sampleType],
      FLIP: samples.sampleType === 'i8' ? SIGNED_OFFSET : 0,
    };
    const words = Math.ceil(((start % wordSamples(bank)) + spectra) / wordSamples(bank));
    const spectrumBits = 8 * bytesPerSpectrum(samples);
    for (const [page, columns] of this.columns.entries()) {
      this.recorder.dispatch({
        step: 'unpack',
        kernel: { files: ['lanes', 'unpack'], constants },
        reads: [this.chunk],
        writes: [this.pages[0][page]],
        params: [
          spectrumBits,
          spectra,
          page * pageColumns,
          columns,
          ringPosition(bank, start),
          bank.ringWords,
        ],
        groups: [Math.ceil(words / SQUARE_SIDE), Math.ceil(columns / SQUARE_SIDE)],
        additionsPerGroup: SQUARE_SIDE ** 2 * wordSamples(bank),
      });
    }
  }

  private scrunch(index: number, parentIndex: number, startSpectrum: number, endSpectrum: number): void {
    const [bank, parent] = [this.layout.banks[index], this.layout.banks[parentIndex]];
    const factor = bank.downsample / parent.downsample;
    const start = Math.floor(startSpectrum / parent.downsample);
    const samples = Math.floor(endSpectrum / parent.downsample) - start;
    if (samples === 0) return;
    const samplesPerWord = factor * wordSamples(bank);
    const earlier = start % samplesPerWord;
    const firstWord = Math.floor(start / samplesPerWord) % bank.ringWords;
    for (const [page, columns] of this.columns.entries()) {
      this.recorder.dispatch({
        step: 'scrunch',
        kernel: { files: ['lanes', 'scrunch'], constants: laneConstants(parent.lane, bank.lane) },
        reads: [this.pages[parentIndex][page]],
        writes: [this.pages[index][page]],
        params: [
          factor,
          samples,
          ringPosition(parent, start),
          earlier,
          parent.ringWords,
          firstWord,
          bank.ringWords,
        ],
        groups: [Math.ceil((earlier + samples) / (samplesPerWord * SCRUNCH_THREADS)), columns],
        additionsPerGroup: Math.min(samples, samplesPerWord * SCRUNCH_THREADS),
      });
    }
  }
}
