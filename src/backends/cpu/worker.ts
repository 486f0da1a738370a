import { LANE_BYTES, SIGNED_OFFSET } from '../../algorithms/lanes.js';
import { largest } from '../../numbers.js';
import { bytesPerSpectrum, SAMPLE_BITS } from '../../spectra.js';
import { compileKernels, instantiateKernels } from '../../wasm.js';
import type { TaskHandler, ThreadContext } from '../../workers/pool.js';
import { type Kernels, lanePairCode } from '../kernels.js';
import { createSinkWriters, type SinkSpec } from '../sink.js';
import { stopwatch, TrialWriter } from '../trial-writer.js';
import type { CpuLayout } from './layout.js';
import type { SumTask, UnpackTask } from './steps.js';

export interface CpuWorkerConfig {
  readonly layout: CpuLayout;
  /** The address of the job's allocation. */
  readonly base: number;
  readonly sinks: readonly SinkSpec[];
  readonly stepSeconds: Float64Array;
  /** [pass][trial of the pass] the blocks that it has had, if it is the first of a turn. */
  readonly turns: readonly Int32Array[];
  /** [0] is 1 once the job has failed. */
  readonly isStopped: Int32Array;
}

/** How often a thread that waits for its turn looks whether the job has failed. */
const WAIT_MS = 50;
/** Of a task. Each takes a lock that all threads share, so a large group's trials take turns several at a time. */
const MOST_TURNS = 32;

/** A task's result is [sink] what its writer drained. */
export async function createTaskHandler(
  { layout, base, ...config }: CpuWorkerConfig,
  { thread, memory }: ThreadContext,
): Promise<TaskHandler<UnpackTask | SumTask, unknown[]>> {
  const { histories, samples: format } = layout;
  const kernels = instantiateKernels<Kernels>(compileKernels('dedisperse'), memory);
  const writers = await createSinkWriters(config.sinks);
  const charge = stopwatch(config.stepSeconds, thread);
  const scratch = base + layout.threads[thread].scratch;
  const output = base + layout.threads[thread].output;
  const blockSamples = largest(layout.passes.map((pass) => pass.blockSamples));
  const writer = new TrialWriter(
    kernels,
    memory,
    base + layout.threads[thread].floats,
    blockSamples,
    writers,
    charge,
  );

  function unpack({ chunk, updates, firstColumn }: UnpackTask): unknown[] {
    const columns = Math.min(layout.taskColumns, format.channels * format.ifs - firstColumn);
    for (const [index, history] of histories.entries()) {
      const { keepFrom, keepBytes, offset, parentOffset, samples } = updates[index];
      const rows = base + history.address + firstColumn * history.stride;
      const to = rows + offset;
      if (keepBytes > 0) kernels.slide(rows, history.stride, columns, keepFrom, keepBytes);
      if (history.parent === undefined) {
        const bits = SAMPLE_BITS[format.sampleType];
        const flip = format.sampleType === 'i8' ? SIGNED_OFFSET : 0;
        const from = chunk + (firstColumn * bits) / 8;
        const fromStride = bytesPerSpectrum(format);
        kernels.turnCorner(bits, flip, from, fromStride, samples, columns, to, history.stride, scratch);
      } else {
        const parent = histories[history.parent];
        const from = base + parent.address + firstColumn * parent.stride + parentOffset;
        const lanes = lanePairCode(parent.lane, history.lane);
        const factor = history.downsample / parent.downsample;
        kernels.scrunch(lanes, factor, from, parent.stride, to, history.stride, columns, samples);
      }
    }
    charge('unpack');
    return [];
  }

  function sum({ block, input, group, turn, remainders }: SumTask): unknown[] {
    const pass = layout.passes[block.pass];
    const { firstTrial, endTrial, program, programEnd } = pass.groups[group];
    for (let t = 0; t < block.samples; t += pass.tileSamples) {
      const from = base + input + t * LANE_BYTES[histories[pass.history].lane];
      const to = output + t * LANE_BYTES[pass.outputLane];
      const samples = Math.min(pass.tileSamples, block.samples - t);
      kernels.runProgram(base + program, base + programEnd, from, scratch, to, samples, pass.channelOffset);
    }
    charge('sum');
    const turns = config.turns[block.pass];
    const turnTrials = Math.ceil((endTrial - firstTrial) / MOST_TURNS);
    for (let first = firstTrial; first < endTrial; first += turnTrials) {
      // A trial's blocks are summed at once and written in order. Tasks start in order, so the wait is short.
      for (let had = Atomics.load(turns, first); had < turn; had = Atomics.load(turns, first)) {
        if (Atomics.load(config.isStopped, 0)) return [];
        Atomics.wait(turns, first, had, WAIT_MS);
        charge();
      }
      for (let trial = first; trial < Math.min(endTrial, first + turnTrials); trial++)
        writer.write(pass, block, trial, output + (trial - firstTrial) * pass.outputStride, remainders);
      charge('output');
      Atomics.store(turns, first, turn + 1);
      Atomics.notify(turns, first);
    }
    return writers.map((writer) => writer.drain?.());
  }

  return (task) => {
    charge();
    return 'block' in task ? sum(task) : unpack(task);
  };
}
