import { readFileSync, statSync } from 'node:fs';
import { Parser } from 'binary-parser';
import { DedispError, readFailure } from '../errors.js';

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
  const bytes = readBytes(path, advice);
  const tableBytes = 4 * channels * intervalCount;
  const shape =
    bytes.length === STATS_HEAD_BYTES + 3 * tableBytes ? (SHAPE.parse(bytes) as Shape) : undefined;
  if (shape?.channels !== channels || shape.intervalCount !== intervalCount) {
    throw new DedispError(
      `${path}: does not hold the mask's ${intervalCount} intervals of ${channels} channels; ${advice}`,
    );
  }
  const middle = Math.round(MIDDLE_SHARE * intervalCount);
  const first = (intervalCount - middle) >> 1;
  const means = new Float32Array(intervalCount);
  return Float32Array.from({ length: channels }, (_, channel) => {
    for (let interval = 0; interval < intervalCount; interval++)
      means[interval] = bytes.readFloatLE(
        STATS_HEAD_BYTES + tableBytes + 4 * (interval * channels + channel),
      );
    const kept = means.sort().subarray(first, first + middle);
    const padValue = kept.reduce((sum, mean) => sum + mean, 0) / middle;
    if (Number.isFinite(padValue)) return padValue;
    throw new DedispError(
      `${path}: the mean of channel ${channel} is ${padValue}; run rfifind on finite data`,
    );
  });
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
