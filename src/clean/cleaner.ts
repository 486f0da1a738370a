import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { SampleLayout, SpectrumSource } from '../spectra.js';
import { autoStage, suitsAuto } from './auto/stage.js';
import { floatStage, type ZeroDmStep } from './float-stage.js';
import { ignoredChannelsOf } from './ignored-channels.js';
import { type IntervalMask, openIntervalMask } from './interval-mask.js';
import { type CleanOptions, checkCleanOptions, PRESTO_BLOCK_SPECTRA } from './options.js';
import { type Stage, throughStage } from './stage.js';
import { type CleaningSummary, Tally } from './summary.js';

export type { CleanOptions } from './options.js';
export type { CleaningSummary } from './summary.js';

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
  clean(source: SpectrumSource): SpectrumSource;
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
  const stages = stagesFor(observation, options, ignoredChannels, mask);
  const newTally = (): Tally => new Tally(observation.layout.channels, ignoredChannels, mask?.at);
  let tally = newTally();
  return {
    layout: stages.at(-1)?.layout ?? observation.layout,
    ignoredChannels,
    memoryBytes: stages.reduce((total, stage) => total + stage.memoryBytes, 0),
    delaySpectra: stages.reduce((total, stage) => total + stage.delaySpectra, 0),
    clean(source) {
      tally = newTally();
      return stages.reduce((input, stage) => throughStage(input, stage, tally), source);
    },
    summary: () => tally.summary(),
  };
}

function stagesFor(
  { layout, tsampSeconds }: Observation,
  options: CleanOptions,
  ignoredChannels: readonly number[],
  mask: IntervalMask | undefined,
): Stage[] {
  const { clipSigma, clipBlockSpectra = PRESTO_BLOCK_SPECTRA, widestPulseSeconds = 0 } = options;
  const clip = clipSigma ? { sigma: clipSigma, blockSpectra: clipBlockSpectra } : undefined;
  if (options.rfi !== 'auto') {
    const zeroDm = zeroDmStepOf(options, layout.channels);
    return clip || zeroDm || mask ? [floatStage(layout, { clip, zeroDm, mask })] : [];
  }
  const stages: Stage[] = [];
  const current = (): SampleLayout => stages.at(-1)?.layout ?? layout;
  if (clip || mask || !suitsAuto(layout))
    stages.push(floatStage(layout, { clip, mask, isCountedElsewhere: true }));
  const blockSeconds = Math.max(LEAST_BLOCK_SECONDS, BLOCK_PER_WIDEST_PULSE * widestPulseSeconds);
  stages.push(autoStage(current(), { blockSpectra: blockSeconds / tsampSeconds, ignoredChannels }));
  // Last, so that it does not spread a bad channel over the band. The channels' weights are equal by then.
  if (options.zeroDm) {
    const zeroDm = { kind: 'plain', liveChannels: layout.channels - ignoredChannels.length } as const;
    stages.push(floatStage(current(), { zeroDm, isCountedElsewhere: true }));
  }
  return stages;
}

function zeroDmStepOf(
  { zeroDm, zeroDmBlockSpectra }: CleanOptions,
  channels: number,
): ZeroDmStep | undefined {
  if (zeroDm === 'plain') return { kind: zeroDm, liveChannels: channels };
  return zeroDm && { kind: zeroDm, bandpassSpectra: zeroDmBlockSpectra ?? PRESTO_BLOCK_SPECTRA };
}
