import { DedispError, UsageError } from '../errors.js';
import type { Log } from '../log.js';
import type { WorkerPool } from '../workers/pool.js';
import type { Backend } from './backend.js';
import { createCpuBackend } from './cpu/backend.js';
import { chooseAdapters, mayHaveGpu, surveyAdapters } from './gpu/adapters.js';

export const BACKEND_NAMES = ['auto', 'cpu', 'gpu'] as const;
export type BackendName = (typeof BACKEND_NAMES)[number];

export interface BackendOptions {
  /** `auto`, the default, takes a hardware GPU if there is one, and else the CPU. */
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
    return openGpuBackend(chooseAdapters(survey, devices, log), { pool, mayFallBack: false }, log);
  }
  const gpu = backend === 'auto' && mayHaveGpu() ? await openHardware(pool, log) : undefined;
  return gpu ?? createCpuBackend(pool);
}

async function openHardware(pool: WorkerPool, log: Log): Promise<Backend | undefined> {
  const { adapters, problems } = await surveyAdapters();
  const hardware = adapters.find((adapter) => !adapter.isSoftware);
  if (!hardware) {
    log.info(`using the CPU: ${problems[0] ?? 'no driver offers a hardware GPU'}`);
    return undefined;
  }
  const { openGpuBackend } = await import('./gpu/open.js');
  try {
    return await openGpuBackend([hardware], { pool, mayFallBack: true }, log);
  } catch (error) {
    if (!(error instanceof DedispError)) throw error;
    log.warn(`using the CPU: ${error.message}`);
    return undefined;
  }
}
