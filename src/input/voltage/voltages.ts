import { UsageError } from '../../errors.js';
import type { ClockJump, Metadata, StoredVoltages } from '../../metadata.js';

/**
 * What the streams of an input are, in the order stored: polarisations; bands; `pairs`, the two polarisations of each
 * band side by side; or `halves`, all bands of one polarisation and then those of the other.
 */
export const STREAM_ORDERS = ['pols', 'bands', 'pairs', 'halves'] as const;
export type StreamOrder = (typeof STREAM_ORDERS)[number];

/** For VDIF and PSRDADA input. */
export interface VoltageOptions {
  /** The centre of the whole band. */
  readonly centreMhz?: number;
  /** Of the whole band; negative for a lower sideband. It gives VDIF's sample rate too. */
  readonly bandwidthMhz?: number;
  /** The channels to make across the whole band. */
  readonly channels?: number;
  /** Rounded to a multiple of the inverse of a channel's width, which is the default. */
  readonly tsampSeconds?: number;
  /** Of a polyphase filterbank. The default, 1, is a plain FFT. */
  readonly taps?: number;
  /** Voltages are dedispersed coherently at this DM, within each channel. */
  readonly coherentDm?: number;
  readonly dmConstant?: number;
  /** By default one or two threads are polarisations. */
  readonly threadsAre?: StreamOrder;
  /** The channels that are stored in a VDIF frame or a PSRDADA file. By default they are bands. */
  readonly channelsAre?: StreamOrder;
  /** UDP input ends after this long without a frame, once it has begun. By default it waits. */
  readonly timeoutSeconds?: number;
}

/** Each thread's samples are `[time][column][real, imaginary]`, the earliest in the least significant bits. */
export interface SampleFormat {
  readonly threads: number;
  readonly columns: number;
  readonly isComplex: boolean;
  /** Of one part of a sample, as a reader delivers it: 1, 2, 4 or 8. */
  readonly bits: number;
  /** [code] */
  readonly levels: Float32Array;
}

/** Of one thread, at one time. */
export function bitsPerSample({
  columns,
  isComplex,
  bits,
}: Omit<SampleFormat, 'threads' | 'levels'>): number {
  return columns * (isComplex ? 2 : 1) * bits;
}

/** Samples `first` up to, not including, `end`. */
export interface SampleRange {
  readonly first: number;
  readonly end: number;
}

/** Extends the last of `ranges`, which are in order, or adds one. */
export function appendRange(ranges: SampleRange[], first: number, end: number): void {
  if (end <= first) return;
  const last = ranges.at(-1);
  if (last && last.end >= first)
    ranges[ranges.length - 1] = { first: last.first, end: Math.max(end, last.end) };
  else ranges.push({ first, end });
}

export interface VoltageBlock {
  /** [thread] the samples that were lost, or lie outside the data. Their bytes mean nothing. */
  readonly missing: readonly (readonly SampleRange[])[];
  /** The length of a stream, once it has ended. */
  readonly totalSamples?: number;
}

export interface VoltageReader {
  /**
   * Fills `targets`, [thread], which are shared memory. The ends of `range` are multiples of 8, and may lie outside the
   * data. Ranges may overlap but never go back, and calls must not overlap.
   */
  read(range: SampleRange, targets: readonly Uint8Array[]): Promise<VoltageBlock>;
  /** Also ends a read that waits for a stream. */
  close(): Promise<void>;
}

/** Files or a stream of voltages, with all that the channeliser must know of them. */
export interface Voltages {
  readonly name: string;
  readonly files: readonly string[];
  /** [file] in samples. */
  readonly fileStarts: readonly number[];
  /** Between files. */
  readonly gaps: readonly SampleRange[];
  readonly metadata: Metadata;
  readonly stored: StoredVoltages;
  readonly format: SampleFormat;
  readonly band: VoltageBand;
  readonly startMjd: number;
  /** Undefined for a stream. */
  readonly samples: number | undefined;
  /** A stream's, which grow as it is read. */
  readonly clockJumps?: readonly ClockJump[];
  /** About what a reader holds. */
  readonly bufferBytes?: number;
  /** No read will start before `first`, or be longer than `mostSamples`. */
  open(first: number, mostSamples: number): Promise<VoltageReader>;
  close(): Promise<void>;
}

export interface VoltageBand {
  readonly centreMhz: number;
  /** Negative for a lower sideband, whose first band is the highest. */
  readonly bandwidthMhz: number;
  /** Side by side, and sampled apart. */
  readonly bands: number;
  /** [thread × columns + column] the band that a stream adds to, or −1 for a polarisation that is left out. */
  readonly bandOfStream: Int32Array;
}

/** The input is sound, but options must say more about it. */
export class MissingOptionsError extends UsageError {
  constructor(
    name: string,
    readonly stored: StoredVoltages,
    readonly needs: readonly string[],
  ) {
    super(`${name}: these ${stored.format} voltages need ${needs.join('; ')}`);
  }
}
