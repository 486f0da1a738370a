// The FITS container: headers of 80-byte cards, and the columns of a binary table.
import { DedispError, ShortInputError } from '../errors.js';

export const FITS_BLOCK_BYTES = 2880;
const CARD_BYTES = 80;
/** About 13,000 cards. */
export const MAX_FITS_HEADER_BYTES = 2 ** 20;
const MAX_COLUMNS = 999;

const NUMBER = /^[+-]?(\d+\.?\d*|\.\d+)([ED][+-]?\d+)?$/i;
const STRING = /^'((?:[^']|'')*)'/;
const COLUMN_FORM = /^(\d*)([A-Z])/;
/** By the letter of `TFORMn`. `X` counts bits. */
const TYPE_BYTES: Readonly<Record<string, number | undefined>> = {
  ...{ X: 1 / 8, L: 1, A: 1, B: 1, I: 2, J: 4, E: 4 },
  ...{ K: 8, D: 8, C: 8, P: 8, M: 16, Q: 16 },
};

/** Up to `count` bytes from `position` on; fewer only at the end. Positions never go back, so a pipe will do. */
export type ReadAt = (position: number, count: number) => Promise<Uint8Array>;

export interface Column {
  readonly name: string;
  /** From 1, as in `TTYPEn`. */
  readonly number: number;
  /** The letter of its `TFORMn`. */
  readonly type: string;
  readonly count: number;
  /** Within a row. */
  readonly offsetBytes: number;
  readonly bytes: number;
}

/** The header of one unit of a file. */
export class FitsHeader {
  constructor(
    /** The file's, for messages. */
    readonly name: string,
    private readonly values: ReadonlyMap<string, string>,
    /** Where the unit's data start in the file. */
    readonly dataStart: number,
  ) {}

  /** Undefined if it is absent, blank or `*`, which marks an unset value. */
  text(keyword: string): string | undefined {
    const value = this.values.get(keyword);
    return value && value !== '*' ? value : undefined;
  }

  /** For a keyword that only describes: what is no number counts as absent. */
  ifNumber(keyword: string): number | undefined {
    const text = this.text(keyword) ?? '';
    const value = NUMBER.test(text) ? Number(text.replace(/d/i, 'e')) : Number.NaN;
    return Number.isFinite(value) ? value : undefined;
  }

  /** Without a `fallback`, the keyword is needed. */
  number(keyword: string, [least, most]: readonly [number, number], fallback?: number): number {
    const text = this.text(keyword);
    const value = text === undefined ? fallback : this.ifNumber(keyword);
    if (value !== undefined && value >= least && value <= most) return value;
    if (text === undefined) throw this.error(`the header has no ${keyword}, which is needed`);
    throw this.error(`${keyword} is ${text}; it must be a number between ${least} and ${most}`);
  }

  integer(keyword: string, range: readonly [number, number], fallback?: number): number {
    const value = this.number(keyword, range, fallback);
    if (Number.isInteger(value)) return value;
    throw this.error(`${keyword} is ${value}; it must be a whole number`);
  }

  /** Where the next unit starts. */
  end(): number {
    const count = (keyword: string, fallback?: number): number =>
      this.integer(keyword, [0, 2 ** 48], fallback);
    const axes = Array.from({ length: this.integer('NAXIS', [0, 999]) }, (_, axis) =>
      count(`NAXIS${axis + 1}`),
    );
    const values = axes.length > 0 ? axes.reduce((product, length) => product * length) : 0;
    const bits =
      Math.abs(this.integer('BITPIX', [-64, 64])) * count('GCOUNT', 1) * (values + count('PCOUNT', 0));
    return this.dataStart + paddedToBlocks(bits / 8);
  }

  /** Of a binary table, by name. */
  columns(): Map<string, Column> {
    const columns = new Map<string, Column>();
    const fields = this.integer('TFIELDS', [1, MAX_COLUMNS]);
    let offsetBytes = 0;
    for (let number = 1; number <= fields; number++) {
      const form = this.text(`TFORM${number}`) ?? 'missing';
      const [, digits, type] = COLUMN_FORM.exec(form) ?? [];
      const typeBytes = TYPE_BYTES[type];
      if (!typeBytes) throw this.error(`the header is damaged: TFORM${number} is ${form}`);
      const count = digits === '' ? 1 : Number(digits);
      const name = this.text(`TTYPE${number}`)?.toUpperCase() ?? '';
      const bytes = Math.ceil(count * typeBytes);
      if (!columns.has(name)) columns.set(name, { name, number, type, count, offsetBytes, bytes });
      offsetBytes += bytes;
    }
    if (offsetBytes === this.ifNumber('NAXIS1')) return columns;
    throw this.error(
      `the header is damaged: its columns take ${offsetBytes} bytes, but NAXIS1 is ${this.text('NAXIS1')}`,
    );
  }

  error(problem: string): DedispError {
    return new DedispError(`${this.name}: ${problem}`);
  }
}

export function paddedToBlocks(bytes: number): number {
  return FITS_BLOCK_BYTES * Math.ceil(bytes / FITS_BLOCK_BYTES);
}

/** The header at `start`, or undefined if the file ends there or before. */
export async function readFitsHeader(
  read: ReadAt,
  start: number,
  name: string,
): Promise<FitsHeader | undefined> {
  const values = new Map<string, string>();
  for (let block = start; block < start + MAX_FITS_HEADER_BYTES; block += FITS_BLOCK_BYTES) {
    const text = Buffer.from(await read(block, FITS_BLOCK_BYTES)).toString('latin1');
    if (block === start && text === '') return undefined;
    if (block === start && start > 0 && !'XTENSION'.startsWith(text.slice(0, 8)))
      throw new DedispError(`${name}: the file is damaged: no FITS header starts at byte ${start}`);
    for (let at = 0; at + CARD_BYTES <= text.length; at += CARD_BYTES) {
      const keyword = text.slice(at, at + 8).trimEnd();
      if (keyword === 'END') return new FitsHeader(name, values, block + FITS_BLOCK_BYTES);
      if (text[at + 8] === '=' && !values.has(keyword))
        values.set(keyword, cardValue(text.slice(at + 9, at + CARD_BYTES)));
    }
    if (text.length < FITS_BLOCK_BYTES)
      throw new ShortInputError(
        `${name}: it ends after ${block + text.length} bytes, within a FITS header; was the copy interrupted?`,
      );
  }
  throw new DedispError(
    `${name}: no END card within ${MAX_FITS_HEADER_BYTES / 2 ** 20} MiB, the limit for a FITS header`,
  );
}

/** A card's value as text, without its quotes or comment. */
function cardValue(field: string): string {
  const printable = field.replace(/\p{Cc}/gu, ' ').trim();
  return (STRING.exec(printable)?.[1].replaceAll("''", "'") ?? printable.split('/')[0]).trim();
}

/** A header of these cards, in the order of the object's own keys. Text is cut to fit, and to ASCII. */
export function encodeFitsHeader(cards: Readonly<Record<string, string | number | boolean>>): Buffer {
  const lines = Object.entries(cards).map(
    ([keyword, value]) => `${keyword.padEnd(8)}= ${encodeValue(value)}`,
  );
  const text = [...lines, 'END'].map((line) => line.padEnd(CARD_BYTES)).join('');
  return Buffer.from(text.padEnd(paddedToBlocks(text.length)), 'latin1');
}

function encodeValue(value: string | number | boolean): string {
  if (typeof value === 'boolean') return (value ? 'T' : 'F').padStart(20);
  if (typeof value === 'number') return String(value).toUpperCase().padStart(20);
  let text = value.replace(/[^ -~]/gu, '?');
  while (text.replaceAll("'", "''").length > CARD_BYTES - 12) text = text.slice(0, -1);
  return `'${text.replaceAll("'", "''").padEnd(8)}'`;
}

/** The numbers in a cell of type `E` or `D`. */
export function floatsIn(cell: Uint8Array, type: string): Float32Array | Float64Array {
  const copy = new Uint8Array(cell).buffer;
  if (type === 'E') return new Float32Array(Buffer.from(copy).swap32().buffer);
  return new Float64Array(Buffer.from(copy).swap64().buffer);
}
