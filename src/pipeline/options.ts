import { ALGORITHM_CHOICES, type AlgorithmChoice } from '../algorithms/names.js';
import { BACKEND_NAMES, type BackendOptions } from '../backends/select.js';
import type { CleanOptions } from '../clean/options.js';
import { UsageError } from '../errors.js';
import type { Log } from '../log.js';
import type { Shard } from '../output/record.js';
import type { PlanOptions } from '../plan/options.js';
import type { Plan } from '../plan/plan.js';

export interface AlgorithmOptions {
  /** The default is `auto`. */
  readonly algorithm?: AlgorithmChoice;
  /** The largest delay error allowed, in output samples. The default is 0.55. */
  readonly maxError?: number;
}

/** These change the speed and no result. The defaults are what the cgroup and CPU affinity allow. */
export interface ResourceOptions extends BackendOptions {
  readonly threads?: number;
  /** For the whole process. */
  readonly memoryBytes?: number;
}

type CleaningOptions = Pick<
  CleanOptions,
  'ignoreChannels' | 'ignoreFrequenciesMhz' | 'killFile' | 'mask' | 'zeroDm' | 'clipSigma' | 'rfi'
>;

export interface DedisperseOptions
  extends PlanOptions,
    AlgorithmOptions,
    CleaningOptions,
    ResourceOptions,
    Control {
  /** A plan that is made already, in place of the options that make one. */
  readonly plan?: Plan;
  /** Only this one of several parts of equal cost. */
  readonly shard?: Shard;
}

export interface Progress {
  readonly spectraDone: number;
  /** Undefined for a stream. */
  readonly spectra: number | undefined;
}

/** How a caller follows and stops a run. */
export interface Control {
  readonly signal?: AbortSignal;
  readonly onProgress?: (progress: Progress) => void;
  /** Gets warnings and notes. Without it they are dropped. */
  readonly log?: Log;
}

const MAX_THREADS = 1024;

/** Refuses what is wrong whatever the data. */
export function checkDedisperseOptions(
  options: AlgorithmOptions & ResourceOptions & { shard?: Shard },
): void {
  const { algorithm = 'auto', maxError = 0, threads = 1, memoryBytes = 1, shard } = options;
  if (!ALGORITHM_CHOICES.includes(algorithm)) {
    throw new UsageError(`--algorithm must be one of ${ALGORITHM_CHOICES.join(', ')}, but is ${algorithm}`);
  }
  if (options.backend !== undefined && !BACKEND_NAMES.includes(options.backend)) {
    throw new UsageError(`--backend must be one of ${BACKEND_NAMES.join(', ')}, but is ${options.backend}`);
  }
  if (!(maxError >= 0 && maxError <= 100)) {
    throw new UsageError(`--max-error is in samples, from 0 to 100, such as 0.55, but is ${maxError}`);
  }
  if (!isWholeWithin(threads, 1, MAX_THREADS)) {
    throw new UsageError(`--threads must be a whole number from 1 to ${MAX_THREADS}, but is ${threads}`);
  }
  if (!(memoryBytes > 0)) throw new UsageError(`--memory must be above 0, but is ${memoryBytes}`);
  if (shard && !(isWholeWithin(shard.count, 1, Infinity) && isWholeWithin(shard.index, 0, shard.count - 1))) {
    throw new UsageError(`--shard I/N counts from 0 to N − 1, but is ${shard.index}/${shard.count}`);
  }
}

function isWholeWithin(value: number, least: number, most: number): boolean {
  return Number.isSafeInteger(value) && value >= least && value <= most;
}
