import { UsageError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { SampleLayout, SpectrumSource } from '../spectra.js';
import { ignoredChannelsOf } from './ignored-channels.js';
import { type CleanOptions, checkCleanOptions } from './options.js';
import { type CleaningSummary, Tally } from './summary.js';

export type { CleanOptions } from './options.js';
export type { CleaningSummary } from './summary.js';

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
  if (options.mask || options.zeroDm || options.clipSigma || options.rfi === 'auto')
    throw new UsageError('--mask, --zero-dm, --clip and --rfi auto are not available yet');
  const ignoredChannels = ignoredChannelsOf(observation, options, log);
  const tally = new Tally(observation.layout.channels, ignoredChannels);
  return {
    layout: observation.layout,
    ignoredChannels,
    memoryBytes: 0,
    delaySpectra: 0,
    clean: (source) => source,
    summary: () => tally.summary(),
  };
}
