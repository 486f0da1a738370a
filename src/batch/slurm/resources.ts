import type { Observation } from '../../input/observation.js';
import { silentLog } from '../../log.js';
import type { Config } from '../../run/config.js';
import { estimateRun } from '../../run/run.js';
import { memoryLimitOf } from '../../run-plan/memory.js';

/** A CPU for each this many output samples, which are some seconds of its work. */
const SAMPLES_PER_CPU = 1e9;
/** Small tasks start sooner, and a survey has files enough to keep the cluster busy. */
const MOST_CPUS = 8;
/** Slurm kills a task that passes its memory, so the estimate gets a margin. */
const MEMORY_MARGIN = 1.25;
const MEMORY_STEP_MEBIBYTES = 128;

/** What one task needs for the most demanding of the observations that it is shown. */
export class TaskResources {
  cpus = 1;
  private memoryBytes = 0;
  /** The longest observation yet of each set-up. Estimating takes a while, and a survey has few set-ups. */
  private readonly longest = new Map<string, number>();

  constructor(
    private readonly config: Config,
    private readonly cpusOfLargestNode: number,
  ) {}

  async include(observation: Observation): Promise<void> {
    const { layout, frequenciesMhz, tsampSeconds, spectra = 0 } = observation;
    const setup = JSON.stringify([layout, frequenciesMhz[0], frequenciesMhz.at(-1), tsampSeconds]);
    if (spectra <= (this.longest.get(setup) ?? -1)) return;
    const mostCpus = this.config.askedThreads ?? Math.min(MOST_CPUS, this.cpusOfLargestNode);
    const { trials, memoryBytes } = await estimateRun(observation, {
      ...this.config,
      // Another observation may raise the number of threads, and the limits of the login node do not matter.
      threads: mostCpus,
      memoryLimit: memoryLimitOf(this.config.memoryBytes ?? Number.MAX_SAFE_INTEGER),
      log: silentLog,
    });
    const samples = trials.reduce((total, { downsample }) => total + spectra / downsample, 0);
    const cpus = this.config.askedThreads ?? Math.min(mostCpus, Math.ceil(samples / SAMPLES_PER_CPU));
    this.cpus = Math.max(this.cpus, cpus);
    this.memoryBytes = Math.max(this.memoryBytes, memoryBytes);
    this.longest.set(setup, spectra);
  }

  get memoryMebibytes(): number {
    const bytes = this.config.memoryBytes ?? MEMORY_MARGIN * this.memoryBytes;
    return Math.ceil(bytes / 2 ** 20 / MEMORY_STEP_MEBIBYTES) * MEMORY_STEP_MEBIBYTES;
  }
}
