import { compiledModule } from '../package.js';
import { bytesPerSpectrum, type SampleLayout } from '../spectra.js';
import { compileKernels, copyBytes, instantiateKernels } from '../wasm.js';
import { localRunner } from '../workers/local-runner.js';
import { localMemory, type SharedMemory } from '../workers/memory.js';
import type { TaskRunner, ThreadContext, WorkerPool } from '../workers/pool.js';
import { MAX_FLOAT_SAMPLE } from './limits.js';
import type { Rescaling } from './observation.js';

/** The export of kernels/cpu/repair, which documents it. */
interface Kernels {
  repairSpectra(...args: number[]): number;
}

interface RepairConfig {
  readonly columns: number;
  readonly scale: number;
  /** The address of float32 [levels, drifts, offsets][column]. */
  readonly tables: number;
}

/** Columns do not depend on each other, so each task takes some through a run of spectra. */
interface RepairTask {
  readonly address: number;
  /** Counted from the first that was repaired. */
  readonly first: number;
  readonly spectra: number;
  readonly firstColumn: number;
  readonly endColumn: number;
}

/** A level is the mean of the last whole stretch of this many spectra, which makes it independent of the reads. */
const LEVEL_SPECTRA = 1024;
const FEWEST_TASK_COLUMNS = 256;
/** Spectra that lie outside the kernel's memory are copied in and out, this much at a time. */
const COPY_BYTES = 2 ** 20;

/** A task returns the count of samples that it replaced. */
export function createTaskHandler(
  { columns, scale, tables }: RepairConfig,
  { memory }: Pick<ThreadContext, 'memory'>,
): (task: RepairTask) => number {
  const { repairSpectra } = instantiateKernels<Kernels>(compileKernels('repair'), memory);
  const limit = MAX_FLOAT_SAMPLE / Math.max(1, scale);
  const rowBytes = 4 * columns;
  return ({ address, first, spectra, firstColumn, endColumn }) => {
    const width = endColumn - firstColumn;
    const rows = [0, 1, 2].map((row) => tables + row * rowBytes + 4 * firstColumn);
    const [levels, drifts] = rows.map((row) => new Float32Array(memory.buffer, row, width));
    let replaced = 0;
    for (let done = 0; done < spectra; ) {
      const count = Math.min(spectra - done, LEVEL_SPECTRA - ((first + done) % LEVEL_SPECTRA));
      const samples = address + done * rowBytes + 4 * firstColumn;
      replaced += repairSpectra(samples, rowBytes, count, width, ...rows, scale, limit);
      done += count;
      if ((first + done) % LEVEL_SPECTRA > 0) break;
      for (let column = 0; column < width; column++) levels[column] += drifts[column] / LEVEL_SPECTRA;
      drifts.fill(0);
    }
    return replaced;
  };
}

/** Repairs consecutive spectra in place: on the pool if there is one, and otherwise on this thread. */
export class FloatRepairer {
  private readonly memory: SharedMemory;
  private readonly config: RepairConfig;
  private readonly runner: TaskRunner<RepairTask, number>;
  private readonly copy: Uint8Array;
  private readonly taskColumns: number;
  private repaired = 0;
  private running: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  constructor(layout: SampleLayout, firstLevels: Float64Array, rescaling: Rescaling, pool?: WorkerPool) {
    const rowBytes = bytesPerSpectrum(layout);
    const columns = rowBytes / 4;
    const copyLength = rowBytes * Math.ceil(COPY_BYTES / rowBytes);
    this.memory = pool?.memory ?? localMemory();
    const tables = this.memory.allocate(3 * rowBytes + copyLength);
    const table = new Float32Array(this.memory.buffer, tables, 3 * columns);
    table.set(firstLevels);
    table.set(rescaling.offsets ?? [], 2 * columns);
    this.copy = new Uint8Array(this.memory.buffer, tables + 3 * rowBytes, copyLength);
    this.config = { columns, scale: rescaling.scale ?? 1, tables };
    this.taskColumns = FEWEST_TASK_COLUMNS * Math.ceil(columns / (pool?.threads ?? 1) / FEWEST_TASK_COLUMNS);
    if (pool) this.runner = pool.open(compiledModule('input/float-repairer.js'), this.config);
    else {
      const handle = createTaskHandler(this.config, { memory: this.memory.wasm });
      this.runner = localRunner(handle);
    }
  }

  /** Returns the count of samples replaced. */
  async repair(bytes: Uint8Array, spectra: number): Promise<number> {
    if (this.memory.holds(bytes)) return this.repairAt(bytes.byteOffset, spectra);
    const rowBytes = 4 * this.config.columns;
    let replaced = 0;
    for (let at = 0; at < spectra * rowBytes && !this.isClosed; at += this.copy.length) {
      const original = bytes.subarray(at, Math.min(at + this.copy.length, spectra * rowBytes));
      copyBytes(original, this.copy);
      replaced += await this.repairAt(this.copy.byteOffset, original.length / rowBytes);
      copyBytes(this.copy.subarray(0, original.length), original);
    }
    return replaced;
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    await Promise.allSettled([this.running]);
    this.runner.close();
    this.memory.free(this.config.tables);
  }

  private async repairAt(address: number, spectra: number): Promise<number> {
    if (this.isClosed) throw new Error('the source is closed');
    const { columns } = this.config;
    const tasks: RepairTask[] = [];
    for (let firstColumn = 0; firstColumn < columns; firstColumn += this.taskColumns) {
      const endColumn = Math.min(columns, firstColumn + this.taskColumns);
      tasks.push({ address, first: this.repaired, spectra, firstColumn, endColumn });
    }
    this.repaired += spectra;
    const running = this.runner.runAll(tasks);
    this.running = running;
    return (await running).reduce((total, count) => total + count, 0);
  }
}
