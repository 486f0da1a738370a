import { isUtf8 } from 'node:buffer';
import { Parser } from 'binary-parser';
import type { ValueType } from './sigproc-keywords.js';

export type ByteOrder = 'little' | 'big';

export const MAX_STRING_BYTES = 4096;

export const NUMBER_BYTES = { int8: 1, int32: 4, int64: 8, float64: 8 } as const;
export type NumberType = Exclude<ValueType, 'string' | 'none'>;

function numberParsers(order: ByteOrder): Record<NumberType, Parser> {
  const parser = (): Parser => new Parser().endianness(order);
  return {
    int8: parser().int8('value'),
    int32: parser().int32('value'),
    int64: parser().int64('value'),
    float64: order === 'little' ? parser().doublele('value') : parser().doublebe('value'),
  };
}

const NUMBER_PARSERS = { little: numberParsers('little'), big: numberParsers('big') };

/** Thrown where the bytes at hand end too soon. More of the file may mend that. */
export class OutOfBytes extends Error {}

/** Reads the values of a SIGPROC header at any offset. */
export class HeaderValues {
  constructor(
    private readonly bytes: Uint8Array,
    readonly order: ByteOrder,
  ) {}

  number(offset: number, type: NumberType): number {
    return Number(NUMBER_PARSERS[this.order][type].parse(this.slice(offset, NUMBER_BYTES[type])).value);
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
