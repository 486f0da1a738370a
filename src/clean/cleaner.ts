import { RemainderLog } from '../backends/remainders.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { SampleLayout, SpectrumSource } from '../spectra.js';
import type { WorkerPool } from '../workers/pool.js';
import { geometryOf } from './auto/geometry.js';
import { autoStep } from './auto/step.js';
import { cutTo, FlagLog } from './flags.js';
import { ignoredChannelsOf } from './ignored-channels.js';
import { type IntervalMask, maskRectangles, openIntervalMask } from './interval-mask.js';
import { type CleanOptions, checkCleanOptions, PRESTO_BLOCK_SPECTRA } from './options.js';
import { canRound } from './presto/rounding.js';
import { type PrestoOptions, prestoStep } from './presto/step.js';
import { applyStep, type CleaningStep } from './step.js';
import { CleaningCounts, type CleaningSummary } from './summary.js';

export type { CleanOptions } from './options.js';
export type { CleaningSummary } from './summary.js';

/** The default of `widestPulseSeconds`, and its least value. */
const WIDEST_PULSE_SECONDS = 0.1;

/** Beyond these, restoring the fractions would take too large a table of delays, or be too coarse. */
const MOST_DELAYS = 2 ** 23;
const MOST_SUMMED_SAMPLES = 2 ** 19;

/** The sums that follow, of a caller whose back end adds `Cleaner.remainders`. Integers can then stay integers. */
export interface FollowingSums {
  /** Delays of each channel, over all trials of the whole plan. */
  readonly delays: number;
  /** The largest. */
  readonly downsample: number;
}

export interface Cleaner {
  /** What to open and hand to `clean`: the observation, or its stored integers where those are quicker to clean. */
  readonly input: Pick<Observation, 'layout' | 'open'>;
  /** Of the cleaned spectra. */
  readonly layout: SampleLayout;
  /** Ascending. The caller must leave these out of its sums: their samples mean nothing. */
  readonly ignoredChannels: readonly number[];
  /** What the cleaned samples lack through rounding. */
  readonly remainders?: RemainderLog;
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

interface RunFacts {
  /** Only for sizing the memory. */
  readonly threads?: number;
  /** Of the whole plan, whatever the shard. */
  readonly highestDm?: number;
}

export async function createCleaner(
  observation: Observation,
  options: CleanOptions & RunFacts & { readonly sums?: FollowingSums },
  log: Log,
): Promise<Cleaner> {
  checkCleanOptions(options);
  const { channels } = observation.layout;
  const ignoredChannels = ignoredChannelsOf(observation, options, log);
  const mask =
    options.mask === undefined ? undefined : await openIntervalMask(options.mask, observation, log);
  const isAuto = options.rfi === 'auto';
  const input = (isAuto && !options.clipSigma && observation.stored) || observation;
  const remainders = isAuto ? undefined : remaindersFor(observation, options, options.sums, mask);
  const newSteps = (): CleaningStep[] =>
    isAuto
      ? autoSteps({ ...observation, ...input }, options, ignoredChannels, mask, log)
      : prestoSteps(observation, options, mask, remainders);
  const steps = newSteps();
  let counts = new CleaningCounts(channels, ignoredChannels);
  let flags: FlagLog | undefined;
  return {
    input,
    layout: steps.at(-1)?.layout ?? observation.layout,
    ignoredChannels,
    remainders,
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
}: CleanOptions): PrestoOptions['clip'] {
  return clipSigma ? { sigma: clipSigma, blockSpectra: clipBlockSpectra } : undefined;
}

/** The zero-DM filter gives every sample a fraction, so it needs floats. */
function remaindersFor(
  { layout }: Observation,
  { clipSigma, zeroDm }: CleanOptions,
  sums?: FollowingSums,
  mask?: IntervalMask,
): RemainderLog | undefined {
  if (!sums || zeroDm || !(clipSigma || mask) || !canRound(layout, mask?.padValues)) return undefined;
  const summed = layout.channels * sums.downsample;
  const fits = layout.channels * sums.delays <= MOST_DELAYS && summed <= MOST_SUMMED_SAMPLES;
  return fits ? new RemainderLog(summed) : undefined;
}

function prestoSteps(
  { layout, seekable }: Observation,
  options: CleanOptions,
  mask?: IntervalMask,
  remainders?: RemainderLog,
): CleaningStep[] {
  const { zeroDm: kind, zeroDmBlockSpectra: bandpassSpectra = PRESTO_BLOCK_SPECTRA } = options;
  const [clip, zeroDm] = [clippingOf(options), kind && { kind, bandpassSpectra }];
  if (!(clip || zeroDm || mask)) return [];
  return [
    prestoStep(layout, !seekable, { clip, zeroDm, mask, remainders, rounds: remainders !== undefined }),
  ];
}

function autoSteps(
  observation: Observation,
  options: CleanOptions & RunFacts,
  ignoredChannels: readonly number[],
  mask: IntervalMask | undefined,
  log: Log,
): CleaningStep[] {
  const { layout, seekable, metadata, files } = observation;
  const clip = clippingOf(options);
  const passedOn = new FlagLog();
  // Clipped spectra get no weight afterwards, so their fractions do not matter.
  const clipping = clip && prestoStep(layout, !seekable, { clip, passedOn, rounds: canRound(layout) });
  const geometry = geometryOf(clipping?.layout ?? layout, observation, {
    widestPulseSeconds: Math.max(WIDEST_PULSE_SECONDS, options.widestPulseSeconds ?? 0),
    ignoredChannels,
    highestDm: options.highestDm,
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
