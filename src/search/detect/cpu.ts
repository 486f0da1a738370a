import type { Sink, SinkWriter, SumsBlock, TrialBlock } from '../../backends/sink.js';
import { DedispError } from '../../errors.js';
import { compiledModule } from '../../package.js';
import { compileKernels, copyBytes, instantiateKernels, WASM_MEMORY_LIMIT_BYTES } from '../../wasm.js';
import type { WorkerPool } from '../../workers/pool.js';
import { CELL_SAMPLES, type DetectorSettings, FRAME_SAMPLES, LOOK_AHEAD_SAMPLES } from './boxcars.js';
import type { SearchedSeries } from './series.js';
import { type PeakMessage, PieceWriter } from './spill.js';

export interface DetectorConfig extends DetectorSettings {
  readonly memory: WebAssembly.Memory;
  /** Of the count of sinks made (int32), which the trials' states and then a workspace for each sink follow. */
  readonly address: number;
  readonly workspacesAt: number;
  /** [series number] */
  readonly stateAddresses: Uint32Array;
  /** [series number] */
  readonly passes: Int32Array;
  readonly levelCounts: Uint8Array;
  /** Where a task's peaks go when they are very many. Whoever names it removes it. */
  readonly spillFolder?: string;
}

interface Kernels {
  setUp(workspace: number, peaks: number, threshold: number): void;
  useSums(address: number, bytes: number, count: number): void;
  feedLevel(
    state: number,
    narrowest: number,
    widest: number,
    factor: number,
    samples: number,
    start: number,
    count: number,
    last: boolean,
  ): number;
}

/** LEVEL_BYTES and WORKSPACE_BYTES of kernels/cpu/detect/layout.ts. */
export const LEVEL_BYTES = 5312;
export const KERNEL_BYTES = 3968;

const PIECE_SAMPLES = 16384;
/** The kernel's room on each side of a piece. */
const MARGIN_BYTES = 4 * (FRAME_SAMPLES + LOOK_AHEAD_SAMPLES) + 256;
const PIECE_AT = KERNEL_BYTES + MARGIN_BYTES;
const FOUND_AT = PIECE_AT + 4 * PIECE_SAMPLES + MARGIN_BYTES;
const FOUND_FIELDS = 3;
const MOST_FOUND = (PIECE_SAMPLES + 2 * FRAME_SAMPLES) / CELL_SAMPLES;
const STATE_COPY_AT = FOUND_AT + 8 * FOUND_FIELDS * MOST_FOUND;
const WORKSPACE_BYTES = STATE_COPY_AT + LEVEL_BYTES;

export function createSinkWriter(config: DetectorConfig): SinkWriter<PeakMessage> {
  return new DetectorWriter(config);
}

class DetectorWriter implements SinkWriter<PeakMessage> {
  private readonly kernels: Kernels;
  private readonly piece: Uint8Array;
  /** [peak][start, width, snr] of the kernel's last call. */
  private readonly found: Float64Array;
  private readonly bytes: Uint8Array;
  private readonly stateCopy: number;
  private readonly peaks: PieceWriter;

  constructor(private readonly config: DetectorConfig) {
    const { memory } = config;
    this.peaks = new PieceWriter(config.spillFolder);
    const workspace =
      config.workspacesAt +
      WORKSPACE_BYTES * Atomics.add(new Int32Array(memory.buffer, config.address, 1), 0, 1);
    this.piece = new Uint8Array(memory.buffer, workspace + PIECE_AT, 4 * PIECE_SAMPLES);
    this.found = new Float64Array(memory.buffer, workspace + FOUND_AT, FOUND_FIELDS * MOST_FOUND);
    this.bytes = new Uint8Array(memory.buffer);
    this.stateCopy = workspace + STATE_COPY_AT;
    this.kernels = instantiateKernels<Kernels>(compileKernels('detect'), memory);
    this.kernels.setUp(workspace, this.found.byteOffset, config.threshold);
  }

  write({ trial, start, samples, last }: TrialBlock): void {
    this.search(trial, start, samples.length, last, (first, count) =>
      copyBytes(new Uint8Array(samples.buffer, samples.byteOffset + 4 * first, 4 * count), this.piece),
    );
  }

  writeSums({ trial, start, address, sampleBytes, count: length, last }: SumsBlock): void {
    this.search(trial, start, length, last, (first, count) =>
      this.kernels.useSums(address + sampleBytes * first, sampleBytes, count),
    );
  }

  /** `load` gives the kernel a piece of the block. */
  private search(
    trial: number,
    start: number,
    length: number,
    last: boolean,
    load: (first: number, count: number) => void,
  ): void {
    let done = 0;
    do {
      const count = Math.min(PIECE_SAMPLES, length - done);
      load(done, count);
      this.feed(trial, this.piece.byteOffset, start + done, count, last && done + count === length);
      done += count;
    } while (done < length);
    if (!last) this.peek(trial, start + done);
  }

  drain(): PeakMessage | undefined {
    const pieces = this.peaks.take();
    if (pieces.length === 1 && typeof pieces[0] !== 'string') return pieces[0];
    return pieces.length > 0 ? pieces : undefined;
  }

  /** Searches the unfinished frames as if the series ended here, on a copy of their state. */
  private peek(trial: number, written: number): void {
    const { config, kernels, found, bytes, stateCopy } = this;
    const pass = config.passes[trial];
    const levelCount = Math.min(config.levelCounts[trial], config.peekedLevels?.[pass] ?? 0);
    for (let level = 0; level < levelCount; level++) {
      const { scale, widths } = config.levels[pass][level];
      const state = config.stateAddresses[trial] + level * LEVEL_BYTES;
      copyBytes(bytes.subarray(state, state + LEVEL_BYTES), bytes, stateCopy);
      const [narrowest, widest] = [widths[0], widths[widths.length - 1]];
      const peaks = kernels.feedLevel(
        stateCopy,
        narrowest,
        widest,
        1,
        this.piece.byteOffset,
        Math.floor(written / scale),
        0,
        true,
      );
      for (let at = 0; at < FOUND_FIELDS * peaks; at += FOUND_FIELDS) {
        this.peaks.add(trial, scale * found[at], scale * found[at + 1], -found[at + 2]);
      }
    }
  }

  private feed(trial: number, address: number, start: number, count: number, last: boolean): void {
    const { kernels, found } = this;
    const levels = this.config.levels[this.config.passes[trial]];
    const levelCount = this.config.levelCounts[trial];
    for (let level = 0; level < levelCount; level++) {
      const { scale, widths } = levels[level];
      const first = Math.floor(start / scale);
      const peaks = kernels.feedLevel(
        this.config.stateAddresses[trial] + level * LEVEL_BYTES,
        widths[0],
        widths[widths.length - 1],
        level + 1 < levelCount ? levels[level + 1].scale / scale : 1,
        address,
        first,
        Math.floor((start + count) / scale) - first,
        last,
      );
      for (let at = 0; at < FOUND_FIELDS * peaks; at += FOUND_FIELDS) {
        this.peaks.add(trial, scale * found[at], scale * found[at + 1], found[at + 2]);
      }
    }
  }
}

const HEADER_BYTES = 64;
const ROOM_FOR_WORKSPACES_BYTES = 2 ** 26;

export function detectorMemoryBytes(series: readonly SearchedSeries[]): number {
  return series.reduce((bytes, { levels }) => bytes + LEVEL_BYTES * levels, HEADER_BYTES);
}

/** Lays out the state that the sinks share. The caller frees `address` once no sink is at work any more. */
export function openDetector(
  series: readonly SearchedSeries[],
  settings: DetectorSettings,
  { memory, threads }: Pick<WorkerPool, 'memory' | 'threads'>,
): DetectorConfig {
  const stateBytes = detectorMemoryBytes(series);
  if (stateBytes > WASM_MEMORY_LIMIT_BYTES - ROOM_FOR_WORKSPACES_BYTES) {
    throw new DedispError(
      `${series.length} series are too many to search in one process; divide the trials with --shard, or raise --min-band`,
    );
  }
  const base = memory.allocate(stateBytes + threads * WORKSPACE_BYTES);
  const indices = series.reduce((count, { number }) => Math.max(count, number + 1), 0);
  const stateAddresses = new Uint32Array(indices);
  const passes = new Int32Array(indices);
  const levelCounts = new Uint8Array(indices);
  let address = base + HEADER_BYTES;
  for (const { number, pass, levels } of series) {
    stateAddresses[number] = address;
    passes[number] = pass;
    levelCounts[number] = levels;
    address += LEVEL_BYTES * levels;
  }
  return {
    ...settings,
    memory: memory.wasm,
    address: base,
    workspacesAt: address,
    stateAddresses,
    passes,
    levelCounts,
  };
}

/** Where the detector is, for the CPU and for a GPU. The CPU's needs a `DetectorConfig`. */
export function detectorSink<Config extends DetectorSettings>(config: Config): Sink<Config, PeakMessage> {
  return {
    module: compiledModule('search/detect/cpu.js'),
    deviceModule: compiledModule('search/detect/gpu.js'),
    config,
  };
}
