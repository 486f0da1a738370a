import type { Consumer } from '../backends/consumer.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';

export interface Trial {
  /** Its number in the whole plan, which is also `TrialBlock.trial`. */
  readonly index: number;
  readonly dm: number;
  /** The DM as file names show it, such as `30.00`. */
  readonly label: string;
  /** The pass of the job that computes it, as `Consumer.advance` counts them. */
  readonly pass: number;
  readonly downsample: number;
  /** Its largest delay, in its own samples: the series has `floor(spectra / downsample)` less this many. */
  readonly sweepSamples: number;
}

/** Not above 0 if the sweep is as long as the data. */
export function seriesSamples({ downsample, sweepSamples }: Trial, spectra: number): number {
  return Math.floor(spectra / downsample) - sweepSamples;
}

/** What a run tells the makers of its outputs. */
export interface RunPlan {
  readonly observation: Observation;
  /** Those that this run computes, by ascending DM: the plan's, or one shard of them. */
  readonly trials: readonly Trial[];
  /** [trial index] of the whole plan. */
  readonly planDms: readonly number[];
  readonly dmConstant: number;
  readonly baseName: string;
  readonly threads: number;
  readonly log: Log;
}

/** Where outputs stay until the run is complete. */
export interface Staging {
  /** The path to write the output `name` to. */
  pathOf(name: string): string;
  /** The path that it will have in the end. */
  finalPathOf(name: string): string;
  /** Says that the output `name` turned out not to exist. */
  withdraw(name: string): void;
}

/** One kind of output. Making a product touches no file, so that a run can be sized and refused first. */
export interface Output {
  /** The files that it will write, without a folder. */
  readonly names: readonly string[];
  /** 0 where that is small or not known beforehand. */
  readonly diskBytes: number;
  readonly memoryBytes: number;
  start(staging: Staging): Promise<Consumer | undefined>;
  /** Completes the files after the last block. `spectra` is how many the input turned out to have. */
  finish(spectra: number): Promise<void>;
  /** Lets go of open files, after success and failure alike. */
  close(): Promise<void>;
}
