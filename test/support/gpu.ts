import { describe } from 'vitest';
import { surveyAdapters } from '../../src/backends/gpu/adapters.js';
import { GpuBackend } from '../../src/backends/gpu/backend.js';
import { openGpu } from '../../src/backends/gpu/gpu.js';
import { DEFAULT_SETTINGS } from '../../src/backends/gpu/settings.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { runs } from './long.js';

/** DEDISP_TEST_ADAPTER is a part of the name of the adapter to test, such as `llvmpipe`. */
const wanted = process.env.DEDISP_TEST_ADAPTER;
const { adapters, problems } = await surveyAdapters();

/** Its number for --device. */
export const deviceNumber = adapters.findIndex(({ name }) => name.includes(wanted ?? ''));
export const adapter = adapters[deviceNumber];
if (!adapter && (process.env.CI || wanted)) {
  throw new Error(`no ${wanted ?? 'WebGPU'} adapter to test on. ${problems.join('. ')}`);
}

/** Random cases of each property. A software adapter is slow to compile, so they are few unless DEDISP_TEST_RUNS is set. */
export const RUNS = Number(process.env.DEDISP_TEST_RUNS ?? runs(2, 6));

export const describeOnGpu = describe.skipIf(!adapter);

export async function gpuBackend({
  settings = {},
  limits = {},
  devices = 1,
  threads = 1,
  kernel = undefined,
} = {}) {
  const gpus = await Promise.all(Array.from({ length: devices }, () => openGpu(adapter, limits)));
  const pool = new WorkerPool(threads);
  const backend = new GpuBackend({
    gpus,
    pool,
    forced: () => kernel,
    settingsFor: () => ({ ...DEFAULT_SETTINGS, ...settings }),
  });
  const closeDevices = backend.close.bind(backend);
  return Object.assign(backend, { gpus, close: () => closeDevices().finally(() => pool.close()) });
}
