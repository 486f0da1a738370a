import type { Sink } from '../backends/sink.js';
import type { SpectrumSource } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import type { SeriesScale } from './narrow-series.js';

/** Where outputs stay until the run is complete. */
export interface Staging {
  /** The path to write the output `name` to. */
  pathOf(name: string): string;
  /** The path that it will have in the end. */
  finalPathOf(name: string): string;
  /** Says that the output `name` turned out not to exist. */
  withdraw(name: string): void;
}

/** One kind of output. Making one touches no file, so that a run can be sized and refused first. */
export interface Output {
  /** The files that it will write, without a folder. */
  readonly names: readonly string[];
  /** Left out where that is small or not known beforehand. */
  readonly diskBytes?: number;
  readonly memoryBytes?: number;
  /** The most spectra whose sums it can take at once. */
  readonly blockSpectra?: number;
  /** By name, once it has finished: how its files of integers are scaled. */
  readonly scales?: ReadonlyMap<string, SeriesScale>;
  /** Returns what takes the trials' blocks. */
  start?(staging: Staging, pool: WorkerPool): Promise<Sink | undefined>;
  /** In a padded run, gets the length of the data before any sample of the padding after them is summed. */
  onInputEnd?(spectra: number): void;
  /** Sees the input as it is read, before any cleaning. */
  tap?(source: SpectrumSource): SpectrumSource;
  /** Completes the files after the last block. `spectra` is how many the input turned out to have. */
  finish?(spectra: number, staging: Staging): Promise<void>;
  /** Lets go of open files, after success and failure alike. */
  close?(): Promise<void>;
}

export function totalsOf(outputs: readonly Output[]) {
  return {
    names: outputs.flatMap(({ names }) => names),
    diskBytes: outputs.reduce((total, { diskBytes = 0 }) => total + diskBytes, 0),
    memoryBytes: outputs.reduce((total, { memoryBytes = 0 }) => total + memoryBytes, 0),
    blockSpectra: Math.min(...outputs.map(({ blockSpectra = Infinity }) => blockSpectra)),
  };
}
