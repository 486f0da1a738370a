import { UsageError } from '../errors.js';
import type { Log } from '../log.js';
import type { WorkerPool } from '../workers/pool.js';
import { AutoBackend } from './auto.js';
import type { Backend } from './backend.js';
import { createCpuBackend } from './cpu/backend.js';
import { chooseAdapters, mayHaveGpu, surveyAdapters } from './gpu/adapters.js';
import { TuningCache, tuningCacheFile } from './gpu/tuning-cache.js';

export const BACKEND_NAMES = ['auto', 'cpu', 'gpu'] as const;
export type BackendName = (typeof BACKEND_NAMES)[number];

export interface BackendOptions {
  /** `auto`, the default, takes a hardware GPU for a run that it should finish sooner, and else the CPU. */
  readonly backend?: BackendName;
  /** GPUs by their numbers in `dedisp devices`, which implies `gpu`. The trials are divided among them. */
  readonly devices?: readonly number[];
}

export async function openBackend(
  { backend = 'auto', devices }: BackendOptions,
  pool: WorkerPool,
  log: Log,
): Promise<Backend> {
  if (backend === 'cpu' && devices?.length) {
    throw new UsageError('--device picks a GPU, and --backend cpu uses none; leave one of them out');
  }
  if (backend === 'gpu' || devices?.length) {
    const [survey, { openGpuBackend }] = await Promise.all([surveyAdapters(), import('./gpu/open.js')]);
    return openGpuBackend(
      chooseAdapters(survey, devices, log),
      pool,
      new TuningCache(tuningCacheFile(), log),
    );
  }
  return backend === 'auto' && mayHaveGpu() ? new AutoBackend(pool, log) : createCpuBackend(pool);
}
