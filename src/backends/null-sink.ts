import { compiledModule } from '../package.js';
import type { Sink, SinkWriter } from './sink.js';

/** Takes every block on the host and drops it, so that a GPU is timed with its read-back. */
export const NULL_SINK: Sink = { module: compiledModule('backends/null-sink.js'), config: undefined };

export function createSinkWriter(): SinkWriter<never> {
  return { write() {} };
}
