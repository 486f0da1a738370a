import { compiledModule } from '../package.js';
import { bytesPerSpectrum, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { copyBytes } from '../wasm.js';
import type { TaskRunner, WorkerPool } from '../workers/pool.js';
import type { CleaningCounts } from './summary.js';
import { type ArrayType, type Scratch, Workspace } from './workspace.js';

/** One pass over the spectra. It reads blocks of its own choosing, so its result cannot depend on who reads it. */
export interface CleaningStep {
  /** Of its output. */
  readonly layout: SampleLayout;
  readonly memoryBytes: number;
  readonly delaySpectra: number;
  /** In order. A batch is valid until the next is asked for. */
  batches(
    source: SpectrumSource,
    resources: StepResources,
    counts: CleaningCounts,
  ): AsyncIterator<Batch, void>;
}

/** Consecutive spectra for which everything is decided. */
export interface Batch {
  readonly spectra: number;
  /** Cleans its spectra from `first` up to `end` into the pool's memory at `address`. */
  write(first: number, end: number, address: number): Promise<unknown>;
}

/** What one step borrows from the pool. */
export class StepResources extends Workspace {
  private readonly releases: (() => void)[];
  private inUse = Promise.resolve();

  constructor(private readonly pool: WorkerPool) {
    const releases: (() => void)[] = [];
    super(pool.memory.wasm, (bytes) => {
      const address = pool.memory.allocate(bytes);
      releases.push(() => pool.memory.free(address));
      return address;
    });
    this.releases = releases;
  }

  /** Opens a task module, by its path under src/, and adds to `config` the threads' scratch space. */
  open<Config extends { scratch: Scratch }, Task, Result>(
    path: string,
    config: Omit<Config, 'scratch'>,
    scratchBytes: number,
    warmUpSeconds?: number,
  ): TaskRunner<Task, Result> {
    const bytes = 64 * Math.ceil(scratchBytes / 64);
    const scratch = { address: this.allocate(Uint8Array, this.pool.threads * bytes).byteOffset, bytes };
    const runner = this.pool.open<unknown, Task, Result>(
      compiledModule(path),
      { ...config, scratch },
      { warmUpSeconds },
    );
    this.releases.push(() => runner.close());
    return runner;
  }

  override view<View>(type: ArrayType<View>, address: number, length: number): View {
    return new type(this.pool.memory.buffer, address, length);
  }

  /** Keeps the resources until `work` has settled. Its failure is for whoever awaits it to report. */
  holdFor<Result>(work: Promise<Result>): Promise<Result> {
    this.inUse = Promise.allSettled([this.inUse, work]).then(() => undefined);
    return work;
  }

  async release(): Promise<void> {
    // Work that settles may have started more.
    for (let awaited: unknown; awaited !== this.inUse; await awaited) awaited = this.inUse;
    for (const release of this.releases.splice(0)) release();
  }
}

/** For a reader whose buffer is not in the pool's memory. */
const STAGING_BYTES = 2 ** 22;

/** The source as the step leaves it. */
export function applyStep(
  source: SpectrumSource,
  step: CleaningStep,
  pool: WorkerPool,
  counts: CleaningCounts,
): SpectrumSource {
  const spectrumBytes = bytesPerSpectrum(step.layout);
  const stagingSpectra = Math.ceil(STAGING_BYTES / spectrumBytes);
  const resources = new StepResources(pool);
  const batches = step.batches(source, resources, counts);
  let staging: Uint8Array | undefined;
  let batch: Batch | undefined;
  let next = 0;

  async function fill(target: Uint8Array): Promise<number> {
    const wanted = Math.floor(target.length / spectrumBytes);
    let filled = 0;
    while (filled < wanted) {
      if (!batch || next === batch.spectra) [batch, next] = [(await batches.next()).value ?? undefined, 0];
      if (!batch) break;
      let count = Math.min(wanted - filled, batch.spectra - next);
      if (pool.memory.holds(target)) {
        await batch.write(next, next + count, target.byteOffset + filled * spectrumBytes);
      } else {
        count = Math.min(count, stagingSpectra);
        staging ??= resources.allocate(Uint8Array, stagingSpectra * spectrumBytes);
        await batch.write(next, next + count, staging.byteOffset);
        copyBytes(staging.subarray(0, count * spectrumBytes), target, filled * spectrumBytes);
      }
      next += count;
      filled += count;
    }
    return filled;
  }

  return {
    layout: step.layout,
    spectra: source.spectra,
    read: (target) => resources.holdFor(fill(target)),
    close() {
      // A read of a stream may never end, so this does not wait.
      void resources.release();
      return source.close();
    },
  };
}
