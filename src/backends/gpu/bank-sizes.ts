import { type Lane, laneForSum } from '../../algorithms/lanes.js';
import { bytesPerSpectrum } from '../../spectra.js';
import type { Job } from '../backend.js';
import { blockLengths, scrunchCascade } from '../cpu/sizing.js';
import { wholeWordBytes } from './buffers.js';
import { rowBytes } from './pieces.js';

const CHUNK_BYTES = 16 * 2 ** 20;
/** Writing a word, or a sum that is not complete yet, must spare the oldest sample. */
const SPARE_SAMPLES = 8;

/** Every column at one scrunch factor, each in a ring: the only samples that the device keeps between blocks. */
export interface Bank {
  readonly downsample: number;
  /** The bank that this one is scrunched from. The first has none. */
  readonly parent?: number;
  readonly lane: Lane;
  readonly ringWords: number;
}

export interface BankSizes {
  /** Spectra that are read and uploaded at a time. */
  readonly chunkSpectra: number;
  readonly chunkBytes: number;
  /** [pass] samples of each trial that are computed at a time. */
  readonly blockSamples: readonly number[];
  readonly banks: readonly Bank[];
  /** Columns in each of a bank's buffers; 0 if not even one fits. */
  readonly pageColumns: number;
  readonly bankBytes: number;
}

/** `sweeps` is [pass] its longest. */
export function sizeBanks(
  job: Job,
  sweeps: readonly number[],
  block: number,
  bufferBytes: number,
): BankSizes {
  const spectrumBytes = bytesPerSpectrum(job.layout);
  const columns = job.layout.channels * job.layout.ifs;
  const { mostSpectra, blockSamples } = blockLengths(job, block);
  const fittingSpectra = Math.max(1, Math.floor(Math.min(CHUNK_BYTES, bufferBytes) / spectrumBytes));
  const chunkSpectra = Math.min(block, mostSpectra, fittingSpectra);
  const banks = scrunchCascade(job.passes.map((pass) => pass.downsample)).map(({ downsample, parent }) => {
    const kept = job.passes.map((pass, index) =>
      pass.downsample === downsample ? sweeps[index] + blockSamples[index] : 0,
    );
    const samples = Math.max(0, ...kept) + Math.ceil(chunkSpectra / downsample) + SPARE_SAMPLES;
    const lane = laneForSum(job.layout.sampleType, downsample);
    return { downsample, parent, lane, ringWords: rowBytes(samples, lane) / 4 };
  });
  const ringBytes = banks.map((bank) => 4 * bank.ringWords);
  return {
    chunkSpectra,
    chunkBytes: wholeWordBytes(chunkSpectra * spectrumBytes),
    blockSamples,
    banks,
    pageColumns: Math.min(columns, Math.floor(bufferBytes / Math.max(...ringBytes))),
    bankBytes: columns * ringBytes.reduce((total, bytes) => total + bytes),
  };
}
