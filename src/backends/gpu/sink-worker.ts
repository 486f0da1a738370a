import type { Lane } from '../../algorithms/lanes.js';
import { instantiateKernels } from '../../wasm.js';
import { type Kernels, LANE_CODES } from '../cpu/kernels.js';
import type { StartRequest } from '../cpu/messages.js';
import { serve } from '../cpu/serve.js';
import type { Block } from './blocks.js';

interface SinkPass {
  readonly outputLane: Lane;
  readonly outputStride: number;
  readonly hasSmallSums: boolean;
  /** [trial of the pass], like the next two. */
  readonly trials: Int32Array;
  readonly sweeps: Float64Array;
  /** What signed input has raised the sums by. */
  readonly offsets: Float64Array;
}

/** A task's trials lie at the start of the memory, and each thread has a row of floats after them. */
export interface SinkLayout {
  readonly passes: readonly SinkPass[];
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
  const seconds = { output: 0 };

  const write = (block: Block, trial: number, row: number): void => {
    const { outputLane, outputStride, hasSmallSums, trials, sweeps, offsets } = layout.passes[block.pass];
    const length = Math.max(0, block.available - sweeps[trial]);
    const start = Math.min(block.start, length);
    const count = Math.min(block.samples, length - start);
    if (count === 0 && !block.last) return;
    const beforeMs = performance.now();
    const lane = LANE_CODES[outputLane];
    const offset = offsets[trial];
    if (outputLane === 'f32' && offset > 0) {
      // The kernel takes the offset off integers only.
      const raised = new Float32Array(memory.buffer, row * outputStride, count);
      for (let t = 0; t < count; t++) raised[t] -= offset;
    }
    const sum = kernels.toFloats(lane, hasSmallSums, row * outputStride, floats, count, offset);
    const samples = new Float32Array(memory.buffer, floats, count);
    for (const sink of sinks) sink.write({ trial: trials[trial], start, samples, sum, last: block.last });
    seconds.output += (performance.now() - beforeMs) / 1000;
  };

  return {
    seconds,
    tasksOf: ({ block, firstTrial, endTrial }) =>
      Array.from({ length: endTrial - firstTrial }, (_, row) => () => write(block, firstTrial + row, row)),
  };
});
