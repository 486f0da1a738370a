import { LANE_BYTES, laneForSum } from '../../algorithms/lanes.js';
import { bytesPerSpectrum } from '../../spectra.js';
import type { Job } from '../backend.js';
import { blockLengths, downsampleCascade, type History } from '../blocks.js';
import { rowStrideFor, SQUARE_SPECTRA } from '../kernels.js';

/** Longer blocks make fewer and larger writes. */
const LONGEST_BLOCK_SAMPLES = 16384;
const SHORTEST_BLOCK_SAMPLES = 512;
const CHUNK_BYTES = 4 * 2 ** 20;
const SHORTEST_CHUNK_SPECTRA = 1024;
/** More memory than this buys no speed. */
const AMPLE_BYTES = 200 * 2 ** 20;

/** Its rows slide: the samples still needed are moved back to the start. */
export interface HistorySize extends History {
  readonly capacitySamples: number;
  readonly stride: number;
}

export interface Sizes {
  /** Spectra that are read at a time. */
  readonly chunkSpectra: number;
  readonly chunkBytes: number;
  /** [pass] samples of each trial that are computed and written at a time. */
  readonly blockSamples: readonly number[];
  readonly histories: readonly HistorySize[];
  /** Of the histories and two chunks. */
  readonly bytes: number;
}

/** The longest blocks that fit in `budgetBytes`, or else the shortest. `sweeps` is [pass] its longest. */
export function chooseSizes(job: Job, sweeps: readonly number[], budgetBytes: number): Sizes {
  const least = sizesFor(job, sweeps, SHORTEST_BLOCK_SAMPLES, 0);
  const allowed = Math.min(budgetBytes, Math.max(AMPLE_BYTES, 1.5 * least.bytes));
  for (let block = LONGEST_BLOCK_SAMPLES; block >= SHORTEST_BLOCK_SAMPLES; block /= 2) {
    // With room for a part of a sweep more, a long history is moved now and then, not once a block.
    for (const slack of [1 / 4, 1 / 32]) {
      const sizes = sizesFor(job, sweeps, block, slack);
      if (sizes.bytes <= allowed) return sizes;
    }
  }
  return least;
}

function sizesFor(job: Job, sweeps: readonly number[], block: number, slack: number): Sizes {
  const spectrumBytes = bytesPerSpectrum(job.layout);
  const { mostSpectra, blockSamples } = blockLengths(job, block);
  const preferredChunk = Math.max(
    SHORTEST_CHUNK_SPECTRA,
    2 ** Math.floor(Math.log2(CHUNK_BYTES / spectrumBytes)),
  );
  const chunkSpectra = Math.min(preferredChunk, block, mostSpectra);
  const cascade = downsampleCascade(job.passes.map((pass) => pass.downsample));
  const histories = cascade.map(({ downsample, parent }, index) => {
    const forPasses = job.passes.map((pass, number) =>
      pass.downsample === downsample ? Math.ceil(sweeps[number] * (1 + slack)) + blockSamples[number] : 0,
    );
    const forChildren = cascade.map((child) => (child.parent === index ? child.downsample / downsample : 0));
    const capacitySamples = Math.max(...forPasses, ...forChildren) + Math.ceil(chunkSpectra / downsample);
    const lane = laneForSum(job.layout.sampleType, downsample);
    return {
      downsample,
      parent,
      lane,
      capacitySamples,
      stride: rowStrideFor(capacitySamples * LANE_BYTES[lane]),
    };
  });
  const chunkBytes = rowStrideFor((chunkSpectra + SQUARE_SPECTRA) * spectrumBytes);
  const columns = job.layout.channels * job.layout.ifs;
  const bytes = histories.reduce((total, history) => total + columns * history.stride, 2 * chunkBytes);
  return { chunkSpectra, chunkBytes, blockSamples, histories, bytes };
}
