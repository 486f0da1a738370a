import { LANE_BYTES, type Lane, SIGNED_OFFSET } from '../algorithms/lanes.js';
import { summedChannels } from '../algorithms/schedule.js';
import { largest } from '../numbers.js';
import { SAMPLE_BITS, type SampleType } from '../spectra.js';
import type { JobPass } from './backend.js';
import type { PassBlock } from './blocks.js';
import { type Kernels, LANE_CODES, rowStrideFor } from './kernels.js';
import type { BlockRemainders } from './remainders.js';
import type { SinkWriter } from './sink.js';

interface SumRange {
  /** No sum is above 2²⁴. */
  readonly hasSmallSums: boolean;
  /** What each input row is raised by to make it unsigned. */
  readonly channelOffset: number;
  /** [trial of the pass] what that raises its sums by. */
  readonly offsets: Float64Array;
}

/** How the finished sums of a pass lie in memory. */
export interface PassSums extends SumRange {
  readonly outputLane: Lane;
  readonly outputStride: number;
  /** [trial of the pass], like the next. */
  readonly trials: Int32Array;
  readonly sweeps: Float64Array;
}

export function sumRangeOf({ schedule, downsample }: JobPass, sampleType: SampleType): SumRange {
  const summed = summedChannels(schedule)[schedule.stages.length - 1];
  const channelOffset = sampleType === 'i8' ? SIGNED_OFFSET * downsample : 0;
  return {
    hasSmallSums: largest(summed) * downsample * (2 ** SAMPLE_BITS[sampleType] - 1) <= 2 ** 24,
    channelOffset,
    offsets: summed.map((count) => channelOffset * count),
  };
}

/** `markSteps` is quicker for sweeps that fit in this. */
const SHAPE_SAMPLES = 2 ** 15;

/** Rounds sums to float32, in a thread's own space at `floats`, and writes them to the sinks. */
export class TrialWriter {
  private readonly takesSums: boolean;

  /** Its space holds a block's floats, a block's steps, which are zero between trials, and a shape. */
  static bytesFor(blockSamples: number): number {
    return 2 * rowStrideFor(4 * blockSamples) + rowStrideFor(4 * SHAPE_SAMPLES);
  }

  constructor(
    private readonly kernels: Kernels,
    private readonly memory: WebAssembly.Memory,
    private readonly floats: number,
    private readonly blockSamples: number,
    private readonly writers: readonly SinkWriter[],
    private readonly charge: (step: TimedStep) => void,
  ) {
    this.takesSums = writers.every((writer) => writer.writeSums);
  }

  /** `row` is the address of the trial's sums for the block. */
  write(pass: PassSums, block: PassBlock, trial: number, row: number, remainders?: BlockRemainders): void {
    const length = Math.max(0, block.available - pass.sweeps[trial]);
    const start = Math.min(block.start, length);
    const count = Math.min(block.samples, length - start);
    if (count === 0 && !block.last) return;
    const { outputLane } = pass;
    const isPlain = pass.hasSmallSums && pass.offsets[trial] === 0 && !remainders;
    if (isPlain && this.takesSums && (outputLane === 'u16' || outputLane === 'u32')) {
      const sampleBytes = LANE_BYTES[outputLane];
      const sums = { trial: pass.trials[trial], start, address: row, sampleBytes, count, last: block.last };
      for (const writer of this.writers) writer.writeSums?.(sums);
      return;
    }
    const lane = LANE_CODES[pass.outputLane];
    const { kernels, floats } = this;
    const offset = pass.offsets[trial];
    let sum: number;
    if (remainders) {
      const steps = this.markSteps(remainders, trial, pass.sweeps[trial], count);
      sum = kernels.toFloatsWithSteps(
        lane,
        pass.hasSmallSums,
        row,
        floats,
        count,
        offset,
        steps,
        remainders.unit,
      );
    } else {
      sum = kernels.toFloats(lane, pass.hasSmallSums, row, floats, count, offset);
    }
    this.charge('convert');
    const samples = new Float32Array(this.memory.buffer, this.floats, count);
    for (const writer of this.writers) {
      writer.write({ trial: pass.trials[trial], start, samples, sum, last: block.last });
    }
    this.charge('output');
  }

  /** Returns their address. */
  private markSteps(remainders: BlockRemainders, trial: number, sweep: number, count: number): number {
    const { list, listEnd, copies, channels } = remainders;
    const stride = rowStrideFor(4 * this.blockSamples);
    const [steps, shape] = [this.floats + stride, this.floats + 2 * stride];
    for (let copy = 0; copy < copies; copy++) {
      const delays = remainders.delays + 4 * (trial * copies + copy) * channels;
      this.kernels.markSteps(list, listEnd, delays, sweep, steps, count, shape, SHAPE_SAMPLES);
    }
    return steps;
  }
}

const TIMED_STEPS = ['unpack', 'sum', 'convert', 'output'] as const;
type TimedStep = (typeof TIMED_STEPS)[number];

/** [thread][step] seconds, which the threads add to. */
export function sharedStepSeconds(threads: number): Float64Array {
  return new Float64Array(new SharedArrayBuffer(8 * threads * TIMED_STEPS.length));
}

export function totalStepSeconds(seconds: Float64Array): Record<TimedStep, number> {
  const totals = { unpack: 0, sum: 0, convert: 0, output: 0 };
  for (const [index, each] of seconds.entries()) totals[TIMED_STEPS[index % TIMED_STEPS.length]] += each;
  return totals;
}

/** Returns what counts the time since its last call towards a step, or with no step, towards none. */
export function stopwatch(seconds: Float64Array, thread: number): (step?: TimedStep) => void {
  let lastMs = 0;
  return (step) => {
    const nowMs = performance.now();
    if (step) seconds[thread * TIMED_STEPS.length + TIMED_STEPS.indexOf(step)] += (nowMs - lastMs) / 1000;
    lastMs = nowMs;
  };
}
