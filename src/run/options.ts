import type { BackendOptions } from '../backends/select.js';
import type { BaryOptions } from '../bary/barycentre.js';
import type { CleanOptions } from '../clean/options.js';
import type { InputOptions } from '../input/options.js';
import type { Log } from '../log.js';
import type { SeriesOptions } from '../output/series.js';
import type { PlanOptions } from '../plan/options.js';
import type { Plan } from '../plan/plan.js';
import type { AlgorithmOptions } from '../run-plan/schedules.js';
import type { Shard } from '../run-plan/trials.js';
import type { Candidate } from '../search/candidate.js';
import { type DetectionOptions, SEARCH_FORMATS } from '../search/options.js';

export const SERIES_FORMATS = ['dat', 'tim'] as const;
export const OUTPUT_FORMATS = [...SERIES_FORMATS, ...SEARCH_FORMATS] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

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

/** These change the speed and no result. The defaults are what the cgroup and CPU affinity allow. */
export interface ResourceOptions extends BackendOptions {
  readonly threads?: number;
  /** For the whole process. */
  readonly memoryBytes?: number;
}

export interface DedisperseOptions
  extends PlanOptions,
    AlgorithmOptions,
    Pick<
      CleanOptions,
      'ignoreChannels' | 'ignoreFrequenciesMhz' | 'killFile' | 'mask' | 'zeroDm' | 'clipSigma' | 'rfi'
    >,
    ResourceOptions,
    Control {
  /** A plan that is made already, in place of the options that make one. */
  readonly plan?: Plan;
  /** Only this one of several parts of equal cost. */
  readonly shard?: Shard;
}

export interface RunOptions
  extends DedisperseOptions,
    InputOptions,
    BaryOptions,
    SeriesOptions,
    DetectionOptions {
  /** The default is `dat` alone. */
  readonly formats?: readonly OutputFormat[];
  /** Also search, and write `BASE.html`. Shards leave the report to `dedisp merge`. */
  readonly report?: boolean;
  /** The default is the current one. It is made if it is missing. */
  readonly folder?: string;
  /** What the outputs' names start with. The default is the first input's name less its extension. */
  readonly name?: string;
  /** Replace the outputs of a finished run. */
  readonly force?: boolean;
  /** How many candidates have pictures in the report; 12 by default. */
  readonly top?: number;
  /** False leaves `candidates` out of the result, so that memory does not grow with their number. */
  readonly keepCandidates?: boolean;
  /** Called, and awaited, as each candidate becomes final. */
  readonly onCandidate?: (candidate: Candidate) => void | Promise<void>;
  /** Called, and awaited, as soon as a burst is seen in a stream. The final list may refine it, or lack it. */
  readonly onAlert?: (candidate: Candidate) => void | Promise<void>;
}

/** What `dedisp search` does unless told otherwise. */
export const SEARCH_DEFAULTS = {
  formats: ['cand', 'csv'],
  rfi: 'auto',
  report: true,
} as const satisfies RunOptions;
