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

/**
 * Takes blocks on the thread that computed them. A trial's blocks come in order and never at once, but each may
 * go to another thread's sink, so a trial's state belongs in shared memory.
 */
export interface TrialSink<Message = unknown> {
  write(block: TrialBlock): void;
  /** Called after each batch of blocks. What it returns goes to the consumer's `receive`. */
  drain?(): Message | undefined;
}

/** What the module that a consumer names exports. */
export interface SinkModule<Config = unknown, Message = unknown> {
  createSink(config: Config): TrialSink<Message>;
}

/** The main thread's end of a sink. The back end waits for the promises of its methods. */
export interface Consumer<Config = unknown, Message = unknown> {
  /** The URL of a `SinkModule`, which every computing thread loads. */
  readonly module: string;
  /** The URL of a `DeviceSinkModule`, with which a GPU does the sink's work itself and reads no samples back. */
  readonly deviceModule?: string;
  /** Cloned to each thread; a SharedArrayBuffer in it stays shared. */
  readonly config: Config;
  receive?(message: Message): void | Promise<void>;
  /**
   * Every trial of the job's pass number `pass` has been written up to sample `samples`, and all messages about
   * that have been received. `Infinity` follows the last blocks.
   */
  advance?(pass: number, samples: number): void | Promise<void>;
}

/** The part of a consumer that goes to the threads. */
export type SinkSpec = Pick<Consumer, 'module' | 'config'>;

export function sinkSpecs(consumers: readonly Consumer[]): SinkSpec[] {
  return consumers.map(({ module, config }) => ({ module, config }));
}

export function createSinks(consumers: readonly SinkSpec[]): Promise<TrialSink[]> {
  return Promise.all(
    consumers.map(async ({ module, config }) => ((await import(module)) as SinkModule).createSink(config)),
  );
}

/** Hands each consumer what its sink drained. `drained` is [task][consumer]. */
export async function deliver(consumers: readonly Consumer[], drained: readonly unknown[][]): Promise<void> {
  for (const [index, message] of drained.flatMap((messages) => [...messages.entries()])) {
    if (message !== undefined) await consumers[index].receive?.(message);
  }
}

export async function advance(consumers: readonly Consumer[], pass: number, samples: number): Promise<void> {
  for (const consumer of consumers) await consumer.advance?.(pass, samples);
}
