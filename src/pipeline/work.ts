import { termsIn } from '../algorithms/schedule.js';
import type { Backend, Job, JobPass, RunStatistics } from '../backends/backend.js';
import type { Consumer } from '../backends/consumer.js';
import type { Cleaner } from '../clean/cleaner.js';
import type { Observation } from '../input/observation.js';
import { checkMemory, type MemoryLimit, PROCESS_BYTES, TERM_BYTES } from './memory.js';
import type { Control } from './options.js';

/** A stream may be live, so no more of it than this is gathered before it is summed. */
const STREAM_BLOCK_SECONDS = 1;
const FEWEST_STREAM_BLOCK_SPECTRA = 64;

/** Sums to do on an observation, and what does them. */
export interface Work {
  readonly observation: Observation;
  readonly cleaner: Cleaner;
  readonly passes: readonly JobPass[];
  readonly backend: Backend;
  readonly memoryLimit: MemoryLimit;
  /** At most this many spectra go into one block. It changes no result. */
  readonly blockSpectra?: number;
}

/** The job, and the memory that the process will take with it. `consumerBytes` is what its consumers take. */
export function sizeJob(
  work: Omit<Work, 'backend'>,
  consumerBytes: number,
  backendBytesOf: (job: Job) => number,
): { job: Job; neededBytes: number } {
  const { observation, cleaner, passes, memoryLimit, blockSpectra } = work;
  const terms = passes.reduce((total, { schedule }) => total + termsIn(schedule), 0);
  const otherBytes = PROCESS_BYTES + terms * TERM_BYTES + cleaner.memoryBytes + consumerBytes;
  const job = {
    layout: cleaner.layout,
    passes,
    spectra: observation.spectra,
    memoryBytes: Math.max(0, memoryLimit.bytes - otherBytes),
    blockSpectra:
      observation.spectra === undefined
        ? Math.min(blockSpectra ?? Infinity, streamBlockSpectra(observation.tsampSeconds))
        : blockSpectra,
  };
  return { job, neededBytes: otherBytes + backendBytesOf(job) };
}

export function streamBlockSpectra(tsampSeconds: number): number {
  return Math.max(FEWEST_STREAM_BLOCK_SPECTRA, Math.ceil(STREAM_BLOCK_SECONDS / tsampSeconds));
}

/** Refuses a job that does not fit in memory. */
export function checkedJob(work: Work, consumerBytes = 0): Job {
  const { job, neededBytes } = sizeJob(work, consumerBytes, (sized) => work.backend.memoryNeededBytes(sized));
  checkMemory(neededBytes, work.memoryLimit);
  return job;
}

/** Reads the observation once, through the cleaner and the back end, into the consumers. */
export async function feed(
  { observation, cleaner, backend }: Work,
  job: Job,
  consumers: readonly Consumer[],
  { signal, onProgress }: Control,
): Promise<RunStatistics> {
  signal?.throwIfAborted();
  const source = cleaner.clean(await observation.open());
  try {
    return await backend.run(job, source, consumers, {
      signal,
      onProgress: (spectraDone) => onProgress?.({ spectraDone, spectra: observation.spectra }),
    });
  } finally {
    await source.close();
  }
}
