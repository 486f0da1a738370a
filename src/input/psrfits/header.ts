// What the headers of a search-mode PSRFITS file say, checked before anything is allocated.

import { DedispError, ShortInputError } from '../../errors.js';
import { parseAngle } from '../../formats/angles.js';
import { type Column, type FitsHeader, type ReadAt, readFitsHeader } from '../../formats/fits.js';
import { usualTelescopeName } from '../../formats/sigproc-metadata.js';
import type { Metadata } from '../../metadata.js';
import { channelWidthOf } from '../../plan/band.js';
import { MAX_CHANNELS, SAMPLE_TYPE_OF_BITS, type Setup } from '../../spectra.js';
import { FREQUENCY_RANGE_MHZ, MAX_IFS, TSAMP_RANGE_SECONDS, TSTART_RANGE_MJD } from '../limits.js';

export const MAX_ROW_BYTES = 2 ** 32;
const MAX_TABLES = 100;
const ANY_COUNT = [0, 2 ** 48] as const;
const ANY_SECONDS = [-1e9, 1e9] as const;
/** The types of `DATA` that can hold samples of so many bits. */
const DATA_TYPES: Readonly<Record<number, string | undefined>> = { 16: 'IB', 32: 'EB' };

/** The `SUBINT` table, each of whose rows holds `[spectrum][product][channel]` samples and their scales. */
export interface SubintTable {
  readonly name: string;
  readonly primary: FitsHeader;
  readonly header: FitsHeader;
  readonly columns: ReadonlyMap<string, Column>;
  readonly data: Column;
  readonly rowBytes: number;
  /** As the header has it. The file may hold fewer. */
  readonly rows: number;
  readonly rowSpectra: number;
  /** `NSTOT`, or Infinity. */
  readonly validSpectra: number;
  readonly channels: number;
  /** Polarisation products, which are SIGPROC's IFs. */
  readonly products: number;
  readonly bits: number;
  readonly tsampSeconds: number;
  /** The rows' times count from `startSeconds` after this day began. */
  readonly startMjd: number;
  readonly startSeconds: number;
}

export async function readSubintTable(read: ReadAt, name: string): Promise<SubintTable> {
  const primary = await readFitsHeader(read, 0, name);
  if (primary?.text('FITSTYPE') !== 'PSRFITS')
    throw new DedispError(`${name}: this is a FITS file, but not PSRFITS: it has no FITSTYPE of PSRFITS`);
  const mode = primary.text('OBS_MODE');
  if (mode === 'PSR' || mode === 'CAL')
    throw primary.error(
      `this is a folded archive (OBS_MODE is ${mode}); only search-mode data can be dedispersed`,
    );
  if (mode !== 'SEARCH' && mode !== 'SRCH')
    throw primary.error(
      `OBS_MODE is ${mode ?? 'missing'}; only search-mode data (SEARCH) can be dedispersed`,
    );
  let header: FitsHeader | undefined = primary;
  for (let tables = 0; header.text('EXTNAME') !== 'SUBINT'; tables++) {
    if (tables === MAX_TABLES)
      throw primary.error(`no SUBINT table among the first ${MAX_TABLES}, the limit`);
    const next: number = header.end();
    header = Number.isSafeInteger(next) ? await readFitsHeader(read, next, name) : undefined;
    if (!header)
      throw new ShortInputError(
        `${name}: it ends before any SUBINT table; was the recording or copy interrupted?`,
      );
  }
  return tableOf(primary, header);
}

function tableOf(primary: FitsHeader, header: FitsHeader): SubintTable {
  const rowBytes = header.integer('NAXIS1', [1, Number.MAX_VALUE]);
  if (rowBytes > MAX_ROW_BYTES)
    throw header.error(`a row has ${rowBytes} bytes (NAXIS1); the limit is ${MAX_ROW_BYTES / 2 ** 30} GiB`);
  const channels = header.integer('NCHAN', [1, MAX_CHANNELS]);
  const products = header.integer('NPOL', [1, MAX_IFS]);
  const rowSpectra = header.integer('NSBLK', [1, 8 * MAX_ROW_BYTES]);
  const bits = header.integer('NBITS', [1, 32]);
  if (!SAMPLE_TYPE_OF_BITS[bits]) throw header.error(`NBITS is ${bits}; it must be 1, 2, 4, 8, 16 or 32`);
  const columns = header.columns();
  const data = columns.get('DATA');
  if (!data) throw header.error('the SUBINT table has no DATA column');
  if (
    !(DATA_TYPES[bits] ?? 'BX').includes(data.type) ||
    header.number(`TSCAL${data.number}`, ANY_SECONDS, 1) !== 1
  )
    throw header.error(
      `the DATA column is scaled, or its type ${data.type} does not hold ${bits}-bit samples`,
    );
  const dataBytes = Math.ceil((rowSpectra * products * channels * bits) / 8);
  if (data.bytes !== dataBytes)
    throw header.error(
      `the header is damaged: DATA has ${data.bytes} bytes, but NSBLK, NPOL, NCHAN and NBITS make ${dataBytes}`,
    );
  const seconds = (keyword: string, fallback?: number): number =>
    primary.number(keyword, ANY_SECONDS, fallback);
  return {
    ...{ name: header.name, primary, header, columns, data, rowBytes, rowSpectra, channels, products, bits },
    rows: header.integer('NAXIS2', ANY_COUNT),
    validSpectra: header.integer('NSTOT', ANY_COUNT, 0) || Infinity,
    tsampSeconds: header.number('TBIN', TSAMP_RANGE_SECONDS),
    startMjd: primary.integer('STT_IMJD', TSTART_RANGE_MJD),
    startSeconds: seconds('STT_SMJD') + seconds('STT_OFFS', 0) + seconds('BE_DELAY', 0),
  };
}

/** Undefined if there is none of that name. It must hold one of `counts` floats, or more than the first. */
export function floatColumn(
  table: SubintTable,
  name: string,
  counts: readonly number[],
  advice = '',
): Column | undefined {
  const column = table.columns.get(name);
  if (!column) return undefined;
  const count = Math.min(column.count, counts[0]);
  if ('ED'.includes(column.type) && counts.includes(count))
    return { ...column, count, bytes: (column.bytes / column.count) * count };
  throw table.header.error(
    `the column ${name} has the form ${column.count}${column.type}, but must hold ${counts[0]} floats${advice}`,
  );
}

/** `listed` is the first row's `DAT_FREQ`. Neighbouring float32 values are too coarse, so even channels are recomputed. */
export function setupOf(table: SubintTable, listed: ArrayLike<number>): Setup {
  const { channels, header, tsampSeconds } = table;
  const frequenciesMhz = Float64Array.from(listed);
  const [least, most] = FREQUENCY_RANGE_MHZ;
  const wrong = frequenciesMhz.findIndex((mhz) => !(mhz >= least && mhz <= most));
  if (wrong >= 0)
    throw header.error(`DAT_FREQ gives channel ${wrong} ${listed[wrong]} MHz, outside ${least} to ${most}`);
  const stepMhz =
    channels > 1
      ? (listed[channels - 1] - listed[0]) / (channels - 1)
      : header.number('CHAN_BW', [-most, most]);
  if (stepMhz === 0) throw header.error('the channels of DAT_FREQ have no width');
  const even = frequenciesMhz.map((_, channel) => listed[0] + channel * stepMhz);
  const isEven = even.every(
    (mhz, channel) => Math.abs(mhz - listed[channel]) <= Math.max(2 ** -22 * mhz, 0.01 * Math.abs(stepMhz)),
  );
  if (isEven) return { frequenciesMhz: even, channelWidthMhz: Math.abs(stepMhz), tsampSeconds };
  return { frequenciesMhz, channelWidthMhz: channelWidthOf(frequenciesMhz), tsampSeconds };
}

export function metadataOf({ primary }: SubintTable): Metadata {
  const angle = (keyword: string): number | undefined => {
    const value = parseAngle(primary.text(keyword) ?? '');
    return Number.isNaN(value) ? undefined : value;
  };
  const telescope = primary.text('TELESCOP');
  const [x = 0, y = 0, z = 0] = ['ANT_X', 'ANT_Y', 'ANT_Z'].map((keyword) => primary.ifNumber(keyword));
  const [beam = -1, widthDegrees = -1, coherentDm = 0] = ['IBEAM', 'BMIN', 'CHAN_DM'].map((keyword) =>
    primary.ifNumber(keyword),
  );
  // VEGAS writes 65 degrees for any beam.
  const hasWidth =
    widthDegrees >= 0 && widthDegrees <= 360 && !(primary.text('BACKEND') === 'VEGAS' && widthDegrees === 65);
  return {
    sourceName: primary.text('SRC_NAME'),
    telescope: telescope && usualTelescopeName(telescope),
    site: x || y || z ? [x, y, z] : undefined,
    backend: primary.text('BACKEND'),
    observer: primary.text('OBSERVER'),
    raHours: angle('RA'),
    decDegrees: angle('DEC'),
    beam: Number.isInteger(beam) && beam >= 0 && beam < 2 ** 31 ? beam : undefined,
    beamWidthDegrees: hasWidth ? widthDegrees : undefined,
    coherentDm: coherentDm > 0 ? coherentDm : undefined,
  };
}
