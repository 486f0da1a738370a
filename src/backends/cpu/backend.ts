import { DedispError } from '../../errors.js';
import { compiledModule } from '../../package.js';
import { bytesPerSpectrum, type SpectrumSource } from '../../spectra.js';
import { compileKernels, createMemory, growMemory, WASM_MEMORY_LIMIT_BYTES } from '../../wasm.js';
import { awaitedLater, untilAborted } from '../abort.js';
import type { Backend, Job, RunControl, RunStatistics } from '../backend.js';
import { advance, type Consumer, deliver } from '../consumer.js';
import { bytesOf, type LaidOutJob, type Layout, layOut } from './layout.js';
import type { Report, StartRequest } from './messages.js';
import { Pool } from './pool.js';
import { type Step, Stepper } from './steps.js';

/** What a worker thread takes for itself. */
export const THREAD_BYTES = 20 * 2 ** 20;
const WORKER = compiledModule('backends/cpu/worker.js');

/** WebAssembly SIMD on worker threads, which start at once and serve job after job. */
export function createCpuBackend({ threads }: { readonly threads: number }): Backend {
  return new CpuBackend(threads);
}

class CpuBackend implements Backend {
  readonly kind = 'cpu';
  readonly description: string;
  private pool: Pool<StartRequest<Layout> | Step>;
  /** Kept from job to job, since threads free an old one only when they next collect garbage. */
  private memory?: WebAssembly.Memory;

  constructor(private readonly threads: number) {
    this.description = `CPU, ${threads} ${threads === 1 ? 'thread' : 'threads'}`;
    this.pool = new Pool(threads, WORKER);
  }

  memoryNeededBytes(job: Job): number {
    return cpuMemoryBytes(job, this.threads);
  }

  async run(job: Job, source: SpectrumSource, consumers: readonly Consumer[], control: RunControl = {}) {
    if (this.pool.hasCrashed) {
      await this.pool.close();
      this.pool = new Pool(this.threads, WORKER);
    }
    const laidOut = laidOutOnce(job, this.threads);
    const memory = this.load(laidOut);
    const { layout } = laidOut;
    const sinks = consumers.map(({ module, config }) => ({ module, config }));
    const kernels = compileKernels('dedisperse');
    await this.pool.ask({ kind: 'start', kernels, memory, layout, consumers: sinks }, control.signal);
    return this.stream(laidOut, memory, source, consumers, control);
  }

  close(): Promise<void> {
    return this.pool.close();
  }

  private load({ layout, programs }: LaidOutJob): WebAssembly.Memory {
    if (layout.bytes >= WASM_MEMORY_LIMIT_BYTES) {
      throw new DedispError(
        `the CPU back end can address 4 GiB, and this run needs ${(layout.bytes / 2 ** 30).toFixed(1)} GiB; ` +
          'lower the highest DM, or scrunch more',
      );
    }
    this.memory ??= createMemory(layout.bytes);
    growMemory(this.memory, layout.bytes);
    for (const { address, words } of programs)
      new Uint32Array(this.memory.buffer, address, words.length).set(words);
    return this.memory;
  }

  private async stream(
    { layout }: LaidOutJob,
    memory: WebAssembly.Memory,
    source: SpectrumSource,
    consumers: readonly Consumer[],
    { signal, onProgress }: RunControl,
  ): Promise<RunStatistics> {
    const chunkBytes = layout.chunkSpectra * bytesPerSpectrum(layout.samples);
    const readInto = (chunk: number): Promise<number> =>
      awaitedLater(source.read(new Uint8Array(memory.buffer, layout.chunks[chunk], chunkBytes)));
    const stepper = new Stepper(layout);
    let reports: Report[] = [];
    let waitedMs = 0;
    let reading = readInto(0);
    try {
      for (let chunk = 0, hasEnded = false; !hasEnded; chunk = 1 - chunk) {
        const beforeMs = performance.now();
        const spectra = await untilAborted(reading, signal);
        waitedMs += performance.now() - beforeMs;
        hasEnded = spectra < layout.chunkSpectra;
        if (!hasEnded) reading = readInto(1 - chunk);
        reports = await this.pool.ask(stepper.unpack(layout.chunks[chunk], spectra), signal);
        for (let step = stepper.sum(hasEnded); step; step = stepper.sum(hasEnded)) {
          reports = await this.pool.ask(step, signal);
          for (const { messages } of reports) await deliver(consumers, messages);
          for (const { pass, start, samples, last } of step.blocks) {
            await advance(consumers, pass, last ? Infinity : start + samples);
          }
        }
        onProgress?.(stepper.spectra);
      }
    } catch (error) {
      // A read may still be filling this memory, so no later job may have it.
      this.memory = undefined;
      throw error;
    }
    return { spectra: stepper.spectra, stepSeconds: { read: waitedMs / 1000, ...totalSeconds(reports) } };
  }
}

export function totalSeconds(reports: readonly Pick<Report, 'seconds'>[]): Record<string, number> {
  const totals: Record<string, number> = {};
  for (const [step, seconds] of reports.flatMap((report) => Object.entries(report.seconds))) {
    totals[step] = (totals[step] ?? 0) + seconds;
  }
  return totals;
}

/** What `memoryNeededBytes` would say, without starting threads. */
export function cpuMemoryBytes(job: Job, threads: number): number {
  return bytesOf(laidOutOnce(job, threads)) + threads * THREAD_BYTES;
}

const layouts = new WeakMap<Job, LaidOutJob>();

/** A job is sized before it is run, and laying it out takes a while. */
function laidOutOnce(job: Job, threads: number): LaidOutJob {
  const known = layouts.get(job);
  if (known?.layout.threads.length === threads) return known;
  const laidOut = layOut({ ...job, memoryBytes: job.memoryBytes - threads * THREAD_BYTES }, threads);
  layouts.set(job, laidOut);
  return laidOut;
}
