/** Trials that share one sample time. */
export interface Pass {
  readonly lowDm: number;
  /** The mean spacing where trials are uneven; 0 for a single trial. */
  readonly dmStep: number;
  readonly count: number;
  /** Input samples added into one output sample. */
  readonly downsample: number;
  /** [count], ascending. */
  readonly dms: readonly number[];
  /** Trials per `prepsubband` call, in a plan made for a number of sub-bands. */
  readonly dmsPerCall?: number;
}

/** Trials are numbered from 0 through the passes in order, and their DMs ascend. */
export interface Plan {
  readonly passes: readonly Pass[];
}
