import type { Log } from '../../log.js';
import type { Backend } from '../backend.js';
import { type Adapter, describeAdapter, type Survey } from './adapters.js';
import { GpuBackend } from './backend.js';
import { CheckedBackend, type CheckedOptions } from './checked.js';
import { type Gpu, GpuError, openGpu } from './gpu.js';
import { TuningCache, tuningCacheFile } from './tuning-cache.js';

/** The adapters with these numbers, or else the first. It says what a user would not expect of them. */
export function chooseAdapters(
  { adapters, problems }: Survey,
  numbers: readonly number[] | undefined,
  log: Log,
): Adapter[] {
  if (adapters.length === 0) {
    const reasons = problems.length > 0 ? ` (${problems.join('; ')})` : '';
    throw new GpuError(`no GPU adapter was found${reasons}; install the GPU's driver, or use --backend cpu`);
  }
  const chosen = (numbers?.length ? numbers : [0]).map((number) => {
    const adapter = adapters[number];
    if (!adapter) {
      throw new GpuError(
        `--device ${number}: the last device is ${adapters.length - 1}; see \`dedisp devices\``,
      );
    }
    if (!adapter.isReachable) {
      throw new GpuError(
        `--device ${number}: Dawn cannot tell ${adapter.name} from an earlier adapter; ` +
          'run one process for each GPU, with only that GPU visible to it',
      );
    }
    return adapter;
  });
  for (const adapter of new Set(chosen)) {
    if (adapter.isSoftware)
      log.warn(`${describeAdapter(adapter)} is no GPU, and far slower than --backend cpu`);
  }
  return chosen;
}

export async function openGpuBackend(
  adapters: readonly Adapter[],
  options: CheckedOptions,
  log: Log,
): Promise<Backend> {
  const gpus: Gpu[] = [];
  try {
    for (const adapter of adapters) gpus.push(await openGpu(adapter));
  } catch (error) {
    for (const gpu of gpus) gpu.close();
    throw error;
  }
  const cache = new TuningCache(tuningCacheFile(), log);
  const backend = new GpuBackend({
    gpus,
    threads: options.threads,
    settingsFor: (gpu, job) => cache.find(gpu.adapter, job),
  });
  return new CheckedBackend(backend, options, log);
}
