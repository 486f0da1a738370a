/** The keywords that a SIGPROC header holds, under their own names. Any may be absent. */
export interface SigprocHeader {
  readonly source_name?: string;
  readonly rawdatafile?: string;
  readonly telescope_id?: number;
  readonly machine_id?: number;
  readonly data_type?: number;
  readonly nchans?: number;
  readonly nbits?: number;
  readonly nifs?: number;
  readonly nbeams?: number;
  readonly ibeam?: number;
  readonly barycentric?: number;
  readonly pulsarcentric?: number;
  readonly nsamples?: number;
  readonly tstart?: number;
  readonly tsamp?: number;
  readonly fch1?: number;
  readonly foff?: number;
  readonly src_raj?: number;
  readonly src_dej?: number;
  readonly az_start?: number;
  readonly za_start?: number;
  readonly refdm?: number;
  readonly signed?: number;
  readonly period?: number;
  readonly nbins?: number;
  readonly npuls?: number;
  /** The `FREQUENCY_START` table. */
  readonly fchannel?: readonly number[];
}

export type ValueType = 'string' | 'int8' | 'int32' | 'int64' | 'float64' | 'none';

function allOfType(type: ValueType, keywords: string): [string, ValueType][] {
  return keywords.split(' ').map((keyword) => [keyword, type]);
}

/** A value carries neither its type nor its size, so only its keyword tells where it ends. */
export const KEYWORD_TYPES: ReadonlyMap<string, ValueType> = new Map([
  ...allOfType('none', 'HEADER_END FREQUENCY_START FREQUENCY_END'),
  ...allOfType('string', 'source_name rawdatafile'),
  ...allOfType('int8', 'signed'),
  ...allOfType('int32', 'telescope_id machine_id data_type nchans nbits nifs nbeams ibeam'),
  ...allOfType('int32', 'barycentric pulsarcentric nsamples nbins'),
  ...allOfType('int64', 'npuls'),
  ...allOfType('float64', 'tstart tsamp fch1 foff fchannel src_raj src_dej az_start za_start refdm period'),
  // Known to riptide; they are read and not used.
  ...allOfType('string', 'filename telescope obs_date obs_time'),
  ...allOfType('int32', 'hdrlen orig_hdrlen new_hdrlen sampsize'),
  ...allOfType('float64', 'flux pb ecc asini bandwidth fbottom ftop accel'),
]);

/** SIGPROC reads a string into 80 bytes, with its terminator. */
export const PORTABLE_STRING_BYTES = 79;

/** A little-endian header with the keywords in the order of the object's own. */
export function encodeHeader(header: SigprocHeader): Buffer {
  const fields = Object.entries(header).flatMap(
    ([keyword, value]: [string, SigprocHeader[keyof SigprocHeader]]) => {
      if (value === undefined) return [];
      if (typeof value === 'object') return encodeFrequencyTable(value);
      return [
        encodeString(keyword),
        typeof value === 'string' ? encodeString(value) : encodeNumber(keyword, value),
      ];
    },
  );
  return Buffer.concat([encodeString('HEADER_START'), ...fields, encodeString('HEADER_END')]);
}

function encodeFrequencyTable(frequenciesMhz: readonly number[]): Buffer[] {
  return [
    encodeString('FREQUENCY_START'),
    ...frequenciesMhz.flatMap((mhz) => [encodeString('fchannel'), encodeNumber('fchannel', mhz)]),
    encodeString('FREQUENCY_END'),
  ];
}

function encodeString(text: string): Buffer {
  const bytes = Buffer.from(`\0\0\0\0${text}`);
  bytes.writeInt32LE(bytes.length - 4);
  return bytes;
}

function encodeNumber(keyword: string, value: number): Buffer {
  const bytes = Buffer.alloc(8);
  switch (KEYWORD_TYPES.get(keyword)) {
    case 'int8':
      return bytes.subarray(0, bytes.writeInt8(value));
    case 'int32':
      return bytes.subarray(0, bytes.writeInt32LE(value));
    case 'int64':
      return bytes.subarray(0, bytes.writeBigInt64LE(BigInt(value)));
    case 'float64':
      return bytes.subarray(0, bytes.writeDoubleLE(value));
    default:
      throw new Error(`${keyword} is not a numeric SIGPROC keyword`);
  }
}
