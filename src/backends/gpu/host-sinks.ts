import { largest } from '../../numbers.js';
import { compiledModule } from '../../package.js';
import { compileKernels, createMemory, growMemory } from '../../wasm.js';
import type { Job } from '../backend.js';
import { type Consumer, deliver } from '../consumer.js';
import { rowStrideFor } from '../cpu/kernels.js';
import type { Report } from '../cpu/messages.js';
import { Pool } from '../cpu/pool.js';
import { sumRangeOf } from '../cpu/trial-writer.js';
import type { DeviceContext, DeviceSink } from './device-sink.js';
import type { Layout } from './layout.js';
import type { SinkLayout, SinkRequest } from './sink-worker.js';

/** More threads than this wait for the copy from the device, or for the disk. */
const MOST_THREADS = 8;

/** Threads that round the sums read back to float32 and write them to the consumers' sinks. They serve job after job. */
export class HostSinks {
  readonly threads: number;
  /** [thread] about the job so far. */
  reports: readonly Report[] = [];
  private pool?: Pool<SinkRequest>;
  private memory?: WebAssembly.Memory;

  constructor(threads: number) {
    this.threads = Math.min(threads, MOST_THREADS);
  }

  /** Returns what makes each device's end of the sinks. */
  async start(
    job: Job,
    layout: Layout,
    consumers: readonly Consumer[],
  ): Promise<(context: DeviceContext) => DeviceSink> {
    if (this.pool?.hasCrashed) await this.close();
    this.pool ??= new Pool(this.threads, compiledModule('backends/gpu/sink-worker.js'));
    const sinkLayout = sinkLayoutOf(job, layout);
    const bytes = sinkLayout.floats + this.threads * sinkLayout.floatsStride;
    this.memory ??= createMemory(bytes);
    const { pool, memory } = this;
    growMemory(memory, bytes);
    this.reports = await pool.ask({
      kind: 'start',
      kernels: compileKernels('dedisperse'),
      memory,
      layout: sinkLayout,
      consumers: consumers.map(({ module, config }) => ({ module, config })),
    });
    return ({ recorder, deliveries }) => ({
      write: ({ firstTrial, endTrial }, block, output) => {
        const outputBytes = (endTrial - firstTrial) * layout.passes[block.pass].outputStride;
        const readBack = recorder.read(output, outputBytes, layout.outputBytes);
        return deliveries.deliver(async () => {
          await readBack((data) => new Uint8Array(memory.buffer).set(new Uint8Array(data)));
          this.reports = await pool.ask({ kind: 'write', block, firstTrial, endTrial }, deliveries.signal);
          for (const { messages } of this.reports) await deliver(consumers, messages);
        });
      },
    });
  }

  async close(): Promise<void> {
    await this.pool?.close();
    this.pool = undefined;
  }
}

function sinkLayoutOf(job: Job, layout: Layout): SinkLayout {
  const passes = layout.passes.map(({ outputLane, outputStride, trials, sweeps }, pass) => ({
    outputLane,
    outputStride,
    trials,
    sweeps,
    ...sumRangeOf(job.passes[pass], job.layout.sampleType),
  }));
  return {
    passes,
    floats: rowStrideFor(layout.outputBytes),
    floatsStride: rowStrideFor(4 * largest(layout.blockSamples)),
  };
}
