import type { Log } from '../../log.js';
import type { SpectrumSource } from '../../spectra.js';
import type { WorkerPool } from '../../workers/pool.js';
import type { Backend, Job, RunControl } from '../backend.js';
import { cpuMemoryBytes, createCpuBackend } from '../cpu/backend.js';
import type { Sink } from '../sink.js';
import { type Adapter, GpuError } from './adapters.js';
import { GpuBackend } from './backend.js';
import { loadDeviceSink } from './device-sink.js';
import { type Gpu, openGpu } from './gpu.js';
import { firstFault, seriesOfRandom, testJobOf } from './self-test.js';
import { TuningCache, tuningCacheFile } from './tuning-cache.js';

export interface CheckedOptions {
  readonly pool: WorkerPool;
  /** If so, a GPU that fails before it has read any input gives way to the CPU, for this job and all later ones. */
  readonly mayFallBack: boolean;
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
    pool: options.pool,
    settingsFor: (gpu, job) => cache.find(gpu.adapter, job),
  });
  return new CheckedBackend(backend, options, log);
}

/** A GPU back end that must pass a self-test before each job. */
class CheckedBackend implements Backend {
  private current: Backend;
  private readonly checkedSinks = new Set<string>();

  constructor(
    private readonly gpu: GpuBackend,
    private readonly options: CheckedOptions,
    private readonly log: Log,
  ) {
    this.current = gpu;
  }

  get kind(): Backend['kind'] {
    return this.current.kind;
  }

  get description(): string {
    return this.current.description;
  }

  memoryNeededBytes(job: Job): number {
    try {
      const bytes = this.current.memoryNeededBytes(job);
      const isTooMuch = bytes > job.memoryBytes && this.current === this.gpu && this.options.mayFallBack;
      if (isTooMuch && cpuMemoryBytes(job, this.options.pool.threads) <= job.memoryBytes) {
        throw new GpuError('the GPU would need more memory than the run may take');
      }
      return bytes;
    } catch (error) {
      return this.fallBack(error).memoryNeededBytes(job);
    }
  }

  async run(job: Job, source: SpectrumSource, sinks: readonly Sink[], control?: RunControl) {
    if (this.current !== this.gpu) return this.current.run(job, source, sinks, control);
    let hasRead = false;
    const watched: SpectrumSource = {
      layout: source.layout,
      spectra: source.spectra,
      read(target) {
        hasRead = true;
        return source.read(target);
      },
      close: () => source.close(),
    };
    try {
      await this.check(job, sinks);
      return await this.gpu.run(job, watched, sinks, control);
    } catch (error) {
      if (hasRead) throw withAdvice(error);
      return this.fallBack(error).run(job, source, sinks, control);
    }
  }

  close(): Promise<void> {
    return this.gpu.close();
  }

  private async check(job: Job, sinks: readonly Sink[]): Promise<void> {
    const testJob = testJobOf(job);
    const expected = await seriesOfRandom(createCpuBackend(this.options.pool), testJob);
    for (const backends of this.gpu.selfTestBackends(job)) {
      const [device] = backends;
      let fault = await firstFault(backends, testJob, expected);
      for (const { deviceModule } of sinks) {
        if (!deviceModule || this.checkedSinks.has(deviceModule)) continue;
        fault ??= await (await loadDeviceSink(deviceModule)).checkDeviceSink(device);
      }
      if (fault) throw new GpuError(`${device.description} failed its check: ${fault}`);
    }
    for (const { deviceModule } of sinks) if (deviceModule) this.checkedSinks.add(deviceModule);
  }

  private fallBack(error: unknown): Backend {
    if (!(error instanceof GpuError && this.options.mayFallBack)) throw withAdvice(error);
    this.log.warn(`using the CPU: ${error.message}`);
    this.current = createCpuBackend(this.options.pool);
    return this.current;
  }
}

function withAdvice(error: unknown): unknown {
  if (!(error instanceof GpuError)) return error;
  return new GpuError(`${error.message}; --backend cpu does without the GPU`, { cause: error });
}
