// The library. What is exported here keeps working in every later release.
export { DedispError, UsageError } from './errors.js';
export type { Input } from './input/open.js';
export type { InputOptions } from './input/options.js';
export { dedisperse, type Spectra, type TimeSeries } from './library/dedisperse.js';
export { type Block, blocks, type CandidateOptions, candidates } from './library/iterators.js';
export type { Observation } from './library/open.js';
export { open, plan } from './library/open.js';
export type { Log } from './log.js';
export type { PlanOptions } from './plan/options.js';
export type { Pass, Plan } from './plan/plan.js';
export type { DedisperseOptions, Progress, RunOptions } from './run/options.js';
export { type RunResult, run } from './run/run.js';
export type { Candidate } from './search/candidate.js';
export type { Source } from './sources/sources.js';
export type { Setup } from './spectra.js';
