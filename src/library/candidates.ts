import { rescaledView } from '../input/open.js';
import { type DedisperseOptions, SEARCH_DEFAULTS } from '../run/options.js';
import type { Candidate } from '../search/candidate.js';
import type { DetectionOptions } from '../search/options.js';
import { searchOutput } from '../search/output.js';
import { iterateRun } from './iterate.js';
import { checkedObservation, type Observation } from './observation.js';

export interface CandidateOptions extends DedisperseOptions, DetectionOptions {}

/** What `dedisp search` finds, in order of time, each as soon as it is final. Here `rfi` is `auto` by default. */
export function candidates(
  observation: Observation,
  options: CandidateOptions = {},
): AsyncGenerator<Candidate, void, undefined> {
  const { rfi = SEARCH_DEFAULTS.rfi } = options;
  return iterateRun(
    rescaledView(checkedObservation(observation)),
    { ...options, rfi },
    (plan, onCandidate, config) => searchOutput(plan, { ...config, formats: [], onCandidate }),
  );
}
