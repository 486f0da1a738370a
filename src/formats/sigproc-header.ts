import { KEYWORD_TYPES, type SigprocHeader } from './sigproc-keywords.js';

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
