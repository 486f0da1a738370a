// Packed samples are uploaded once. The device unpacks them into a ring for each channel (history.ts), sums them in the
// narrowest lanes that cannot overflow (sums.ts), and searches the sums. Time series come back in those lanes, and the
// pool's threads write them while the next are copied (host-sinks.ts). Several results are on their way at once.
import type { SpectrumSource } from '../../spectra.js';
import { THREAD_BYTES, type WorkerPool } from '../../workers/pool.js';
import type { Backend, Job, RunControl, RunStatistics } from '../backend.js';
import type { Sink } from '../sink.js';
import { describeAdapter } from './adapters.js';
import { loadDeviceSink, ResultQueue } from './device-sink.js';
import type { Gpu } from './gpu.js';
import { DeviceHistories } from './history.js';
import { HostSinks } from './host-sinks.js';
import { type ForcedKernel, type GpuLayout, type GpuTask, layOut, RESULTS_IN_FLIGHT } from './layout.js';
import { Recorder } from './recorder.js';
import { DEFAULT_SETTINGS, OVERREAD_BYTES, type Settings, withinLimits } from './settings.js';
import { type DeviceJob, stream } from './stream.js';
import { Sums } from './sums.js';
import { GENERAL_KERNELS } from './table.js';

export interface GpuBackendOptions {
  /** The back end closes them. */
  readonly gpus: readonly Gpu[];
  /** For the sinks that run on the host. */
  readonly pool: WorkerPool;
  readonly settingsFor?: (gpu: Gpu, job: Job) => Settings | undefined;
  readonly forced?: ForcedKernel;
}

/** WebGPU on one or more devices, each of which gets all the input and some of the trials. */
export class GpuBackend implements Backend {
  readonly kind = 'gpu';
  readonly description: string;
  /** A job is sized before it is run, and laying it out takes a while. */
  private readonly layouts = new WeakMap<Job, GpuLayout>();

  constructor(private readonly options: GpuBackendOptions) {
    this.description = `WebGPU on ${options.gpus.map((gpu) => describeAdapter(gpu.adapter)).join(' and ')}`;
  }

  memoryNeededBytes(job: Job): number {
    return this.layoutOf(job).bytes + this.options.pool.threads * THREAD_BYTES;
  }

  async run(
    job: Job,
    source: SpectrumSource,
    sinks: readonly Sink[],
    { signal, onProgress }: RunControl = {},
  ): Promise<RunStatistics> {
    const layout = this.layoutOf(job);
    // Only the host adds remainders.
    const onHost = sinks.filter((sink) => !sink.deviceModule || job.remainders);
    const onDevice = await Promise.all(
      sinks.flatMap((sink) =>
        sink.deviceModule && !onHost.includes(sink)
          ? [loadDeviceSink(sink.deviceModule).then((module) => ({ module, sink }))]
          : [],
      ),
    );
    const results = new ResultQueue(RESULTS_IN_FLIGHT * this.options.gpus.length, signal);
    const recorders = this.options.gpus.map((gpu) => new Recorder(gpu));
    const hostSinks = onHost.length > 0 ? new HostSinks(this.options.pool, job, layout, onHost) : undefined;
    try {
      const devices = recorders.map((recorder, device): DeviceJob => {
        const tasks = layout.passes.flatMap((pass) => pass.tasks).filter((task) => task.device === device);
        const histories = new DeviceHistories(recorder, layout);
        const context = { recorder, layout, tasks, results };
        const deviceSinks = onDevice.map(({ module, sink }) => module.createDeviceSink(sink, context));
        if (hostSinks) deviceSinks.push(hostSinks.deviceSink(context));
        return { recorder, histories, sums: new Sums(recorder, layout, histories, tasks), deviceSinks };
      });
      // A device without the memory fails here, before any input is used up.
      await Promise.all(recorders.map((recorder) => recorder.finished()));
      const { spectra, readSeconds } = await stream(job, layout, devices, source, sinks, results, onProgress);
      return { spectra, ...(await statisticsOf(recorders, { read: readSeconds, ...hostSinks?.seconds })) };
    } finally {
      await results.abandon();
      hostSinks?.close();
      for (const recorder of recorders) recorder.destroy();
      // An error of this job that nothing waited for must not fail the next.
      await Promise.allSettled(recorders.map(({ gpu }) => gpu.confirm()));
    }
  }

  async close(): Promise<void> {
    for (const gpu of this.options.gpus) gpu.close();
  }

  /** The same for jobs that run the same kernels on the same lanes, however long their input. */
  shapeOf(job: Job): string {
    const { samples, passes, settings } = this.layoutOf(job);
    const kernelsOf = (tasks: readonly GpuTask[]): string[] =>
      tasks.flatMap(({ device, launches }) =>
        launches.map(({ stage, kernel }) => `${device} ${stage} ${kernel}`),
      );
    const shapes = passes.map(({ lanes, tasks }, pass) => [
      job.passes[pass].downsample,
      lanes,
      [...new Set(kernelsOf(tasks))].sort(),
    ]);
    return JSON.stringify([samples, settings, shapes]);
  }

  /**
   * [device] back ends for the self-test of `job`. Its small job may call for other kernels than `job` does, so after
   * the first, each forces one of `job`'s kernels in the same stages. They need no closing.
   */
  selfTestBackends(job: Job): Backend[][] {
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
      return [undefined, ...forcings].map((forced) => new GpuBackend({ ...options, forced }));
    });
  }

  private layoutOf(job: Job): GpuLayout {
    const known = this.layouts.get(job);
    if (known) return known;
    const { gpus, settingsFor, forced } = this.options;
    const layout = layOut(
      { ...job, memoryBytes: job.memoryBytes - this.options.pool.threads * THREAD_BYTES },
      gpus.map((gpu) => withinLimits(settingsFor?.(gpu, job) ?? DEFAULT_SETTINGS, gpu.limits)),
      Math.min(...gpus.map((gpu) => gpu.limits.bufferBytes)) - OVERREAD_BYTES,
      forced,
    );
    this.layouts.set(job, layout);
    return layout;
  }
}

async function statisticsOf(recorders: readonly Recorder[], onHost: Record<string, number>) {
  const stepSeconds = { ...onHost };
  const transferredBytes = { uploaded: 0, readBack: 0 };
  for (const recorder of recorders) {
    for (const [step, seconds] of Object.entries(await recorder.timer.totals(recorder.outsidePass()))) {
      stepSeconds[step] = (stepSeconds[step] ?? 0) + seconds;
    }
    transferredBytes.uploaded += recorder.transferredBytes.uploaded;
    transferredBytes.readBack += recorder.transferredBytes.readBack;
  }
  return { stepSeconds, transferredBytes };
}
