import { readFileSync, statSync } from 'node:fs';
import { Parser } from 'binary-parser';
import { DedispError, readFailure } from '../errors.js';
import { type Inf, parseInf } from './presto-inf.js';

/** What PRESTO's rfifind leaves in a `.mask` and its `.stats`. Channel 0 is the lowest frequency. */
export interface RfifindMask {
  readonly startMjd: number;
  readonly intervalSeconds: number;
  readonly intervalSpectra: number;
  readonly channels: number;
  readonly channelsThroughout: readonly number[];
  /** [interval] its masked channels, besides those masked throughout. */
  readonly intervals: readonly (readonly number[] | 'all')[];
  /** [channel] what stands in for a masked sample. */
  readonly padValues: Float32Array;
}

/** A `.stats`. Each table is [interval][channel]. */
export interface RfifindStatistics extends Shape {
  /** The highest of the Fourier powers, whose mean in white noise is 1. */
  readonly powers: Float32Array;
  readonly means: Float32Array;
  readonly deviations: Float32Array;
}

export interface RfifindFlags {
  /** A `.bytemask`: [interval][channel] a sum of `CELL_FLAGS`. */
  readonly cells: Uint8Array;
  /** Ascending, like the next. */
  readonly wholeChannels: readonly number[];
  readonly wholeIntervals: readonly number[];
}

export const CELL_FLAGS = {
  padding: 1,
  wholeChannel: 4,
  wholeInterval: 8,
  power: 16,
  deviation: 32,
  mean: 64,
} as const;

export function isMasked(cell: number): boolean {
  return cell >= CELL_FLAGS.wholeChannel;
}

const LARGEST_FILE_BYTES = 2 ** 30;
const MASK_HEAD_BYTES = 60;
const STATS_HEAD_BYTES = 20;
/** The share of a channel's interval means, from the middle, that makes its pad value. */
const MIDDLE_SHARE = 0.8;

const SHAPE = new Parser().int32le('channels').int32le('intervalCount').int32le('intervalSpectra');
const MASK_HEAD = new Parser()
  .seek(16)
  .doublele('startMjd')
  .doublele('intervalSeconds')
  .seek(16)
  .nest({ type: SHAPE });

interface Shape {
  readonly channels: number;
  readonly intervalCount: number;
  readonly intervalSpectra: number;
}

export function readRfifindMask(path: string): RfifindMask {
  const bytes = readBytes(path, 'give the .mask that rfifind wrote');
  const refuse = (problem: string): DedispError =>
    new DedispError(`${path}: ${problem}; is it a whole .mask from rfifind?`);
  if (bytes.length < MASK_HEAD_BYTES) throw refuse(`only ${bytes.length} bytes`);
  const head = MASK_HEAD.parse(bytes) as Shape & { startMjd: number; intervalSeconds: number };
  const { channels, intervalCount, intervalSpectra, startMjd, intervalSeconds } = head;
  if (!(Math.min(channels, intervalCount, intervalSpectra, intervalSeconds) > 0 && Number.isFinite(startMjd)))
    throw refuse(`${channels} channels in ${intervalCount} intervals of ${intervalSpectra} spectra`);

  // The lists' lengths come from the file, so each is checked before anything is allocated.
  let at = MASK_HEAD_BYTES;
  const numbers = (count: number, largest: number, what: string): number[] => {
    if (at + 4 * count > bytes.length) throw refuse(`ends after ${bytes.length} bytes, before its last list`);
    return Array.from({ length: count }, () => {
      const value = bytes.readInt32LE(at);
      at += 4;
      if (value < 0 || value > largest) throw refuse(`${what} ${value} is not from 0 to ${largest}`);
      return value;
    });
  };
  const channelsThroughout = numbers(numbers(1, channels, 'channel count')[0], channels - 1, 'channel');
  const whole = new Set(
    numbers(numbers(1, intervalCount, 'interval count')[0], intervalCount - 1, 'interval'),
  );
  const intervals = numbers(intervalCount, channels, 'channel count').map((count, interval) => {
    const listed = count === channels ? 'all' : numbers(count, channels - 1, 'channel');
    return whole.has(interval) ? 'all' : listed;
  });
  if (at < bytes.length) throw refuse(`${bytes.length - at} bytes follow its last list`);
  const padValues = readPadValues(`${path.replace(/\.mask$/, '')}.stats`, head);
  return { startMjd, intervalSeconds, intervalSpectra, channels, channelsThroughout, intervals, padValues };
}

function readPadValues(path: string, { channels, intervalCount }: Shape): Float32Array {
  const advice = 'the .stats that rfifind wrote with the mask must lie beside it';
  const statistics = parseStatistics(readBytes(path, advice));
  if (statistics?.channels !== channels || statistics.intervalCount !== intervalCount) {
    throw new DedispError(
      `${path}: does not hold the mask's ${intervalCount} intervals of ${channels} channels; ${advice}`,
    );
  }
  const middle = Math.round(MIDDLE_SHARE * intervalCount);
  const first = (intervalCount - middle) >> 1;
  const means = new Float32Array(intervalCount);
  return Float32Array.from({ length: channels }, (_, channel) => {
    for (let interval = 0; interval < intervalCount; interval++)
      means[interval] = statistics.means[interval * channels + channel];
    const kept = means.sort().subarray(first, first + middle);
    const padValue = kept.reduce((sum, mean) => sum + mean, 0) / middle;
    if (Number.isFinite(padValue)) return padValue;
    throw new DedispError(
      `${path}: the mean of channel ${channel} is ${padValue}; run rfifind on finite data`,
    );
  });
}

function parseStatistics(bytes: Buffer): RfifindStatistics | undefined {
  if (bytes.length < STATS_HEAD_BYTES) return undefined;
  const shape = SHAPE.parse(bytes) as Shape;
  const cells = shape.channels * shape.intervalCount;
  const isSound = Math.min(shape.channels, shape.intervalCount, shape.intervalSpectra) > 0;
  if (!isSound || bytes.length !== STATS_HEAD_BYTES + 12 * cells) return undefined;
  const tables = new Float32Array(new Uint8Array(bytes.subarray(STATS_HEAD_BYTES)).buffer);
  const [powers, means, deviations] = [0, 1, 2].map((table) =>
    tables.subarray(table * cells, (table + 1) * cells),
  );
  return { ...shape, powers, means, deviations };
}

/** What a new mask can be made from. `padded` is [interval] 1 where it was not measured. */
export function readRfifindResults(stem: string): {
  inf: Inf;
  statistics: RfifindStatistics;
  padded: Uint8Array;
} {
  const advice = 'run rfifind without -nocompute first';
  const [stats, inf, cells] = ['stats', 'inf', 'bytemask'].map((ending) =>
    readBytes(`${stem}.${ending}`, advice),
  );
  const statistics = parseStatistics(stats);
  if (!statistics || statistics.means.length !== cells.length)
    throw new DedispError(`${stem}.stats: it is cut, or does not go with the .bytemask; ${advice}`);
  const { channels, intervalCount } = statistics;
  const padded = new Uint8Array(intervalCount).map(
    (_, interval) => cells[interval * channels] & CELL_FLAGS.padding,
  );
  return { inf: parseInf(inf.toString(), `${stem}.inf`), statistics, padded };
}

/** PRESTO notes that it interpolates halfway between bins, though the highest power is that of a whole one. */
const POINTS_PER_BIN = 2;

export function encodeStatistics(statistics: RfifindStatistics, lowestBin: number): Buffer {
  const { channels, intervalCount, intervalSpectra, powers, means, deviations } = statistics;
  const head = Int32Array.of(channels, intervalCount, intervalSpectra, lowestBin, POINTS_PER_BIN);
  return joined([head, powers, means, deviations]);
}

export function encodeMask(
  { epochMjd, sampleSeconds, lowChannelMhz, channelWidthMhz }: Inf,
  { channels, intervalCount, intervalSpectra }: Shape,
  { cells, wholeChannels, wholeIntervals }: RfifindFlags,
  { timeSigma, frequencySigma }: { readonly timeSigma: number; readonly frequencySigma: number },
): Buffer {
  const all = new Int32Array(channels).map((_, channel) => channel);
  const lists = Array.from({ length: intervalCount }, (_, interval) =>
    all.filter((channel) => isMasked(cells[interval * channels + channel])),
  );
  const sigmas = [timeSigma, frequencySigma].map(Math.fround);
  return joined([
    Float64Array.of(...sigmas, epochMjd, intervalSpectra * sampleSeconds, lowChannelMhz, channelWidthMhz),
    Int32Array.of(channels, intervalCount, intervalSpectra),
    ...[wholeChannels, wholeIntervals].map((list) => Int32Array.from([list.length, ...list])),
    Int32Array.from(lists, (list) => list.length),
    ...lists.filter((list) => list.length < channels),
  ]);
}

function joined(parts: readonly ArrayBufferView[]): Buffer {
  return Buffer.concat(parts.map((part) => new Uint8Array(part.buffer, part.byteOffset, part.byteLength)));
}

function readBytes(path: string, advice: string): Buffer {
  try {
    const stats = statSync(path);
    if (stats.isFile() && stats.size <= LARGEST_FILE_BYTES) return readFileSync(path);
  } catch (error) {
    throw new DedispError(`${readFailure(path, error).message}; ${advice}`, { cause: error });
  }
  throw new DedispError(`${path}: not a file of a possible size; ${advice}`);
}
