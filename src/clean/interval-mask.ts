import { DedispError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { SECONDS_PER_DAY } from '../input/timeline.js';
import type { Log } from '../log.js';
import { significant } from '../numbers.js';
import { ascendingChannels, type SpectrumRange } from '../spectra.js';
import { channelRuns, type FlagRectangle } from './flags.js';

/** PRESTO's own tolerance. */
const SAME_START_DAYS = 1e-9;

/** An rfifind mask, fitted to an observation. Channels are in file order. */
export interface IntervalMask {
  /** [channel] */
  readonly padValues: Float32Array;
  /** `[channel]` flags, 1 where masked, that hold from `spectrum` up to `end`. Both count from the first one read. */
  at(spectrum: number): { flags: Uint8Array; end: number };
}

export async function openIntervalMask(
  path: string,
  observation: Observation,
  log: Log,
): Promise<IntervalMask> {
  const { readRfifindMask } = await import('../formats/rfifind.js');
  const mask = readRfifindMask(path);
  const { files, layout, frequenciesMhz, tsampSeconds, spectra, offsets, scale = 1 } = observation;
  const { channels, intervalSpectra, intervals } = mask;
  const refuse = (found: string, expected: string): DedispError =>
    new DedispError(
      `${path}: made for ${found}, but ${files[0]} has ${expected}; run rfifind on this observation`,
    );
  if (channels !== layout.channels) throw refuse(`${channels} channels`, `${layout.channels}`);
  const maskTsampSeconds = mask.intervalSeconds / intervalSpectra;
  if (!(Math.abs(maskTsampSeconds / tsampSeconds - 1) < 1e-4))
    throw refuse(`samples of ${significant(maskTsampSeconds, 9)} s`, `${tsampSeconds} s`);
  const startMjd = observation.startMjd - (observation.skippedSpectra * tsampSeconds) / SECONDS_PER_DAY;
  const startsAt = (mjd: number): boolean => Math.abs(mask.startMjd - mjd) <= SAME_START_DAYS;
  if (!startsAt(startMjd) && !startsAt(observation.startMjd))
    throw refuse(`a start at MJD ${mask.startMjd.toFixed(9)}`, startMjd.toFixed(9));
  const skippedSpectra = startsAt(startMjd) ? observation.skippedSpectra : 0;
  const coveredSpectra = intervals.length * intervalSpectra - skippedSpectra;
  if ((spectra ?? 0) > coveredSpectra) {
    const seconds = (Math.max(0, coveredSpectra) * tsampSeconds).toFixed(1);
    log.warn(`${path} ends ${seconds} s into the data; after that only its channels masked throughout apply`);
  }

  const fromLowest = ascendingChannels(frequenciesMhz);
  const padValues = new Float32Array(channels);
  for (const [rank, channel] of fromLowest.entries()) {
    // rfifind takes the IFs for successive spectra, so its means are those of one.
    for (const summedIf of layout.summedIfs)
      padValues[channel] += (mask.padValues[rank] - (offsets?.[summedIf * channels + channel] ?? 0)) * scale;
  }
  return {
    padValues,
    at(spectrum) {
      const interval = Math.floor((skippedSpectra + spectrum) / intervalSpectra);
      const listed = intervals[interval] ?? [];
      const flags = new Uint8Array(channels);
      if (listed === 'all') flags.fill(1);
      else for (const rank of [...mask.channelsThroughout, ...listed]) flags[fromLowest[rank]] = 1;
      return { flags, end: (interval + 1) * intervalSpectra - skippedSpectra };
    },
  };
}

export function maskRectangles(mask: IntervalMask | undefined, range: SpectrumRange): FlagRectangle[] {
  const intervals: FlagRectangle[][] = [];
  for (let first = range.first; mask && first < range.end; ) {
    const { flags, end } = mask.at(first);
    intervals.push(channelRuns({ first, end: Math.min(end, range.end) }, flags, 'mask'));
    first = end;
  }
  return intervals.flat();
}
