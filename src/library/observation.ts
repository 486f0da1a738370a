import { UsageError } from '../errors.js';
import { metadataOf } from '../formats/sigproc-metadata.js';
import type { Observation as Described } from '../input/observation.js';

/** One observation, as `open` gives it. One that a caller makes needs no `metadata`: its `header` stands in. */
export interface Observation extends Omit<Described, 'metadata'>, Partial<Pick<Described, 'metadata'>> {}

/** Catches a path, and a missing `await`. */
export function checkedObservation(observation: Observation): Described {
  if (typeof observation?.open !== 'function')
    throw new UsageError('the observation must be what `await open(input)` gives');
  if (observation.metadata) return observation as Described;
  return {
    ...observation,
    metadata: metadataOf(observation.header ?? {}),
    open: (range) => observation.open(range),
    close: () => observation.close(),
  };
}
