import { compiledModule } from '../package.js';
import type { Consumer, TrialBlock, TrialSink } from './consumer.js';

/** A consumer that gets a copy of every block on the main thread. */
export function collector(
  receive: (blocks: TrialBlock[]) => void | Promise<void>,
): Consumer<undefined, TrialBlock[]> {
  return { module: compiledModule('backends/collect-sink.js'), config: undefined, receive };
}

export function createSink(): TrialSink<TrialBlock[]> {
  const blocks: TrialBlock[] = [];
  return {
    write(block) {
      blocks.push({ ...block, samples: block.samples.slice() });
    },
    drain: () => (blocks.length > 0 ? blocks.splice(0) : undefined),
  };
}
