import type { Schedule } from '../algorithms/schedule.js';
import type { SampleLayout, SpectrumSource } from '../spectra.js';
import type { RemainderLog } from './remainders.js';
import type { Sink } from './sink.js';

export interface JobPass {
  /** Input samples added into one before the first stage. */
  readonly downsample: number;
  /** Its first stage names columns of the spectrum, `if × channels + channel`. */
  readonly schedule: Schedule;
  /** [row of the last stage] the number under which sinks know that trial. */
  readonly trials: Int32Array;
  /**
   * How many of its samples it leaves out at each end of the input; its series count from the first that is left. The
   * source must tell its length before it gives those at the end.
   */
  readonly trimSamples?: number;
}

/** Sums to do. A job knows nothing of frequencies or DMs. */
export interface Job {
  readonly layout: SampleLayout;
  readonly passes: readonly JobPass[];
  /** The input's length, where known. It only sizes buffers. */
  readonly spectra?: number;
  /** What the back end's own buffers may take. It takes less where more would not be faster. */
  readonly memoryBytes: number;
  /** What the rest of the process takes. */
  readonly otherBytes?: number;
  /** At most this many spectra are read, or gathered for any pass, at a time. It changes no result. */
  readonly blockSpectra?: number;
  /** What is to be added to the input's integers. */
  readonly remainders?: RemainderLog;
  /** The input has this many spectra before the one from which `remainders` counts. */
  readonly paddingSpectra?: number;
}

export interface RunControl {
  readonly signal?: AbortSignal;
  readonly onProgress?: (spectraDone: number) => void;
}

export interface RunStatistics {
  readonly spectra: number;
  /** Seconds in each step, such as `read`, `unpack`, `sum` and `output`, added over threads. */
  readonly stepSeconds: Readonly<Record<string, number>>;
  /** For a device with memory of its own. */
  readonly transferredBytes?: { readonly uploaded: number; readonly readBack: number };
}

/**
 * Runs any job. With N input spectra, a trial gets `floor(N / downsample)` less its sweep samples, or none.
 * Integers are summed exactly and rounded to float32 once, unless a stage's lane is `f32`.
 */
export interface Backend {
  readonly kind: 'cpu' | 'gpu' | 'reference';
  /** For people, such as `CPU, 2 threads`. */
  readonly description: string;
  /** The host memory that the job's buffers will take: over `job.memoryBytes` only if it cannot do with less. */
  memoryNeededBytes(job: Job): number;
  /** One job at a time. When it settles, no sink is at work any more. It does not close the source. */
  run(job: Job, source: SpectrumSource, sinks: readonly Sink[], control?: RunControl): Promise<RunStatistics>;
  /** Ends threads and lets go of devices. */
  close(): Promise<void>;
}
