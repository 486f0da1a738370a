// A PSRDADA header: lines of `KEY value # comment`, padded with NULs.
import { DedispError, ShortInputError } from '../../errors.js';
import { parseAngle } from '../../formats/angles.js';
import type { Metadata } from '../../metadata.js';
import { MAX_CHANNELS } from '../../spectra.js';
import type { Peek } from '../bytes.js';
import { FREQUENCY_RANGE_MHZ, MAX_HEADER_BYTES, TSTART_RANGE_MJD } from '../limits.js';
import { SECONDS_PER_DAY } from '../timeline.js';
import { UNIX_EPOCH_MJD } from './vdif-frame.js';

export interface DadaHeader {
  readonly headerBytes: number;
  readonly centreMhz?: number;
  readonly bandwidthMhz?: number;
  readonly sampleSeconds: number;
  readonly isComplex: boolean;
  readonly polarisations: number;
  readonly channels: number;
  /** Of all channels and polarisations at one time. */
  readonly sampleBytes: number;
  /** The observation starts `startSeconds` into the MJD `startDay`, and this file `offsetBytes` later. */
  readonly startDay: number;
  readonly startSeconds: number;
  readonly offsetBytes: number;
  readonly overlapBytes: number;
  readonly metadata: Metadata;
}

const USUAL_HEADER_BYTES = 4096;
/** These instruments store their samples in an order of their own. */
const PRIVATE_LAYOUTS = ['MKBF', 'MKBFRO', 'CASPSR'];
const UTC = /^(\d{4}-\d\d-\d\d)[-T](\d\d):(\d\d):(\d\d(?:\.\d*)?)Z?$/;

export async function recognisesDada(peek: Peek): Promise<boolean> {
  if (
    !/^(\xef\xbb\xbf)?[\t\n\r -~]{8}/.test(Buffer.from((await peek(16)).subarray(0, 16)).toString('latin1'))
  )
    return false;
  const keys = keysOf((await peek(USUAL_HEADER_BYTES)).subarray(0, USUAL_HEADER_BYTES));
  return keys.has('HDR_VERSION') || keys.has('HDR_SIZE') || keys.get('HEADER') === 'DADA';
}

export async function readDadaHeader(peek: Peek, name: string): Promise<DadaHeader> {
  let keys = keysOf((await peek(USUAL_HEADER_BYTES)).subarray(0, USUAL_HEADER_BYTES));
  const numberOf = (
    key: string,
    expected: string,
    isValid: (value: number) => boolean,
    fallback?: number,
  ): number => {
    const text = keys.get(key);
    const value = text === undefined ? fallback : Number(text);
    if (value === undefined)
      throw new DedispError(`${name}: the PSRDADA header has no ${key}, which is needed`);
    if (Number.isFinite(value) && isValid(value)) return value;
    throw new DedispError(`${name}: ${key} is ${JSON.stringify(text?.slice(0, 40))}; it must be ${expected}`);
  };
  const wholeOf = (key: string, least: number, most: number, fallback?: number): number =>
    numberOf(
      key,
      least === most ? `${least}` : `a whole number from ${least} to ${most}`,
      (value) => Number.isInteger(value) && value >= least && value <= most,
      fallback,
    );

  const headerBytes = wholeOf('HDR_SIZE', 1, MAX_HEADER_BYTES, USUAL_HEADER_BYTES);
  const bytes = (await peek(headerBytes)).subarray(0, headerBytes);
  if (bytes.length < headerBytes)
    throw new ShortInputError(
      `${name}: it ends after ${bytes.length} bytes, within its header of ${headerBytes}; was the copy interrupted?`,
    );
  keys = keysOf(bytes);
  if (keys.get('NDIM') === '4' || keys.get('NPOL') === '4')
    throw new DedispError(
      `${name}: it holds detected power, not voltages; convert it to a filterbank file first, as with DSPSR's digifil`,
    );
  const backend = keys.get('INSTRUMENT');
  if (PRIVATE_LAYOUTS.includes(backend?.toUpperCase() ?? ''))
    throw new DedispError(
      `${name}: ${backend} stores its samples in an order of its own; convert it to a filterbank file first, as with DSPSR's digifil`,
    );
  wholeOf('NBIT', 8, 8);
  const [parts, polarisations, channels] = [
    wholeOf('NDIM', 1, 2, 1),
    wholeOf('NPOL', 1, 2),
    wholeOf('NCHAN', 1, MAX_CHANNELS, 1),
  ];
  const [leastMhz, mostMhz] = FREQUENCY_RANGE_MHZ;
  const optional = (key: string, isValid: (mhz: number) => boolean): number | undefined =>
    keys.has(key) ? numberOf(key, `from ${leastMhz} to ${mostMhz} MHz`, isValid) : undefined;
  const isFrequency = (mhz: number): boolean => mhz >= leastMhz && mhz <= mostMhz;
  const angleOf = (key: string): number | undefined => {
    const angle = parseAngle(keys.get(key) ?? '');
    return Number.isFinite(angle) ? angle : undefined;
  };
  const mjd = keys.has('UTC_START')
    ? 0
    : numberOf('MJD_START', 'an MJD', (value) => value >= 0 && value <= TSTART_RANGE_MJD[1], 0);
  const [startDay, startSeconds] = utcStartOf(name, keys.get('UTC_START')) ?? [
    Math.floor(mjd),
    (mjd % 1) * SECONDS_PER_DAY,
  ];
  return {
    ...{ headerBytes, polarisations, channels, startDay },
    centreMhz: optional('FREQ', isFrequency),
    bandwidthMhz: optional('BW', (mhz) => isFrequency(Math.abs(mhz))),
    sampleSeconds:
      numberOf('TSAMP', 'above 0 µs', (microseconds) => microseconds > 1e-6 && microseconds < 1e9) / 1e6,
    isComplex: parts === 2,
    sampleBytes: parts * polarisations * channels,
    startSeconds: startSeconds + (startSeconds % 1 === 0 ? wholeOf('PICOSECONDS', 0, 1e12, 0) / 1e12 : 0),
    offsetBytes: wholeOf('OBS_OFFSET', 0, Number.MAX_SAFE_INTEGER, 0),
    overlapBytes: wholeOf('OBS_OVERLAP', 0, Number.MAX_SAFE_INTEGER, 0),
    metadata: {
      sourceName: keys.get('SOURCE'),
      telescope: keys.get('TELESCOPE'),
      backend,
      raHours: angleOf('RA'),
      decDegrees: angleOf('DEC'),
    },
  };
}

function keysOf(bytes: Uint8Array): Map<string, string> {
  const end = bytes.indexOf(0);
  const keys = new Map<string, string>();
  for (const line of new TextDecoder().decode(bytes.slice(0, end < 0 ? undefined : end)).split(/[\r\n]+/)) {
    const [key, ...words] = line.split('#', 1)[0].trim().split(/\s+/);
    const value = words.join(' ');
    if (value && value !== 'unset' && !keys.has(key)) keys.set(key, value);
  }
  return keys;
}

function utcStartOf(name: string, text: string | undefined): [day: number, seconds: number] | undefined {
  if (text === undefined) return undefined;
  const [, date, hours, minutes, seconds] = UTC.exec(text) ?? [];
  const day = UNIX_EPOCH_MJD + Date.parse(date) / (1000 * SECONDS_PER_DAY);
  if (day >= 0 && Number(hours) < 24 && Number(minutes) < 60)
    return [day, 3600 * Number(hours) + 60 * Number(minutes) + Number(seconds)];
  throw new DedispError(
    `${name}: UTC_START is ${JSON.stringify(text.slice(0, 40))}; it must be like 2024-01-31-23:59:00`,
  );
}
