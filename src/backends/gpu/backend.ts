import type { SpectrumSource } from '../../spectra.js';
import type { Backend, Job, RunControl, RunStatistics } from '../backend.js';
import type { Consumer } from '../consumer.js';
import { THREAD_BYTES, totalSeconds } from '../cpu/backend.js';
import { describeAdapter } from './adapters.js';
import { Banks } from './banks.js';
import { Deliveries } from './deliveries.js';
import { type DeviceContext, type DeviceSink, loadDeviceSink } from './device-sink.js';
import type { Gpu } from './gpu.js';
import { HostSinks } from './host-sinks.js';
import { type ForcedKernel, type Layout, layOut, RESULTS_IN_FLIGHT } from './layout.js';
import { Recorder } from './recorder.js';
import { DEFAULT_SETTINGS, type Settings, withinLimits } from './settings.js';
import { type DeviceJob, stream } from './stream.js';
import { Sums } from './sums.js';
import { GENERAL_KERNELS } from './table.js';

export interface GpuBackendOptions {
  /** The back end closes them. */
  readonly gpus: readonly Gpu[];
  /** For the sinks that run on the host. */
  readonly threads: number;
  readonly settingsFor?: (gpu: Gpu, job: Job) => Settings | undefined;
  readonly forced?: ForcedKernel;
}

/** WebGPU on one or more devices, each of which gets all the input and some of the trials. */
export class GpuBackend implements Backend {
  readonly kind = 'gpu';
  readonly description: string;
  /** A job is sized before it is run, and laying it out takes a while. */
  private readonly layouts = new WeakMap<Job, Layout>();

  constructor(
    private readonly options: GpuBackendOptions,
    private readonly hostSinks = new HostSinks(options.threads),
  ) {
    this.description = `WebGPU on ${options.gpus.map((gpu) => describeAdapter(gpu.adapter)).join(' and ')}`;
  }

  memoryNeededBytes(job: Job): number {
    return this.layoutOf(job).bytes + this.hostSinks.threads * THREAD_BYTES;
  }

  async run(
    job: Job,
    source: SpectrumSource,
    consumers: readonly Consumer[],
    { signal, onProgress }: RunControl = {},
  ): Promise<RunStatistics> {
    const layout = this.layoutOf(job);
    const sinkMakers = await this.sinkMakers(job, layout, consumers);
    const deliveries = new Deliveries(RESULTS_IN_FLIGHT * this.options.gpus.length, signal);
    const recorders = this.options.gpus.map((gpu) => new Recorder(gpu));
    try {
      const devices = recorders.map((recorder, device): DeviceJob => {
        const tasks = layout.passes.flatMap((pass) => pass.tasks).filter((task) => task.device === device);
        const banks = new Banks(recorder, layout);
        const sinks = sinkMakers.map((make) => make({ recorder, layout, tasks, deliveries }));
        return { recorder, banks, sums: new Sums(recorder, layout, banks, tasks), sinks };
      });
      // A device without the memory fails here, before any input is used up.
      await Promise.all(recorders.map((recorder) => recorder.finished()));
      const { spectra, readSeconds } = await stream(
        layout,
        devices,
        source,
        consumers,
        deliveries,
        onProgress,
      );
      return { spectra, ...(await this.statistics(recorders, readSeconds)) };
    } finally {
      await deliveries.abandon();
      for (const recorder of recorders) recorder.destroy();
      // An error of this job that nothing waited for must not fail the next.
      await Promise.allSettled(recorders.map(({ gpu }) => gpu.confirm()));
    }
  }

  async close(): Promise<void> {
    await this.hostSinks.close();
    for (const gpu of this.options.gpus) gpu.close();
  }

  /**
   * [device] back ends for a miniature of `job`. That may call for other kernels than `job` does, so after the
   * first, each forces one of those in the same stages. They share what this one holds, and need no closing.
   */
  rehearsals(job: Job): Backend[][] {
    const { passes, settings } = this.layoutOf(job);
    return this.options.gpus.map((gpu, device) => {
      const launches = passes.map(({ tasks }) =>
        tasks.flatMap((task) => (task.device === device ? task.launches : [])),
      );
      const forcings = GENERAL_KERNELS.filter((kernel) =>
        launches.flat().some((each) => each.kernel === kernel),
      ).map(
        (kernel): ForcedKernel =>
          (pass, stage) =>
            launches[pass].some((each) => each.kernel === kernel && each.stage === stage)
              ? kernel
              : undefined,
      );
      const options = { ...this.options, gpus: [gpu], settingsFor: () => settings[device] };
      return [undefined, ...forcings].map((forced) => new GpuBackend({ ...options, forced }, this.hostSinks));
    });
  }

  private layoutOf(job: Job): Layout {
    const known = this.layouts.get(job);
    if (known) return known;
    const { gpus, settingsFor, forced } = this.options;
    const layout = layOut(
      { ...job, memoryBytes: job.memoryBytes - this.hostSinks.threads * THREAD_BYTES },
      gpus.map((gpu) => withinLimits(settingsFor?.(gpu, job) ?? DEFAULT_SETTINGS, gpu.limits)),
      Math.min(...gpus.map((gpu) => gpu.limits.bufferBytes)),
      forced,
    );
    this.layouts.set(job, layout);
    return layout;
  }

  private async sinkMakers(job: Job, layout: Layout, consumers: readonly Consumer[]) {
    const makers: ((context: DeviceContext) => DeviceSink)[] = [];
    for (const consumer of consumers) {
      if (!consumer.deviceModule) continue;
      const { createDeviceSink } = await loadDeviceSink(consumer.deviceModule);
      makers.push((context) => createDeviceSink(consumer, context));
    }
    const onHost = consumers.filter((consumer) => !consumer.deviceModule);
    this.hostSinks.reports = [];
    if (onHost.length > 0) makers.push(await this.hostSinks.start(job, layout, onHost));
    return makers;
  }

  private async statistics(recorders: readonly Recorder[], readSeconds: number) {
    const onDevices = await Promise.all(
      recorders.map(async (recorder) => ({ seconds: await recorder.timer.totals(recorder.outsidePass()) })),
    );
    const total = (way: 'uploaded' | 'readBack'): number =>
      recorders.reduce((bytes, recorder) => bytes + recorder.transferredBytes[way], 0);
    return {
      stepSeconds: { read: readSeconds, ...totalSeconds([...onDevices, ...this.hostSinks.reports]) },
      transferredBytes: { uploaded: total('uploaded'), readBack: total('readBack') },
    };
  }
}
