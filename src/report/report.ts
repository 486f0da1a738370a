import type { CleaningSummary } from '../clean/summary.js';
import type { Observation } from '../input/observation.js';
import type { Candidate } from '../search/candidate.js';

/** What a report tells of. */
export interface Report {
  /** The page's title. */
  readonly name: string;
  /** Without it the page has no header fields, bandpass or pictures of candidates. */
  readonly observation?: Observation;
  /** How many were searched. The default is the observation's, which a stream does not know. */
  readonly spectra?: number;
  /** Of the trials that were searched, ascending. */
  readonly dms: readonly number[];
  readonly dmConstant: number;
  readonly threshold: number;
  /** In any order. */
  readonly candidates: readonly Candidate[];
  readonly cleaning?: CleaningSummary;
}
