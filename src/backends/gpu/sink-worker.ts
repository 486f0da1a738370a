import { compileKernels, instantiateKernels } from '../../wasm.js';
import type { TaskHandler, ThreadContext } from '../../workers/pool.js';
import type { PassBlock } from '../blocks.js';
import type { Kernels } from '../kernels.js';
import type { BlockRemainders } from '../remainders.js';
import { createSinkWriters, type SinkSpec } from '../sink.js';
import { type PassSums, stopwatch, TrialWriter } from '../trial-writer.js';

export interface SinkWorkerConfig {
  readonly passes: readonly PassSums[];
  /** [thread] the address of its `TrialWriter`'s space. */
  readonly floats: readonly number[];
  readonly blockSamples: number;
  readonly sinks: readonly SinkSpec[];
  readonly stepSeconds: Float64Array;
}

/** Writes some trials of a block to the sinks. The sums of the first are at the address `sums`. */
export interface WriteTask {
  readonly block: PassBlock;
  readonly firstTrial: number;
  readonly endTrial: number;
  readonly sums: number;
  readonly remainders?: BlockRemainders;
}

/** A task's result is [sink] what its writer drained. */
export async function createTaskHandler(
  config: SinkWorkerConfig,
  { thread, memory }: ThreadContext,
): Promise<TaskHandler<WriteTask, unknown[]>> {
  const kernels = instantiateKernels<Kernels>(compileKernels('dedisperse'), memory);
  const writers = await createSinkWriters(config.sinks);
  const charge = stopwatch(config.stepSeconds, thread);
  const writer = new TrialWriter(
    kernels,
    memory,
    config.floats[thread],
    config.blockSamples,
    writers,
    () => {},
  );
  return ({ block, firstTrial, endTrial, sums, remainders }) => {
    charge();
    const pass = config.passes[block.pass];
    for (let trial = firstTrial, row = sums; trial < endTrial; trial++, row += pass.outputStride) {
      if (pass.outputLane === 'f32' && pass.offsets[trial] > 0) {
        // The kernel takes the offset off integers only.
        const raised = new Float32Array(memory.buffer, row, block.samples);
        for (let t = 0; t < raised.length; t++) raised[t] -= pass.offsets[trial];
      }
      writer.write(pass, block, trial, row, remainders);
    }
    charge('output');
    return writers.map((writer) => writer.drain?.());
  };
}
