import { instantiateKernels } from '../../wasm.js';
import type { Kernels } from '../cpu/kernels.js';
import type { StartRequest } from '../cpu/messages.js';
import { serve } from '../cpu/serve.js';
import { type Block, type PassSums, TrialWriter } from '../cpu/trial-writer.js';

/** A task's trials lie at the start of the memory, and each thread has a row of floats after them. */
export interface SinkLayout {
  readonly passes: readonly PassSums[];
  readonly floats: number;
  readonly floatsStride: number;
}

interface WriteStep {
  readonly kind: 'write';
  readonly block: Block;
  readonly firstTrial: number;
  readonly endTrial: number;
}

export type SinkRequest = StartRequest<SinkLayout> | WriteStep;

serve<SinkLayout, WriteStep>(({ kernels: module, memory, layout }, thread, sinks) => {
  const kernels = instantiateKernels<Kernels>(module, memory);
  const floats = layout.floats + thread * layout.floatsStride;
  const writer = new TrialWriter(kernels, memory.buffer, floats, sinks);
  const seconds = { output: 0 };

  const write = (block: Block, trial: number, row: number): void => {
    const beforeMs = performance.now();
    const pass = layout.passes[block.pass];
    const offset = pass.offsets[trial];
    if (pass.outputLane === 'f32' && offset > 0) {
      // The kernel takes the offset off integers only.
      const raised = new Float32Array(memory.buffer, row * pass.outputStride, block.samples);
      for (let t = 0; t < raised.length; t++) raised[t] -= offset;
    }
    writer.write(pass, block, trial, row * pass.outputStride);
    seconds.output += (performance.now() - beforeMs) / 1000;
  };

  return {
    seconds,
    tasksOf: ({ block, firstTrial, endTrial }) =>
      Array.from({ length: endTrial - firstTrial }, (_, row) => () => write(block, firstTrial + row, row)),
  };
});
