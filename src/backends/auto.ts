// `--backend auto` on a machine that may have a GPU: each job goes where it should finish sooner.
import { termsIn } from '../algorithms/schedule.js';
import type { Log } from '../log.js';
import { bytesPerSpectrum, type SpectrumSource } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import type { Backend, Job, RunControl } from './backend.js';
import { createCpuBackend } from './cpu/backend.js';
import { type Adapter, GpuError, surveyAdapters } from './gpu/adapters.js';
import { objectionTo } from './gpu/ownership.js';
import { TuningCache, tuningCacheFile } from './gpu/tuning-cache.js';
import type { Sink } from './sink.js';

/** Nanoseconds of one core, from `dedisp bench`. Only their ratios to the next ones matter, and only roughly. */
const CPU_NS = { inputSample: 0.7, addition: 0.05, searchedSample: 1.5, writtenSample: 1.5 };
/** Nanoseconds of the main thread, from `npm run bench:gpu-host`. */
const HOST_NS = { uploadedByte: 0.5, outputSample: 0.1, readBackSample: 1 };
/** Listing the adapters, opening one, compiling its kernels and testing them. */
const GPU_START_SECONDS = 1;
/** A stream's length is not known, so it is taken to be long. */
const STREAM_SPECTRA = 2 ** 26;
/** The estimates are rough, and the CPU's is the surer one. */
const WORTHWHILE_SHARE = 0.8;
/** Guesses at how many cores a device is worth, until `dedisp tune` has measured it. */
const DISCRETE_CORES = 32;
const INTEGRATED_CORES = 2;
const INTEGRATED_NAME =
  /\b(U?HD Graphics|Iris|(Intel|Arc|Radeon)\S*( Vega \d+| \d+M)? Graphics|Mali|Adreno|V3D)/i;

/** Seconds that a device as fast as so many `cores` would surely save over the CPU's `threads`, its start aside. */
export function gpuSavingSeconds(
  { layout, passes, spectra = STREAM_SPECTRA }: Job,
  sinks: readonly Pick<Sink, 'deviceModule'>[],
  threads: number,
  cores: number,
): number {
  // All for one spectrum.
  const samples = passes.reduce((total, { trials, downsample }) => total + trials.length / downsample, 0);
  const additions = passes.reduce(
    (total, { schedule, downsample }) => total + termsIn(schedule) / downsample,
    0,
  );
  const searched = sinks.some((sink) => sink.deviceModule) ? samples : 0;
  const written = sinks.some((sink) => !sink.deviceModule) ? samples : 0;
  const computingNs =
    layout.channels * layout.ifs * CPU_NS.inputSample +
    additions * CPU_NS.addition +
    searched * CPU_NS.searchedSample;
  const writingNs = written * CPU_NS.writtenSample;
  const hostNs =
    bytesPerSpectrum(layout) * HOST_NS.uploadedByte +
    samples * HOST_NS.outputSample +
    written * HOST_NS.readBackSample;
  const onGpuNs = Math.max(computingNs / cores, hostNs, (hostNs + writingNs) / threads);
  return (spectra * ((WORTHWHILE_SHARE * (computingNs + writingNs)) / threads - onGpuNs)) / 1e9;
}

export function guessedCores({ name }: Pick<Adapter, 'name'>): number {
  return INTEGRATED_NAME.test(name) ? INTEGRATED_CORES : DISCRETE_CORES;
}

/** It loads no driver until a job is worth it. A GPU that fails before it has read any input gives way to the CPU for good. */
export class AutoBackend implements Backend {
  private readonly cpu: Backend;
  private latest: Backend;
  /** Null once the GPU is ruled out. */
  private device?: { readonly adapter: Adapter; readonly cache: TuningCache } | null;
  private gpu?: Backend;
  /** What a GPU would have saved the jobs so far: a batch of short ones is worth its start too. */
  private missedSeconds = 0;

  constructor(
    private readonly pool: WorkerPool,
    private readonly log: Log,
  ) {
    this.cpu = createCpuBackend(pool);
    this.latest = this.cpu;
  }

  get kind(): Backend['kind'] {
    return this.latest.kind;
  }

  get description(): string {
    return this.latest.description;
  }

  memoryNeededBytes(job: Job): number {
    return this.cpu.memoryNeededBytes(job);
  }

  async run(job: Job, source: SpectrumSource, sinks: readonly Sink[], control?: RunControl) {
    let hasRead = false;
    const watched: SpectrumSource = {
      layout: source.layout,
      spectra: source.spectra,
      read(...request) {
        hasRead = true;
        return source.read(...request);
      },
      close: () => source.close(),
    };
    try {
      const gpu = await this.gpuFor(job, sinks);
      if (gpu) {
        this.latest = gpu;
        return await gpu.run(job, watched, sinks, control);
      }
    } catch (error) {
      if (hasRead || !(error instanceof GpuError)) throw error;
      this.log.warn(`using the CPU: ${error.message}`);
      this.device = null;
    }
    this.latest = this.cpu;
    return this.cpu.run(job, source, sinks, control);
  }

  async close(): Promise<void> {
    await this.gpu?.close();
  }

  private async gpuFor(job: Job, sinks: readonly Sink[]): Promise<Backend | undefined> {
    const { pool, log } = this;
    const isWorthwhile = (seconds: number): boolean =>
      seconds > 0 && (this.gpu !== undefined || this.missedSeconds + seconds > GPU_START_SECONDS);
    let savedSeconds = gpuSavingSeconds(job, sinks, pool.threads, Infinity);
    if (this.device === undefined && isWorthwhile(savedSeconds)) this.device = await this.findDevice();
    if (this.device) {
      const { adapter, cache } = this.device;
      savedSeconds = gpuSavingSeconds(
        job,
        sinks,
        pool.threads,
        cache.coresOf(adapter, job) ?? guessedCores(adapter),
      );
    }
    if (!this.device || !isWorthwhile(savedSeconds)) {
      this.missedSeconds += Math.max(0, savedSeconds);
      return undefined;
    }
    const { openGpuBackend } = await import('./gpu/open.js');
    this.gpu ??= await openGpuBackend([this.device.adapter], pool, this.device.cache);
    if (this.gpu.memoryNeededBytes(job) <= job.memoryBytes) return this.gpu;
    log.warn('using the CPU: the GPU would need more memory than the run may take');
    return undefined;
  }

  private async findDevice(): Promise<AutoBackend['device']> {
    const useCpu = (reason: string): null => {
      this.log.info(`using the CPU: ${reason}`);
      return null;
    };
    // A job that has no GPU does not even load their driver.
    const beforeSurvey = objectionTo([]);
    if (beforeSurvey) return useCpu(beforeSurvey.reason);
    const { adapters, problems } = await surveyAdapters();
    const adapter = adapters.find(({ isSoftware }) => !isSoftware);
    if (!adapter) return useCpu(problems[0] ?? 'no driver offers a hardware GPU');
    const objection = objectionTo(adapters);
    if (objection) return useCpu(`${objection.reason}; ${objection.advice}`);
    return { adapter, cache: new TuningCache(tuningCacheFile(), this.log) };
  }
}
