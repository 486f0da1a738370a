import { cpuMemoryBytes } from '../backends/cpu/backend.js';
import type { Observation } from '../input/observation.js';
import { totalOf } from './execute.js';
import { type Prepared, threadsOf } from './prepare.js';
import { outfit } from './products.js';
import { checkRunOptions, type RunOptions } from './run-options.js';
import { sizeJob } from './work.js';

export interface Estimate extends Pick<Prepared, 'plan' | 'scheduled' | 'trials'> {
  /** Of the whole process, on the CPU back end. */
  readonly memoryBytes: number;
  /** Undefined where the observation's length is not known. */
  readonly diskBytes: number | undefined;
}

/** What a run would do and take, without doing it. */
export async function estimateRun(observation: Observation, options: RunOptions): Promise<Estimate> {
  checkRunOptions(options);
  const { prepared, products } = await outfit(observation, options);
  const threads = threadsOf(options);
  const { neededBytes } = sizeJob(prepared, totalOf(products, 'memoryBytes'), (job) =>
    cpuMemoryBytes(job, threads),
  );
  return {
    plan: prepared.plan,
    scheduled: prepared.scheduled,
    trials: prepared.trials,
    memoryBytes: neededBytes,
    diskBytes: observation.spectra === undefined ? undefined : totalOf(products, 'diskBytes'),
  };
}
