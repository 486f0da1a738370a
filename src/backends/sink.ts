/** A stretch of one trial's time series. */
export interface TrialBlock {
  readonly trial: number;
  /** The number of its first sample in the series. */
  readonly start: number;
  /** Overwritten once `write` returns. */
  readonly samples: Float32Array;
  /** Of `samples`, in float64. */
  readonly sum: number;
  /** Each trial has exactly one last block, which may be empty. */
  readonly last: boolean;
}

/** A `TrialBlock` whose samples are still unsigned integers in the pool's memory, none above 2²⁴. */
export interface SumsBlock extends Pick<TrialBlock, 'trial' | 'start' | 'last'> {
  readonly address: number;
  readonly sampleBytes: number;
  readonly count: number;
}

/**
 * Takes blocks on the thread that computed them. A trial's blocks come in order and never at once, but each may
 * go to another thread's writer, so a trial's state belongs in shared memory.
 */
export interface SinkWriter<Message = unknown> {
  write(block: TrialBlock): void;
  /** If all of a job's writers have this, it takes the blocks that are such integers, of 2 or 4 bytes, in place of `write`. */
  writeSums?(block: SumsBlock): void;
  /** Called after each batch of blocks. What it returns goes to the sink's `receive`. */
  drain?(): Message | undefined;
}

/** What the module that a sink names exports. */
export interface SinkModule<Config = unknown, Message = unknown> {
  createSinkWriter(config: Config): SinkWriter<Message>;
}

/**
 * What takes a job's trial blocks: a writer on each thread, and this end on the main thread, which gets their messages.
 * The back end waits for the promises of its methods.
 */
export interface Sink<Config = unknown, Message = unknown> {
  /** The URL of a `SinkModule`, which every computing thread loads. */
  readonly module: string;
  /** The URL of a `DeviceSinkModule`, with which a GPU does the sink's work itself and reads no samples back. */
  readonly deviceModule?: string;
  /** Cloned to each thread; a SharedArrayBuffer in it stays shared. */
  readonly config: Config;
  receive?(message: Message): void | Promise<void>;
  /**
   * Every trial of the job's pass number `pass` has been written up to sample `samples`, and all messages about
   * that have been received. The messages since the last call are all of this pass. `Infinity` follows the last blocks.
   */
  advance?(pass: number, samples: number): void | Promise<void>;
}

/** The part of a sink that goes to the threads. */
export type SinkSpec = Pick<Sink, 'module' | 'config'>;

export function sinkSpecs(sinks: readonly Sink[]): SinkSpec[] {
  return sinks.map(({ module, config }) => ({ module, config }));
}

export function createSinkWriters(sinks: readonly SinkSpec[]): Promise<SinkWriter[]> {
  return Promise.all(
    sinks.map(async ({ module, config }) => ((await import(module)) as SinkModule).createSinkWriter(config)),
  );
}

/** Hands each sink what its writers drained. `drained` is [task][sink]. */
export async function deliver(sinks: readonly Sink[], drained: readonly unknown[][]): Promise<void> {
  for (const [index, message] of drained.flatMap((messages) => [...messages.entries()])) {
    if (message !== undefined) await sinks[index].receive?.(message);
  }
}

export async function advance(sinks: readonly Sink[], pass: number, samples: number): Promise<void> {
  for (const sink of sinks) await sink.advance?.(pass, samples);
}
