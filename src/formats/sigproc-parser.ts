import { isUtf8 } from 'node:buffer';
import { DedispError } from '../errors.js';
import { KEYWORD_TYPES, type SigprocHeader } from './sigproc-header.js';

export type ByteOrder = 'little' | 'big';

export interface ParsedHeader {
  readonly header: SigprocHeader;
  /** The samples start here. */
  readonly headerBytes: number;
  readonly byteOrder: ByteOrder;
  readonly skippedKeywords: readonly string[];
}

const NUMBER_BYTES = { int8: 1, int32: 4, int64: 8, float64: 8 } as const;
const MAX_STRING_BYTES = 4096;
const MAX_KEYWORD_BYTES = 80;
const MAX_UNKNOWN_KEYWORDS = 100;
const MAGIC: Readonly<Record<ByteOrder, Buffer>> = {
  little: Buffer.from('\x0c\0\0\0HEADER_START', 'latin1'),
  big: Buffer.from('\0\0\0\x0cHEADER_START', 'latin1'),
};

/** Undefined unless `bytes` could be the start of a header. */
export function byteOrderOf(bytes: Uint8Array): ByteOrder | undefined {
  const start = bytes.subarray(0, MAGIC.little.length);
  return (['little', 'big'] as const).find((order) => MAGIC[order].subarray(0, start.length).equals(start));
}

/** Parses the header that `bytes` start with. Undefined if they end before it does. `name` is for messages. */
export function parseHeader(bytes: Uint8Array, name: string): ParsedHeader | undefined {
  const order = byteOrderOf(bytes);
  if (!order)
    throw new DedispError(`${name}: not a SIGPROC filterbank file: it does not start with HEADER_START`);
  try {
    return parseFields(new HeaderValues(bytes, order), name);
  } catch (error) {
    if (error instanceof OutOfBytes) return undefined;
    throw error;
  }
}

function parseFields(values: HeaderValues, name: string): ParsedHeader {
  const fields: Record<string, string | number> = {};
  const fchannel: number[] = [];
  const skippedKeywords: string[] = [];
  let offset = MAGIC.little.length;
  for (;;) {
    const keyword = keywordAt(values, offset);
    if (!keyword)
      throw new DedispError(`${name}: the header is damaged: no keyword starts at byte ${offset}`);
    offset = keyword.end;
    if (keyword.text === 'HEADER_END') break;
    const type = KEYWORD_TYPES.get(keyword.text);
    if (type === undefined) {
      const next =
        skippedKeywords.length < MAX_UNKNOWN_KEYWORDS ? nextKnownKeyword(values, offset) : undefined;
      if (next === undefined)
        throw new DedispError(
          `${name}: unknown header keyword "${keyword.text}", whose value has no certain length; remove it from the header`,
        );
      skippedKeywords.push(keyword.text);
      offset = next;
    } else if (type === 'string') {
      const value = values.string(offset);
      if (!value)
        throw new DedispError(
          `${name}: the header is damaged: ${keyword.text} is said to be ${values.number(offset, 'int32')} bytes long; the limit is ${MAX_STRING_BYTES}`,
        );
      fields[keyword.text] = value.text;
      offset = value.end;
    } else if (type !== 'none') {
      // `npuls` is a C long, which has four bytes on some systems.
      const storedType = type === 'int64' && keywordAt(values, offset + 4) ? 'int32' : type;
      const value = values.number(offset, storedType);
      if (keyword.text === 'fchannel') fchannel.push(value);
      else fields[keyword.text] = value;
      offset += NUMBER_BYTES[storedType];
    }
  }
  const header = fchannel.length > 0 ? { ...fields, fchannel } : fields;
  return { header, headerBytes: offset, byteOrder: values.order, skippedKeywords };
}

function keywordAt(values: HeaderValues, offset: number): { text: string; end: number } | undefined {
  const string = values.string(offset, MAX_KEYWORD_BYTES);
  return string && /^[A-Za-z][\w.-]*$/.test(string.text) ? string : undefined;
}

/**
 * Tries every size that the value at `valueOffset` might have, and so on through further unknown keywords.
 * Returns where the known keywords go on, if all readings agree on that.
 */
function nextKnownKeyword(values: HeaderValues, valueOffset: number): number | undefined {
  const found = new Set<number>();
  const valueOffsets = new Set([valueOffset]);
  let hasRunOut = false;
  const unlessOutOfBytes = <Value>(read: () => Value): Value | undefined => {
    try {
      return read();
    } catch (error) {
      if (!(error instanceof OutOfBytes)) throw error;
      hasRunOut = true;
      return undefined;
    }
  };
  for (const start of valueOffsets) {
    if (valueOffsets.size > MAX_UNKNOWN_KEYWORDS) return undefined;
    const stringEnd = unlessOutOfBytes(() => textEnd(values, start));
    for (const end of [start, start + 1, start + 2, start + 4, start + 8, stringEnd ?? start]) {
      const keyword = unlessOutOfBytes(() => keywordAt(values, end));
      if (keyword && KEYWORD_TYPES.has(keyword.text)) found.add(end);
      else if (keyword) valueOffsets.add(keyword.end);
    }
  }
  if (found.size === 0 && hasRunOut) throw new OutOfBytes();
  return found.size === 1 ? [...found][0] : undefined;
}

/** An int32 looks like the length of a string, but the length of the keyword behind it does not look like text. */
function textEnd(values: HeaderValues, offset: number): number | undefined {
  const string = values.string(offset);
  return string && /^\P{Cc}+$/u.test(string.text) ? string.end : undefined;
}

/** Thrown where the bytes at hand end too soon. More of the file may mend that. */
class OutOfBytes extends Error {}

/** Reads the values of a SIGPROC header at any offset. */
class HeaderValues {
  constructor(
    private readonly bytes: Uint8Array,
    readonly order: ByteOrder,
  ) {}

  number(offset: number, type: keyof typeof NUMBER_BYTES): number {
    const stored = this.slice(offset, NUMBER_BYTES[type]);
    const bytes = this.order === 'little' ? stored : Buffer.from(stored).reverse();
    if (type === 'float64') return bytes.readDoubleLE();
    return type === 'int64' ? Number(bytes.readBigInt64LE()) : bytes.readIntLE(0, bytes.length);
  }

  /** Undefined where no string can start, since its length would be negative or over `maxBytes`. */
  string(offset: number, maxBytes = MAX_STRING_BYTES): { text: string; end: number } | undefined {
    const length = this.number(offset, 'int32');
    if (length < 0 || length > maxBytes) return undefined;
    return { text: decodeText(this.slice(offset + 4, length)), end: offset + 4 + length };
  }

  private slice(offset: number, length: number): Buffer {
    if (offset + length > this.bytes.length) throw new OutOfBytes();
    return Buffer.from(this.bytes.buffer, this.bytes.byteOffset + offset, length);
  }
}

/** UTF-8, or else Latin-1. Some writers count a C string's terminator, and whatever lay behind it. */
function decodeText(bytes: Buffer): string {
  const content = bytes.includes(0) ? bytes.subarray(0, bytes.indexOf(0)) : bytes;
  return content.toString(isUtf8(content) ? 'utf8' : 'latin1');
}
