import { significant } from '../../numbers.js';
import { bytesPerSpectrum, memorySource, type SampleLayout, type SpectrumSource } from '../../spectra.js';
import { WorkerPool } from '../../workers/pool.js';
import type { Backend, Job } from '../backend.js';
import { createCpuBackend } from '../cpu/backend.js';
import { GpuError } from './adapters.js';
import { GpuBackend } from './backend.js';
import type { Gpu } from './gpu.js';
import { firstFault, randomSpectra, seriesOfRandom, testJobOf } from './self-test.js';
import { DEFAULT_SETTINGS, SETTING_VALUES, type Settings, withinLimits } from './settings.js';

/** The data are lengthened until a run takes this long. */
const TIMED_SECONDS = 0.5;
const FEWEST_SPECTRA = 1024;
const MOST_SPECTRA = 2 ** 22;
const NOISE_BYTES = 2 ** 24;
/** A smaller gain may be chance. */
const WORTHWHILE_SHARE = 0.97;

/** Settings that were tried: how long they took, or what was wrong with them. */
export type Attempt = { readonly settings: Settings } & (
  | { readonly seconds: number }
  | { readonly fault: string }
);

export interface TuneControl {
  /** No new settings are tried after this long. */
  readonly maxSeconds: number;
  readonly threads: number;
  readonly signal?: AbortSignal;
  onAttempt(attempt: Attempt): void;
}

export interface Tuning {
  readonly settings: Settings;
  /** How many of this machine's CPU cores do the sums as fast. */
  readonly cores: number;
}

/** The fastest settings found for the job's sums, among those that pass its self-test. It closes the device. */
export async function tune(gpu: Gpu, job: Job, control: TuneControl): Promise<Tuning> {
  const endMs = performance.now() + 1000 * control.maxSeconds;
  const testJob = testJobOf(job);
  const pool = new WorkerPool(control.threads);
  const cpu = createCpuBackend(pool);
  const expected = await seriesOfRandom(cpu, testJob);
  let settings = DEFAULT_SETTINGS;
  const backend = new GpuBackend({ gpus: [gpu], pool, settingsFor: () => settings });
  let spectra: number | undefined;

  const secondsFor = async (count: number, timedBackend: Backend = backend): Promise<number> => {
    const timed = { ...job, spectra: count };
    const source = noiseSource(job.layout, count);
    // This lays the job out, which is not to be timed.
    timedBackend.memoryNeededBytes(timed);
    const times: number[] = [];
    // The first run may have kernels to compile.
    for (const each of [source(), source()]) {
      const startMs = performance.now();
      await timedBackend.run(timed, each, [], { signal: control.signal });
      times.push((performance.now() - startMs) / 1000);
    }
    return Math.min(...times);
  };
  const attempt = async (): Promise<Attempt> => {
    // A back end lays each job out once, so new settings need a new one.
    const fault = await firstFault(backend.selfTestBackends({ ...job })[0], testJob, expected);
    if (fault) return { settings, fault };
    if (spectra !== undefined) return { settings, seconds: await secondsFor(spectra) };
    const longest = Math.min(job.spectra ?? Infinity, MOST_SPECTRA);
    for (spectra = Math.min(FEWEST_SPECTRA, longest); ; spectra = Math.min(2 * spectra, longest)) {
      const seconds = await secondsFor(spectra);
      if (seconds >= TIMED_SECONDS || spectra === longest) return { settings, seconds };
    }
  };

  const seconds = new Map<Settings, number>();
  const secondsWith = async (candidate: Settings): Promise<number> => {
    settings = candidate;
    const outcome = await attempt().catch((error): Attempt => {
      if (!(error instanceof GpuError)) throw error;
      return { settings, fault: error.message };
    });
    control.onAttempt(outcome);
    if ('seconds' in outcome) seconds.set(candidate, outcome.seconds);
    return seconds.get(candidate) ?? Infinity;
  };

  try {
    const identityOf = (candidate: Settings): string => JSON.stringify(withinLimits(candidate, gpu.limits));
    const best = await descend(identityOf, secondsWith, () => performance.now() > endMs);
    if (!best || spectra === undefined)
      throw gpu.failure('no settings gave the right sums; use --backend cpu');
    const coreSeconds = pool.threads * (await secondsFor(spectra, cpu));
    return { settings: best, cores: significant(coreSeconds / (seconds.get(best) as number), 2) };
  } finally {
    await Promise.all([backend.close(), pool.close()]);
  }
}

/**
 * Varies one setting at a time, and keeps each gain. Settings with the same `identityOf` are timed once, and those
 * that take for ever are never chosen.
 */
export async function descend(
  identityOf: (settings: Settings) => string,
  secondsOf: (settings: Settings) => Promise<number>,
  isOutOfTime: () => boolean,
): Promise<Settings | undefined> {
  let best = { settings: DEFAULT_SETTINGS, seconds: await secondsOf(DEFAULT_SETTINGS) };
  const tried = new Set([identityOf(best.settings)]);
  for (const [name, values] of Object.entries(SETTING_VALUES)) {
    for (const value of values) {
      const settings = { ...best.settings, [name]: value };
      if (isOutOfTime() || tried.has(identityOf(settings))) continue;
      tried.add(identityOf(settings));
      const seconds = await secondsOf(settings);
      if (seconds < WORTHWHILE_SHARE * best.seconds) best = { settings, seconds };
    }
  }
  return best.seconds < Infinity ? best.settings : undefined;
}

/** Returns what opens it. The same noise comes again and again. */
function noiseSource(layout: SampleLayout, spectra: number): () => SpectrumSource {
  const spectrumBytes = bytesPerSpectrum(layout);
  const noise = randomSpectra(layout, Math.min(spectra, Math.ceil(NOISE_BYTES / spectrumBytes)));
  return () => memorySource(layout, noise, { first: 0, end: spectra });
}
