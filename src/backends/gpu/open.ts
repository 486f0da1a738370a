import type { SpectrumSource } from '../../spectra.js';
import type { WorkerPool } from '../../workers/pool.js';
import type { Backend, Job, RunControl } from '../backend.js';
import { createCpuBackend } from '../cpu/backend.js';
import type { Sink } from '../sink.js';
import { type Adapter, GpuError } from './adapters.js';
import { GpuBackend } from './backend.js';
import { loadDeviceSink } from './device-sink.js';
import { type Gpu, openGpu } from './gpu.js';
import { firstFault, seriesOfRandom, testJobOf } from './self-test.js';
import type { TuningCache } from './tuning-cache.js';

export async function openGpuBackend(
  adapters: readonly Adapter[],
  pool: WorkerPool,
  cache: TuningCache,
): Promise<Backend> {
  const gpus: Gpu[] = [];
  try {
    for (const adapter of adapters) gpus.push(await openGpu(adapter));
  } catch (error) {
    for (const gpu of gpus) gpu.close();
    throw error;
  }
  const backend = new GpuBackend({ gpus, pool, settingsFor: (gpu, job) => cache.find(gpu.adapter, job) });
  return new CheckedBackend(backend, createCpuBackend(pool));
}

/** A GPU back end that must pass a self-test before the first job of each shape. */
export class CheckedBackend implements Backend {
  readonly kind = 'gpu';
  readonly description: string;
  /** Shapes of jobs, and the URLs of device sinks. */
  private readonly passed = new Set<string>();

  constructor(
    private readonly gpu: GpuBackend,
    private readonly cpu: Backend,
  ) {
    this.description = gpu.description;
  }

  memoryNeededBytes(job: Job): number {
    try {
      return this.gpu.memoryNeededBytes(job);
    } catch (error) {
      throw withAdvice(error);
    }
  }

  async run(job: Job, source: SpectrumSource, sinks: readonly Sink[], control?: RunControl) {
    try {
      await this.check(job, sinks);
      return await this.gpu.run(job, source, sinks, control);
    } catch (error) {
      throw withAdvice(error);
    }
  }

  close(): Promise<void> {
    return this.gpu.close();
  }

  private async check(job: Job, sinks: readonly Sink[]): Promise<void> {
    const shape = this.gpu.shapeOf(job);
    const modules = sinks.flatMap(({ deviceModule: url }) => (url && !this.passed.has(url) ? url : []));
    const testJob = this.passed.has(shape) ? undefined : testJobOf(job);
    const expected = testJob && (await seriesOfRandom(this.cpu, testJob));
    for (const backends of this.gpu.selfTestBackends(job)) {
      const [device] = backends;
      let fault = testJob && expected && (await firstFault(backends, testJob, expected));
      for (const url of modules) fault ??= await (await loadDeviceSink(url)).checkDeviceSink(device);
      if (fault) throw new GpuError(`${device.description} failed its check: ${fault}`);
    }
    for (const key of [shape, ...modules]) this.passed.add(key);
  }
}

function withAdvice(error: unknown): unknown {
  if (!(error instanceof GpuError)) return error;
  return new GpuError(`${error.message}; --backend cpu does without the GPU`, { cause: error });
}
