import { awaitedLater } from '../../abort.js';
import { largest } from '../../numbers.js';
import { compiledModule } from '../../package.js';
import { copyBytes } from '../../wasm.js';
import type { TaskRunner, WorkerPool } from '../../workers/pool.js';
import type { Job } from '../backend.js';
import type { PassBlock } from '../blocks.js';
import { rowStrideFor } from '../kernels.js';
import { type BlockRemainders, JobRemainders } from '../remainders.js';
import { deliver, type Sink, sinkSpecs } from '../sink.js';
import { sharedStepSeconds, sumRangeOf, TrialWriter, totalStepSeconds } from '../trial-writer.js';
import type { DeviceContext, DeviceSink } from './device-sink.js';
import type { GpuLayout } from './layout.js';
import type { ReadBack } from './recorder.js';
import type { SinkWorkerConfig, WriteTask } from './sink-worker.js';

const TRIALS_PER_TASK = 8;

/** For sinks with no device module: the sums are read back, and the pool's threads write them. */
export class HostSinks {
  private readonly stepSeconds: Float64Array;
  /** Of two buffers of sums, one being copied from the device while the other is written. The threads' rows follow. */
  private readonly address: number;
  private readonly sumsBytes: number;
  /** [buffer] settles once its sums are written. */
  private readonly written = [Promise.resolve(), Promise.resolve()];
  private turn = 0;
  private isClosed = false;
  private readonly runner: TaskRunner<WriteTask, unknown[]>;
  private readonly remainders: JobRemainders;
  /** The block whose tasks are being written. */
  private current?: { readonly block: PassBlock; readonly remainders?: BlockRemainders };

  constructor(
    private readonly pool: WorkerPool,
    job: Job,
    layout: GpuLayout,
    private readonly sinks: readonly Sink[],
  ) {
    this.sumsBytes = rowStrideFor(layout.outputBytes);
    const blockSamples = largest(layout.blockSamples);
    const floatsBytes = TrialWriter.bytesFor(blockSamples);
    this.remainders = new JobRemainders(job, pool.memory);
    this.address = pool.memory.allocate(2 * this.sumsBytes + pool.threads * floatsBytes);
    this.stepSeconds = sharedStepSeconds(pool.threads);
    this.runner = pool.open<SinkWorkerConfig, WriteTask, unknown[]>(
      compiledModule('backends/gpu/sink-worker.js'),
      {
        passes: layout.passes.map(({ outputLane, outputStride, trials, sweeps }, pass) => ({
          outputLane,
          outputStride,
          trials,
          sweeps,
          ...sumRangeOf(job.passes[pass], job.layout.sampleType),
        })),
        floats: Array.from(
          { length: pool.threads },
          (_, thread) => this.address + 2 * this.sumsBytes + thread * floatsBytes,
        ),
        blockSamples,
        sinks: sinkSpecs(sinks),
        stepSeconds: this.stepSeconds,
      },
    );
  }

  get seconds(): Record<string, number> {
    return { output: totalStepSeconds(this.stepSeconds).output };
  }

  deviceSink({ recorder, layout, results }: DeviceContext): DeviceSink {
    return {
      write: ({ firstTrial, endTrial }, block, output) => {
        const { outputStride, sweeps } = layout.passes[block.pass];
        const readBack = recorder.read(output, (endTrial - firstTrial) * outputStride, layout.outputBytes);
        const { address, copied, release } = this.copy(readBack);
        const tasks: WriteTask[] = [];
        for (let trial = firstTrial; trial < endTrial; trial += TRIALS_PER_TASK) {
          const sums = address + (trial - firstTrial) * outputStride;
          tasks.push({
            block,
            firstTrial: trial,
            endTrial: Math.min(endTrial, trial + TRIALS_PER_TASK),
            sums,
          });
        }
        return results.enqueueResult(async () => {
          await copied;
          if (this.current?.block !== block) {
            this.remainders.release(this.current?.remainders);
            this.current = { block, remainders: this.remainders.of(block, sweeps) };
          }
          const { remainders } = this.current;
          const corrected = tasks.map((task) => ({ ...task, remainders }));
          const drained = await this.runner.runAll(corrected, results.signal);
          release();
          await deliver(this.sinks, drained);
        });
      },
    };
  }

  /** Copies a result to the next buffer as soon as that is free. */
  private copy(readBack: ReadBack): { address: number; copied: Promise<void>; release(): void } {
    this.turn = 1 - this.turn;
    const address = this.address + this.turn * this.sumsBytes;
    const copied = this.written[this.turn].then(() =>
      readBack((data) => {
        // After a failure, the memory may be another job's by now.
        if (!this.isClosed) copyBytes(new Uint8Array(data), new Uint8Array(this.pool.memory.buffer), address);
      }),
    );
    let release = (): void => {};
    this.written[this.turn] = new Promise((resolve) => {
      release = resolve;
    });
    return { address, copied: awaitedLater(copied), release };
  }

  close(): void {
    this.isClosed = true;
    this.runner.close();
    this.remainders.close();
    this.pool.memory.free(this.address);
  }
}
