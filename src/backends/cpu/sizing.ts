import { LANE_BYTES, type Lane, laneForSum } from '../../algorithms/lanes.js';
import { bytesPerSpectrum } from '../../spectra.js';
import type { Job } from '../backend.js';
import { rowStrideFor, SQUARE_SPECTRA } from './kernels.js';

/** Longer blocks make fewer and larger writes. */
const LONGEST_BLOCK_SAMPLES = 16384;
const SHORTEST_BLOCK_SAMPLES = 512;
const CHUNK_BYTES = 4 * 2 ** 20;
const SHORTEST_CHUNK_SPECTRA = 1024;
/** More memory than this buys no speed. */
const AMPLE_BYTES = 200 * 2 ** 20;

/** Every column of the input at one scrunch factor, as `[column][time]`: the only samples kept between blocks. */
export interface BankSize {
  readonly downsample: number;
  /** The bank that this one is scrunched from. The first has none. */
  readonly parent?: number;
  readonly lane: Lane;
  readonly capacitySamples: number;
  readonly stride: number;
}

export interface Sizes {
  /** Spectra that are read at a time. */
  readonly chunkSpectra: number;
  readonly chunkBytes: number;
  /** [pass] samples of each trial that are computed and written at a time. */
  readonly blockSamples: readonly number[];
  readonly banks: readonly BankSize[];
  /** Of the banks and two chunks. */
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
  const cascade = scrunchCascade(job.passes.map((pass) => pass.downsample));
  const banks = cascade.map(({ downsample, parent }, index) => {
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
  const bytes = banks.reduce((total, bank) => total + columns * bank.stride, 2 * chunkBytes);
  return { chunkSpectra, chunkBytes, blockSamples, banks, bytes };
}

/** The most spectra that the job takes at a time, and [pass] the samples of a block within that. */
export function blockLengths(job: Job, block: number): { mostSpectra: number; blockSamples: number[] } {
  const mostSpectra = Math.max(1, Math.min(job.blockSpectra ?? Infinity, job.spectra ?? Infinity));
  const blockSamples = job.passes.map(({ downsample }) =>
    Math.min(block, Math.max(1, Math.floor(mostSpectra / downsample))),
  );
  return { mostSpectra, blockSamples };
}

/** Each factor from the largest one that divides it, halving first since that is quickest. Parents come first. */
export function scrunchCascade(factors: readonly number[]): Pick<BankSize, 'downsample' | 'parent'>[] {
  const cascade: Pick<BankSize, 'downsample' | 'parent'>[] = [{ downsample: 1 }];
  for (const factor of factors.toSorted((a, b) => a - b)) {
    let reached = Math.max(...cascade.map(({ downsample }) => (factor % downsample === 0 ? downsample : 0)));
    while (reached < factor) {
      const parent = cascade.findIndex(({ downsample }) => downsample === reached);
      reached = (factor / reached) % 2 === 0 ? 2 * reached : factor;
      cascade.push({ downsample: reached, parent });
    }
  }
  return cascade;
}
