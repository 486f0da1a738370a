import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { SampleLayout, SpectrumSource } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import { autoStep, suitsAuto } from './auto/step.js';
import { floatStep, type ZeroDmOptions } from './float-step.js';
import { ignoredChannelsOf } from './ignored-channels.js';
import { type IntervalMask, openIntervalMask } from './interval-mask.js';
import { type CleanOptions, checkCleanOptions, PRESTO_BLOCK_SPECTRA } from './options.js';
import { applyStep, type CleaningStep } from './step.js';
import { CleaningCounts, type CleaningSummary } from './summary.js';

const LEAST_BLOCK_SECONDS = 0.25;
const BLOCK_PER_WIDEST_PULSE = 2.5;

export interface Cleaner {
  /** Of the cleaned spectra. */
  readonly layout: SampleLayout;
  /** Ascending. The caller must leave these out of its sums: their samples mean nothing. */
  readonly ignoredChannels: readonly number[];
  readonly memoryBytes: number;
  /** The most spectra that must arrive after one before it comes out. */
  readonly delaySpectra: number;
  /**
   * `source` is the whole observation, and is returned as it is when no sample is to be altered. The result does not
   * depend on the size of the reads, and closing it closes `source`.
   */
  clean(source: SpectrumSource, pool: WorkerPool): SpectrumSource;
  /** Of the latest source that was cleaned. */
  summary(): CleaningSummary;
}

export async function createCleaner(
  observation: Observation,
  options: CleanOptions,
  log: Log,
): Promise<Cleaner> {
  checkCleanOptions(options);
  const ignoredChannels = ignoredChannelsOf(observation, options, log);
  const mask =
    options.mask === undefined ? undefined : await openIntervalMask(options.mask, observation, log);
  const steps = stepsFor(observation, options, ignoredChannels, mask);
  const newCounts = (): CleaningCounts =>
    new CleaningCounts(observation.layout.channels, ignoredChannels, mask?.at);
  let counts = newCounts();
  return {
    layout: steps.at(-1)?.layout ?? observation.layout,
    ignoredChannels,
    memoryBytes: steps.reduce((total, step) => total + step.memoryBytes, 0),
    delaySpectra: steps.reduce((total, step) => total + step.delaySpectra, 0),
    clean(source, pool) {
      counts = newCounts();
      return steps.reduce((input, step) => applyStep(input, step, pool, counts), source);
    },
    summary: () => counts.summary(),
  };
}

function stepsFor(
  { layout, tsampSeconds, seekable }: Observation,
  options: CleanOptions,
  ignoredChannels: readonly number[],
  mask: IntervalMask | undefined,
): CleaningStep[] {
  const { clipSigma, clipBlockSpectra = PRESTO_BLOCK_SPECTRA, widestPulseSeconds = 0 } = options;
  const clip = clipSigma ? { sigma: clipSigma, blockSpectra: clipBlockSpectra } : undefined;
  if (options.rfi !== 'auto') {
    const zeroDm = zeroDmOptionsOf(options, layout.channels);
    return clip || zeroDm || mask ? [floatStep(layout, !seekable, { clip, zeroDm, mask })] : [];
  }
  const steps: CleaningStep[] = [];
  const current = (): SampleLayout => steps.at(-1)?.layout ?? layout;
  if (clip || mask || !suitsAuto(layout))
    steps.push(floatStep(layout, !seekable, { clip, mask, isCountedElsewhere: true }));
  const blockSeconds = Math.max(LEAST_BLOCK_SECONDS, BLOCK_PER_WIDEST_PULSE * widestPulseSeconds);
  steps.push(autoStep(current(), { blockSpectra: blockSeconds / tsampSeconds, ignoredChannels }));
  // Last, so that it does not spread a bad channel over the band. The channels' weights are equal by then.
  if (options.zeroDm) {
    const zeroDm = { kind: 'plain', liveChannels: layout.channels - ignoredChannels.length } as const;
    steps.push(floatStep(current(), !seekable, { zeroDm, isCountedElsewhere: true }));
  }
  return steps;
}

function zeroDmOptionsOf(
  { zeroDm, zeroDmBlockSpectra }: CleanOptions,
  channels: number,
): ZeroDmOptions | undefined {
  if (zeroDm === 'plain') return { kind: zeroDm, liveChannels: channels };
  return zeroDm && { kind: zeroDm, bandpassSpectra: zeroDmBlockSpectra ?? PRESTO_BLOCK_SPECTRA };
}
