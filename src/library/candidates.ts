import type { Observation } from '../input/observation.js';
import { rescaledView } from '../input/open.js';
import { consume } from '../pipeline/consume.js';
import type { DedisperseOptions } from '../pipeline/options.js';
import { SEARCH_DEFAULTS } from '../pipeline/run-options.js';
import type { Candidate } from '../search/candidate.js';
import type { DetectionOptions } from '../search/options.js';
import { searchOutput } from '../search/output.js';
import { pull } from './pull.js';
import { checkObservation } from './setup.js';

export interface CandidateOptions extends DedisperseOptions, DetectionOptions {}

/** What `dedisp search` finds, in order of time, each as soon as it is final. Here `rfi` is `auto` by default. */
export function candidates(
  observation: Observation,
  options: CandidateOptions = {},
): AsyncGenerator<Candidate, void, undefined> {
  checkObservation(observation);
  const { threshold, maxWidthSeconds, rfi = SEARCH_DEFAULTS.rfi } = options;
  return pull<Candidate>(async (onCandidate, signal) => {
    await consume(rescaledView(observation), { ...options, rfi, signal }, (context) => ({
      product: searchOutput(context, { threshold, maxWidthSeconds, onCandidate }),
    }));
  }, options.signal);
}
