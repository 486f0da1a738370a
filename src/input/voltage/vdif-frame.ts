// One frame of the VLBI Data Interchange Format: its header, its clock and its samples.
import { ttMinusUtcSeconds } from '../../leap-seconds.js';
import { SECONDS_PER_DAY } from '../timeline.js';

/** What all the frames of a stream have in common. */
export interface FrameFormat {
  readonly frameBytes: number;
  readonly headerBytes: number;
  readonly channels: number;
  readonly bits: number;
  readonly isComplex: boolean;
  readonly station: number;
}

export interface FrameTime {
  /** Since the start of 2000, leap seconds included. */
  readonly second: number;
  /** From 0 in each second. */
  readonly number: number;
}

export interface FrameHeader extends FrameFormat, FrameTime {
  readonly thread: number;
  readonly isInvalid: boolean;
  /** The extended header's version. 1 and 3 give one channel's bandwidth, and 3 its sideband. */
  readonly extension: number;
  readonly channelWidthHz?: number;
  readonly isLowerSideband?: boolean;
}

export const HEADER_BYTES = 32;
export const LEGACY_HEADER_BYTES = 16;
/** The VDIF Transport Protocol puts a sequence number before each frame. */
export const VTP_BYTES = 8;
export const MOST_BITS = 8;
const SYNC_WORD = 0xacabfeed;
export const UNIX_EPOCH_MJD = 40587;
const MJD_OF_2000 = 51544;

/** [epoch] the MJD of 1 January or 1 July. */
const EPOCHS_MJD = Array.from(
  { length: 64 },
  (_, epoch) => UNIX_EPOCH_MJD + Date.UTC(2000, 6 * epoch) / (1000 * SECONDS_PER_DAY),
);
const leapSecondsBefore = (mjd: number): number =>
  Math.round(ttMinusUtcSeconds(mjd) - ttMinusUtcSeconds(MJD_OF_2000));
const secondOfDay = (mjd: number): number => (mjd - MJD_OF_2000) * SECONDS_PER_DAY + leapSecondsBefore(mjd);
const EPOCHS_SECOND = EPOCHS_MJD.map(secondOfDay);

/** In UTC. */
export function mjdOf(second: number, laterSeconds = 0): number {
  const guess = MJD_OF_2000 + Math.floor(second / SECONDS_PER_DAY);
  const day = secondOfDay(guess) > second ? guess - 1 : guess;
  return day + (second - secondOfDay(day) + laterSeconds) / SECONDS_PER_DAY;
}

export function utcOf(mjd: number): string {
  return new Date(Math.round((mjd - UNIX_EPOCH_MJD) * SECONDS_PER_DAY * 1000)).toISOString();
}

/** The nearest whole second, if VDIF has an epoch for it. */
export function secondOf(mjd: number): number | undefined {
  const second = secondOfDay(Math.floor(mjd)) + Math.round((mjd % 1) * SECONDS_PER_DAY);
  return second >= 0 && second - EPOCHS_SECOND[EPOCHS_SECOND.length - 1] < 2 ** 29 ? second : undefined;
}

function wordAt(bytes: Uint8Array, at: number): number {
  return (bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24)) >>> 0;
}

/** Undefined if the bytes from `at` on cannot be a header. */
export function parseFrameHeader(bytes: Uint8Array, at = 0): FrameHeader | undefined {
  if (bytes.length - at < LEGACY_HEADER_BYTES) return undefined;
  const clock = wordAt(bytes, at);
  const count = wordAt(bytes, at + 4);
  const size = wordAt(bytes, at + 8);
  const source = wordAt(bytes, at + 12);
  const headerBytes = clock & (1 << 30) ? LEGACY_HEADER_BYTES : HEADER_BYTES;
  const rate = headerBytes === HEADER_BYTES ? wordAt(bytes, at + 16) : 0;
  const extension = rate >>> 24;
  const hasRate = (extension === 1 || extension === 3) && wordAt(bytes, at + 20) === SYNC_WORD;
  const header = {
    frameBytes: 8 * (size & 0xffffff),
    headerBytes,
    channels: 2 ** ((size >>> 24) & 31),
    bits: ((source >>> 26) & 31) + 1,
    isComplex: source >>> 31 === 1,
    station: source & 0xffff,
    second: EPOCHS_SECOND[(count >>> 24) & 63] + (clock & 0x3fffffff),
    number: count & 0xffffff,
    thread: (source >>> 16) & 1023,
    isInvalid: clock >>> 31 === 1,
    extension,
    channelWidthHz: (hasRate && (rate & 0x7fffff) * (rate & (1 << 23) ? 1e6 : 1e3)) || undefined,
    isLowerSideband: hasRate && extension === 3 ? (wordAt(bytes, at + 28) & (1 << 16)) === 0 : undefined,
  };
  const samples = samplesPerFrame(header);
  return size >>> 29 <= 1 && samples >= 1 && Number.isInteger(samples) ? header : undefined;
}

/** Writes version 1, with the extended header 1 if `channelWidthHz` is whole kHz. */
export function writeFrameHeader(header: Omit<FrameHeader, 'extension'>, frame: Uint8Array): void {
  const epoch = EPOCHS_SECOND.findLastIndex((second) => second <= header.second);
  const widthKhz = (header.channelWidthHz ?? 0) / 1000;
  const hasRate = Number.isInteger(widthKhz) && widthKhz > 0 && widthKhz < 2 ** 23;
  const words = [
    (Number(header.isInvalid) << 31) |
      (Number(header.headerBytes < HEADER_BYTES) << 30) |
      (header.second - EPOCHS_SECOND[epoch]),
    (epoch << 24) | header.number,
    (1 << 29) | (Math.log2(header.channels) << 24) | (header.frameBytes / 8),
    (Number(header.isComplex) << 31) | ((header.bits - 1) << 26) | (header.thread << 16) | header.station,
    ...(hasRate ? [(1 << 24) | widthKhz, SYNC_WORD, 0, 0] : [0, 0, 0, 0]),
  ];
  frame.set(new Uint8Array(Uint32Array.from(words).buffer, 0, header.headerBytes));
}

export function isSameFormat(a: FrameFormat, b: FrameFormat): boolean {
  return (
    a.frameBytes === b.frameBytes &&
    a.headerBytes === b.headerBytes &&
    a.channels === b.channels &&
    a.bits === b.bits &&
    a.isComplex === b.isComplex &&
    a.station === b.station
  );
}

/** No sample crosses from one 32-bit word to the next, so depths that are no power of two leave its top bits unused. */
function valuesPerWord({ bits, isComplex }: FrameFormat): number {
  const parts = isComplex && bits <= 16 ? 2 : 1;
  return parts * Math.floor(32 / (parts * bits));
}

/** Of each channel. */
export function samplesPerFrame(format: FrameFormat): number {
  const words = (format.frameBytes - format.headerBytes) / 4;
  return (words * valuesPerWord(format)) / (format.channels * (format.isComplex ? 2 : 1));
}

/** The depth at which `copyPayload` delivers samples. */
export function deliveredBits({ bits }: FrameFormat): number {
  return 8 % bits === 0 ? bits : 8;
}

export function copyPayload(format: FrameFormat, frame: Uint8Array, target: Uint8Array, at: number): void {
  const { bits, headerBytes, frameBytes } = format;
  if (deliveredBits(format) === bits) {
    target.set(frame.subarray(headerBytes, frameBytes), at);
    return;
  }
  const perWord = valuesPerWord(format);
  for (let from = headerBytes, to = at; from < frameBytes; from += 4) {
    const word = wordAt(frame, from);
    for (let value = 0; value < perWord; value++)
      target[to++] = (word >>> (value * bits)) & ((1 << bits) - 1);
  }
}

/** The outer level of 2 bits that loses least, and the standard deviations of 4 and 8, are the baseband package's. */
export const OUTER_TWO_BIT_LEVEL = 3.316505;
export const SIGMAS_IN_LEVELS: Readonly<Record<number, number | undefined>> = { 1: 0.5, 4: 2.95, 8: 35.5 };

/** [code] offset binary, unless `isSigned`. */
export function levelsOf(bits: number, isSigned: boolean): Float32Array {
  if (bits === 2) return Float32Array.of(-OUTER_TWO_BIT_LEVEL, -1, 1, OUTER_TWO_BIT_LEVEL);
  const codes = 2 ** bits;
  return Float32Array.from({ length: codes }, (_, code) => {
    const level = isSigned ? (code ^ (codes / 2)) - codes / 2 : code - (bits === 4 ? 8 : (codes - 1) / 2);
    return level / (SIGMAS_IN_LEVELS[bits] ?? 1);
  });
}
