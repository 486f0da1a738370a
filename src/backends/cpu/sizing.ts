import { LANE_BYTES, laneForSum } from '../../algorithms/lanes.js';
import { smallest } from '../../numbers.js';
import { bytesPerSpectrum } from '../../spectra.js';
import type { Job } from '../backend.js';
import { blockLengths, downsampleCascade, type History } from '../blocks.js';
import { rowStrideFor, SQUARE_SPECTRA } from '../kernels.js';

const SHORTEST_BLOCK_SAMPLES = 512;
const CHUNK_BYTES = 4 * 2 ** 20;
const MOST_CHUNKS_AT_ONCE = 4;
const SHORTEST_CHUNK_SPECTRA = 1024;
/** More memory than this buys no speed. */
const AMPLE_BYTES = 200 * 2 ** 20;
/** Where the rest of the process is large, as in a search, a smaller history keeps the whole under 512 MB. */
const LEAN_BYTES = 128 * 2 ** 20;
const LEAN_FROM_OTHER_BYTES = 256 * 2 ** 20;
/** What may be added to that so that many threads have tasks. */
const MOST_DEEP_BYTES = 2 ** 29;

/** Its rows slide: the samples still needed are moved back to the start. */
export interface HistorySize extends History {
  readonly capacitySamples: number;
  readonly stride: number;
  /** How many blocks fit beside the sweep, and so can be summed at once. */
  readonly depth: number;
}

export interface Sizes {
  /** Spectra that are read at a time. */
  readonly chunkSpectra: number;
  readonly chunkBytes: number;
  /** [pass] samples of each trial that are computed and written at a time. */
  readonly blockSamples: readonly number[];
  readonly histories: readonly HistorySize[];
  /** The blocks of the finest pass that can be summed at once. */
  readonly depth: number;
  /** Of the histories and two chunks. */
  readonly bytes: number;
}

/** How a job would best cut time. */
export interface TimeSplit {
  readonly blockSamples: number;
  /** Blocks at once of the finest pass. The others need fewer for the same stretch of time. */
  readonly depth: number;
}

/** The longest blocks that fit in `budgetBytes`, or else the shortest. `sweeps` is [pass] its longest. */
export function chooseSizes(
  job: Job,
  sweeps: readonly number[],
  wanted: TimeSplit,
  budgetBytes: number,
): Sizes {
  const least = sizesFor(job, sweeps, SHORTEST_BLOCK_SAMPLES, 0, 1);
  const ample = Math.max(
    (job.otherBytes ?? 0) > LEAN_FROM_OTHER_BYTES ? LEAN_BYTES : AMPLE_BYTES,
    1.5 * least.bytes,
  );
  for (let block = wanted.blockSamples; block >= SHORTEST_BLOCK_SAMPLES; block /= 2) {
    // With room for a part of a sweep more, a long history is moved now and then, not once a block.
    for (const slack of [1 / 4, 1 / 32]) {
      if (sizesFor(job, sweeps, block, slack, 1).bytes > ample) continue;
      for (let depth = wanted.depth; depth >= 1; depth >>= 1) {
        const sizes = sizesFor(job, sweeps, block, slack, depth);
        if (sizes.bytes <= Math.min(budgetBytes, MOST_DEEP_BYTES + ample)) return sizes;
      }
    }
  }
  return least;
}

function sizesFor(
  job: Job,
  sweeps: readonly number[],
  block: number,
  slack: number,
  wantedDepth: number,
): Sizes {
  const finest = smallest(job.passes.map((pass) => pass.downsample));
  const baseDepth = Math.max(
    1,
    Math.min(wantedDepth, Math.floor((job.spectra ?? Infinity) / (finest * block))),
  );
  const spectrumBytes = bytesPerSpectrum(job.layout);
  const { mostSpectra, blockSamples } = blockLengths(job, block);
  const preferredChunk = Math.max(
    SHORTEST_CHUNK_SPECTRA,
    2 ** Math.floor(Math.log2(CHUNK_BYTES / spectrumBytes)),
  );
  // Where several blocks are summed at once, they come with one chunk, which spares the main thread messages.
  const chunks = Math.min(MOST_CHUNKS_AT_ONCE, Math.ceil(baseDepth / 2));
  const chunkSpectra = Math.min(chunks * preferredChunk, baseDepth * block, mostSpectra);
  const cascade = downsampleCascade(job.passes.map((pass) => pass.downsample));
  const histories = cascade.map(({ downsample, parent }, index) => {
    const depth = downsample < finest ? 1 : Math.ceil((baseDepth * finest) / downsample);
    const forPasses = job.passes.map((pass, number) =>
      pass.downsample === downsample
        ? Math.ceil(sweeps[number] * (1 + slack)) + depth * blockSamples[number]
        : 0,
    );
    const forChildren = cascade.map((child) => (child.parent === index ? child.downsample / downsample : 0));
    const capacitySamples = Math.max(...forPasses, ...forChildren) + Math.ceil(chunkSpectra / downsample);
    const lane = laneForSum(job.layout.sampleType, downsample);
    return {
      downsample,
      parent,
      lane,
      capacitySamples,
      depth,
      stride: rowStrideFor(capacitySamples * LANE_BYTES[lane]),
    };
  });
  const chunkBytes = rowStrideFor((chunkSpectra + SQUARE_SPECTRA) * spectrumBytes);
  const columns = job.layout.channels * job.layout.ifs;
  const bytes = histories.reduce((total, history) => total + columns * history.stride, 2 * chunkBytes);
  return { chunkSpectra, chunkBytes, blockSamples, histories, depth: baseDepth, bytes };
}
