import { compiledModule } from '../package.js';
import type { Sink, SinkWriter, TrialBlock } from './sink.js';

/** A sink that gets a copy of every block on the main thread. */
export function collector(
  receive: (blocks: TrialBlock[]) => void | Promise<void>,
): Sink<undefined, TrialBlock[]> {
  return { module: compiledModule('backends/collect-sink.js'), config: undefined, receive };
}

export function createSinkWriter(): SinkWriter<TrialBlock[]> {
  const blocks: TrialBlock[] = [];
  return {
    write(block) {
      blocks.push({ ...block, samples: block.samples.slice() });
    },
    drain: () => (blocks.length > 0 ? blocks.splice(0) : undefined),
  };
}
