import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { SampleLayout, SpectrumSource } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import { geometryOf } from './auto/geometry.js';
import { autoStep } from './auto/step.js';
import { cutTo, FlagLog } from './flags.js';
import { type FloatOptions, floatStep } from './float-step.js';
import { ignoredChannelsOf } from './ignored-channels.js';
import { type IntervalMask, maskRectangles, openIntervalMask } from './interval-mask.js';
import { type CleanOptions, checkCleanOptions, PRESTO_BLOCK_SPECTRA } from './options.js';
import { applyStep, type CleaningStep } from './step.js';
import { CleaningCounts, type CleaningSummary } from './summary.js';

export type { CleanOptions } from './options.js';
export type { CleaningSummary } from './summary.js';

/** The default of `widestPulseSeconds`, and its least value. */
const WIDEST_PULSE_SECONDS = 0.1;

export interface Cleaner {
  /** What to open and hand to `clean`: the observation, or its stored integers where those are quicker to clean. */
  readonly input: Pick<Observation, 'layout' | 'open'>;
  /** Of the cleaned spectra. */
  readonly layout: SampleLayout;
  /** Ascending. The caller must leave these out of its sums: their samples mean nothing. */
  readonly ignoredChannels: readonly number[];
  readonly memoryBytes: number;
  /** The most spectra that must arrive after one before it comes out. */
  readonly delaySpectra: number;
  /** Starts a log of what the next `clean` flags. Its reader must make it forget what has passed. */
  keepFlags(): FlagLog;
  /**
   * `source` is the whole of `input`, and is returned as it is when no sample is to be altered. The result does not
   * depend on the size of the reads, and closing it closes `source`.
   */
  clean(source: SpectrumSource, pool: WorkerPool): SpectrumSource;
  /** Of the latest source that was cleaned. */
  summary(): CleaningSummary;
}

/** `threads` is only for sizing the memory. */
export async function createCleaner(
  observation: Observation,
  options: CleanOptions & { readonly threads?: number },
  log: Log,
): Promise<Cleaner> {
  checkCleanOptions(options);
  const { channels } = observation.layout;
  const ignoredChannels = ignoredChannelsOf(observation, options, log);
  const mask =
    options.mask === undefined ? undefined : await openIntervalMask(options.mask, observation, log);
  const isAuto = options.rfi === 'auto';
  const input = (isAuto && !options.clipSigma && observation.stored) || observation;
  const newSteps = (): CleaningStep[] =>
    isAuto
      ? autoSteps({ ...observation, ...input }, options, ignoredChannels, mask, log)
      : floatSteps(observation, options, mask);
  const steps = newSteps();
  let counts = new CleaningCounts(channels, ignoredChannels);
  let flags: FlagLog | undefined;
  return {
    input,
    layout: steps.at(-1)?.layout ?? observation.layout,
    ignoredChannels,
    memoryBytes: steps.reduce((total, step) => total + step.memoryBytes, 0),
    delaySpectra: steps.reduce((total, step) => total + step.delaySpectra, 0),
    keepFlags() {
      flags = new FlagLog();
      return flags;
    },
    clean(source, pool) {
      counts = new CleaningCounts(channels, ignoredChannels, flags);
      flags = undefined;
      return newSteps().reduce((cleaned, step) => applyStep(cleaned, step, pool, counts), source);
    },
    summary: () => counts.summary(),
  };
}

function clippingOf({
  clipSigma,
  clipBlockSpectra = PRESTO_BLOCK_SPECTRA,
}: CleanOptions): FloatOptions['clip'] {
  return clipSigma ? { sigma: clipSigma, blockSpectra: clipBlockSpectra } : undefined;
}

function floatSteps(
  { layout, seekable }: Observation,
  options: CleanOptions,
  mask?: IntervalMask,
): CleaningStep[] {
  const { zeroDm: kind, zeroDmBlockSpectra: bandpassSpectra = PRESTO_BLOCK_SPECTRA } = options;
  const [clip, zeroDm] = [clippingOf(options), kind && { kind, bandpassSpectra }];
  return clip || zeroDm || mask ? [floatStep(layout, !seekable, { clip, zeroDm, mask })] : [];
}

function autoSteps(
  observation: Observation,
  options: CleanOptions & { readonly threads?: number },
  ignoredChannels: readonly number[],
  mask: IntervalMask | undefined,
  log: Log,
): CleaningStep[] {
  const { layout, seekable, metadata, files } = observation;
  const clip = clippingOf(options);
  const passedOn = new FlagLog();
  const clipping = clip && floatStep(layout, !seekable, { clip, passedOn });
  const geometry = geometryOf(clipping?.layout ?? layout, observation, {
    widestPulseSeconds: Math.max(WIDEST_PULSE_SECONDS, options.widestPulseSeconds ?? 0),
    ignoredChannels,
    zeroDm: options.zeroDm !== undefined,
    isDedispersed: Boolean(metadata.referenceDm),
  });
  const auto = autoStep(geometry, {
    isStream: !seekable,
    threads: options.threads ?? 1,
    knownFlags(range) {
      passedOn.forgetBefore(range.first);
      return [...cutTo(passedOn.within(range.first, range.end), range), ...maskRectangles(mask, range)];
    },
    onEnd(counts) {
      const warning = counts.describeLost();
      if (warning) log.warn(`${files[0]}: ${warning}`);
    },
  });
  return clipping ? [clipping, auto] : [auto];
}
