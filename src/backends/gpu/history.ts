import { LANE_BYTES, laneForSum, SIGNED_OFFSET } from '../../algorithms/lanes.js';
import { bytesPerSpectrum, SAMPLE_BITS } from '../../spectra.js';
import type { Job } from '../backend.js';
import { blockLengths, downsampleCascade, type History } from '../blocks.js';
import { wholeWordBytes } from './buffers.js';
import type { GpuLayout } from './layout.js';
import { laneConstants } from './pipelines.js';
import { rowBytes } from './placement.js';
import type { Recorder } from './recorder.js';
import { OVERREAD_BYTES } from './settings.js';

const CHUNK_BYTES = 16 * 2 ** 20;
/** Writing a word, or a sum that is not complete yet, must spare the oldest sample. */
const SPARE_SAMPLES = 8;

/** Each column is a ring buffer. */
export interface RingHistory extends History {
  readonly ringWords: number;
}

export interface HistorySizes {
  /** Spectra that are read and uploaded at a time. */
  readonly chunkSpectra: number;
  readonly chunkBytes: number;
  /** [pass] samples of each trial that are computed at a time. */
  readonly blockSamples: readonly number[];
  readonly histories: readonly RingHistory[];
  /** Columns in each of a history's buffers; 0 if not even one fits. */
  readonly pageColumns: number;
  readonly historyBytes: number;
}

/** `sweeps` is [pass] its longest. */
export function sizeHistories(
  job: Job,
  sweeps: readonly number[],
  block: number,
  bufferBytes: number,
): HistorySizes {
  const spectrumBytes = bytesPerSpectrum(job.layout);
  const columns = job.layout.channels * job.layout.ifs;
  const { mostSpectra, blockSamples } = blockLengths(job, block);
  const fittingSpectra = Math.max(1, Math.floor(Math.min(CHUNK_BYTES, bufferBytes) / spectrumBytes));
  const chunkSpectra = Math.min(block, mostSpectra, fittingSpectra);
  const histories = downsampleCascade(job.passes.map((pass) => pass.downsample)).map(
    ({ downsample, parent }) => {
      const kept = job.passes.map((pass, index) =>
        pass.downsample === downsample ? sweeps[index] + blockSamples[index] : 0,
      );
      const samples = Math.max(0, ...kept) + Math.ceil(chunkSpectra / downsample) + SPARE_SAMPLES;
      const lane = laneForSum(job.layout.sampleType, downsample);
      return { downsample, parent, lane, ringWords: rowBytes(samples, lane) / 4 };
    },
  );
  const ringBytes = histories.map((history) => 4 * history.ringWords);
  return {
    chunkSpectra,
    chunkBytes: wholeWordBytes(chunkSpectra * spectrumBytes),
    blockSamples,
    histories,
    pageColumns: Math.min(columns, Math.floor(bufferBytes / Math.max(...ringBytes))),
    historyBytes: columns * ringBytes.reduce((total, bytes) => total + bytes),
  };
}

/** SIDE of unpack.wgsl and THREADS of scrunch.wgsl. */
const SQUARE_SIDE = 16;
const SCRUNCH_THREADS = 64;

function wordSamples(history: RingHistory): number {
  return 4 / LANE_BYTES[history.lane];
}

/** Where a sample lies in its history's rings. */
export function ringPosition(history: RingHistory, sample: number): number {
  return sample % (history.ringWords * wordSamples(history));
}

/** One device's copy of the recent input, unpacked and at every scrunch factor. */
export class DeviceHistories {
  /** [history][page] */
  readonly pages: readonly (readonly GPUBuffer[])[];
  /** [page] */
  private readonly columns: readonly number[];
  private readonly chunk: GPUBuffer;

  constructor(
    private readonly recorder: Recorder,
    private readonly layout: GpuLayout,
  ) {
    const { samples, pageColumns, histories } = layout;
    const columns = samples.channels * samples.ifs;
    this.columns = Array.from({ length: Math.ceil(columns / pageColumns) }, (_, page) =>
      Math.min(pageColumns, columns - page * pageColumns),
    );
    this.pages = histories.map((history) =>
      this.columns.map((count) => recorder.buffers.create(4 * count * history.ringWords + OVERREAD_BYTES)),
    );
    this.chunk = recorder.buffers.create(layout.chunkBytes);
  }

  /** `packed` holds the spectra from number `start` up to `end`. */
  append(packed: Uint8Array<ArrayBuffer>, start: number, end: number): void {
    this.recorder.upload(this.chunk, packed);
    for (const [index, { parent }] of this.layout.histories.entries()) {
      if (parent === undefined) this.unpack(start, end - start);
      else this.scrunch(index, parent, start, end);
    }
  }

  private unpack(start: number, spectra: number): void {
    const { samples, histories, pageColumns } = this.layout;
    const [history] = histories;
    const constants = {
      ...laneConstants(history.lane, history.lane),
      SAMPLE_BITS: SAMPLE_BITS[samples.sampleType],
      FLIP: samples.sampleType === 'i8' ? SIGNED_OFFSET : 0,
    };
    const words = Math.ceil(((start % wordSamples(history)) + spectra) / wordSamples(history));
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
          ringPosition(history, start),
          history.ringWords,
        ],
        groups: [Math.ceil(words / SQUARE_SIDE), Math.ceil(columns / SQUARE_SIDE)],
        additionsPerGroup: SQUARE_SIDE ** 2 * wordSamples(history),
      });
    }
  }

  private scrunch(index: number, parentIndex: number, startSpectrum: number, endSpectrum: number): void {
    const [history, parent] = [this.layout.histories[index], this.layout.histories[parentIndex]];
    const factor = history.downsample / parent.downsample;
    const start = Math.floor(startSpectrum / parent.downsample);
    const samples = Math.floor(endSpectrum / parent.downsample) - start;
    if (samples === 0) return;
    const samplesPerWord = factor * wordSamples(history);
    const earlier = start % samplesPerWord;
    const firstWord = Math.floor(start / samplesPerWord) % history.ringWords;
    for (const [page, columns] of this.columns.entries()) {
      this.recorder.dispatch({
        step: 'scrunch',
        kernel: { files: ['lanes', 'scrunch'], constants: laneConstants(parent.lane, history.lane) },
        reads: [this.pages[parentIndex][page]],
        writes: [this.pages[index][page]],
        params: [
          factor,
          samples,
          ringPosition(parent, start),
          earlier,
          parent.ringWords,
          firstWord,
          history.ringWords,
        ],
        groups: [Math.ceil((earlier + samples) / (samplesPerWord * SCRUNCH_THREADS)), columns],
        additionsPerGroup: Math.min(samples, samplesPerWord * SCRUNCH_THREADS),
      });
    }
  }
}
