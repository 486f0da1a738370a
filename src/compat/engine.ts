import { createCpuBackend } from '../backends/cpu/backend.js';
import { memoryLimitOf } from '../pipeline/memory.js';
import type { Work } from '../pipeline/work.js';
import { availableThreads } from '../system/limits.js';

/** Scripts often start one call for each core, and one call has too little work for many threads. */
export const MOST_DEFAULT_THREADS = 4;

export interface Engine extends Pick<Work, 'backend' | 'memoryLimit'> {
  readonly threads: number;
}

/** The front ends stay on the CPU: one call is over before a GPU has started. */
export async function withEngine<Result>(
  askedThreads: number | undefined,
  action: (engine: Engine) => Promise<Result>,
): Promise<Result> {
  const threads = Math.min(askedThreads ?? MOST_DEFAULT_THREADS, availableThreads());
  const backend = createCpuBackend({ threads });
  try {
    return await action({ backend, threads, memoryLimit: memoryLimitOf(undefined) });
  } finally {
    await backend.close();
  }
}
