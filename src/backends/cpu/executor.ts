import { LANE_BYTES, SIGNED_OFFSET } from '../../algorithms/lanes.js';
import { bytesPerSpectrum, SAMPLE_BITS } from '../../spectra.js';
import type { TrialSink } from '../consumer.js';
import { type Kernels, lanePairCode } from './kernels.js';
import type { Layout, Task, ThreadSpace } from './layout.js';
import type { BankBlock, Step, UnpackStep } from './steps.js';
import { TrialWriter } from './trial-writer.js';

export type StepSeconds = Record<'unpack' | 'sum' | 'convert' | 'output', number>;

/** One thread's part in a job. */
export class Executor {
  readonly seconds: StepSeconds = { unpack: 0, sum: 0, convert: 0, output: 0 };
  private readonly writer: TrialWriter;
  private clockMs = 0;

  constructor(
    private readonly kernels: Kernels,
    memory: ArrayBufferLike,
    private readonly layout: Layout,
    private readonly space: ThreadSpace,
    sinks: readonly TrialSink[],
  ) {
    this.writer = new TrialWriter(kernels, memory, space.floats, sinks, (step) => this.charge(step));
  }

  /** The same list on every thread, longest first, so that they finish together. */
  tasksOf(step: Step): (() => void)[] {
    this.clockMs = performance.now();
    if (step.kind === 'unpack') {
      const { samples, taskColumns } = this.layout;
      const columns = samples.channels * samples.ifs;
      return Array.from({ length: Math.ceil(columns / taskColumns) }, (_, task) => () => {
        this.unpack(step, task * taskColumns, Math.min(taskColumns, columns - task * taskColumns));
      });
    }
    return step.blocks
      .flatMap((block) => this.layout.passes[block.pass].tasks.map((task) => ({ block, task })))
      .sort((a, b) => b.task.work * b.block.samples - a.task.work * a.block.samples)
      .map(({ block, task }) => () => {
        this.sum(block, task);
        this.write(block, task);
      });
  }

  private unpack({ chunk, updates }: UnpackStep, firstColumn: number, columns: number): void {
    const { banks, samples: format } = this.layout;
    for (const [index, bank] of banks.entries()) {
      const { keepFrom, keepBytes, offset, parentOffset, samples } = updates[index];
      const rows = bank.address + firstColumn * bank.stride;
      if (keepBytes > 0) this.kernels.slide(rows, bank.stride, columns, keepFrom, keepBytes);
      if (bank.parent === undefined) {
        const bits = SAMPLE_BITS[format.sampleType];
        const flip = format.sampleType === 'i8' ? SIGNED_OFFSET : 0;
        const from = chunk + (firstColumn * bits) / 8;
        this.kernels.turnCorner(
          bits,
          flip,
          from,
          bytesPerSpectrum(format),
          samples,
          columns,
          rows + offset,
          bank.stride,
          this.space.scratch,
        );
      } else {
        const parent = banks[bank.parent];
        const from = parent.address + firstColumn * parent.stride + parentOffset;
        const factor = bank.downsample / parent.downsample;
        this.kernels.scrunch(
          lanePairCode(parent.lane, bank.lane),
          factor,
          from,
          parent.stride,
          rows + offset,
          bank.stride,
          columns,
          samples,
        );
      }
    }
    this.charge('unpack');
  }

  private sum(block: BankBlock, { program, programEnd }: Task): void {
    const { bank, tileSamples, outputLane, channelOffset } = this.layout.passes[block.pass];
    const inputBytes = LANE_BYTES[this.layout.banks[bank].lane];
    for (let t = 0; t < block.samples; t += tileSamples) {
      const input = block.input + t * inputBytes;
      const output = this.space.output + t * LANE_BYTES[outputLane];
      const samples = Math.min(tileSamples, block.samples - t);
      this.kernels.runProgram(program, programEnd, input, this.space.scratch, output, samples, channelOffset);
    }
    this.charge('sum');
  }

  private write(block: BankBlock, task: Task): void {
    const pass = this.layout.passes[block.pass];
    for (let trial = task.firstTrial; trial < task.endTrial; trial++) {
      this.writer.write(
        pass,
        block,
        trial,
        this.space.output + (trial - task.firstTrial) * pass.outputStride,
      );
    }
  }

  /** Counts the time since the last charge towards `step`. */
  private charge(step: keyof StepSeconds): void {
    const nowMs = performance.now();
    this.seconds[step] += (nowMs - this.clockMs) / 1000;
    this.clockMs = nowMs;
  }
}
