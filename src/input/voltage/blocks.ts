// How voltages are cut into blocks, one for each task, and the memory that channelising takes.
import { type Channelisation, samplesPerPoint } from './channelisation.js';
import { bytesOfPoints, LANES, paddedChannels, scratchBytesOf, VECTOR_BYTES } from './tables.js';

/** A block is as long as all of these allow. */
const BLOCK_POINTS = 2 ** 21;
const BLOCK_OUTPUT_FLOATS = 2 ** 19;
const BLOCK_SECONDS = 0.05;
/** Ranges of this many points start on a byte, and on a multiple of 8 samples. */
export const ALIGNED_POINTS = 8;
/** The chirp, the twiddles and the places of the bins. */
const TABLE_BYTES_PER_POINT = 32;

export interface BlockSizes {
  readonly spectra: number;
  /** That a block may need, with its overlap. */
  readonly points: number;
  /** Of each input thread. */
  readonly voltageBytes: number;
  readonly outputBytes: number;
  readonly totalsBytes: number;
}

export function samplesPerSpectrum(plan: Channelisation): number {
  return plan.integration * plan.channelsPerBand * samplesPerPoint(plan.format);
}

export function blockSizesOf(plan: Channelisation): BlockSizes {
  const { format, integration, segmentFineSamples, channelsPerBand, spanPoints } = plan;
  const spectra = blockSpectraOf(plan);
  const points =
    (spectra * integration + LANES * segmentFineSamples) * channelsPerBand + spanPoints + 2 * ALIGNED_POINTS;
  return {
    spectra,
    points,
    voltageBytes: bytesOfPoints(format, points),
    outputBytes: 4 * spectra * paddedChannels(plan),
    totalsBytes: VECTOR_BYTES * format.threads * paddedChannels(plan),
  };
}

/** One for each thread, and some to be read and handed on meanwhile. */
export function blocksInFlight(threads: number): number {
  return threads + 3;
}

export function channeliserMemoryBytes(plan: Channelisation, threads: number): number {
  const { voltageBytes, outputBytes, totalsBytes } = blockSizesOf(plan);
  const scratchBytes = Object.values(scratchBytesOf(plan)).reduce((sum, bytes) => sum + bytes);
  const tableBytes =
    TABLE_BYTES_PER_POINT * plan.frequenciesMhz.length * (plan.coherent?.binsPerChannel ?? plan.taps);
  return (
    tableBytes +
    threads * scratchBytes +
    blocksInFlight(threads) * (plan.format.threads * voltageBytes + outputBytes + totalsBytes)
  );
}

function blockSpectraOf(plan: Channelisation): number {
  const { format, integration, channelsPerBand, segmentFineSamples: rows } = plan;
  const spectra = Math.min(
    BLOCK_POINTS / (integration * channelsPerBand * format.columns * format.threads),
    BLOCK_OUTPUT_FLOATS / paddedChannels(plan),
    BLOCK_SECONDS / plan.tsampSeconds,
  );
  // Whole groups of segments waste no lane. Otherwise a block must be long enough for one group more not to matter.
  if (rows % integration === 0) {
    const groupSpectra = (LANES * rows) / integration;
    return groupSpectra * Math.max(1, Math.floor(spectra / groupSpectra));
  }
  return Math.max(1, Math.floor(Math.max(spectra, ((2 * LANES - 1) * rows) / integration)));
}
