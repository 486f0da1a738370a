import { isUtf8 } from 'node:buffer';
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { createRequire } from 'node:module';
import { DedispError, readFailure, UsageError } from '../errors.js';

/** A line that holds more than a comment. */
export interface TextLine {
  /** From 1, as an editor counts. */
  readonly number: number;
  /** Trimmed, with its `#` comment still on it: for lines that are names, which may contain anything. */
  readonly whole: string;
  /** Trimmed, without its comment. */
  readonly text: string;
  /** Split at white space, commas and semicolons, without quotes. `0 - 9` is the one field `0-9`. */
  readonly fields: readonly string[];
}

const DECIMAL = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i;
const NUMERIC_FIELD = /^([+-]?\.?\d[\d.:e+-]*|[+-]?(nan|inf|infinity))$/i;
/** What a spreadsheet saves for a formula that failed. It must not pass for a comment. */
const FAILED_CELL = /^(?:[^#]*[\s,;"])?(#(?:N\/A|(?:REF|VALUE|DIV\/0|NUM|NULL)!|NAME\?))(?:[\s,;"]|$)/;
const LONGEST_QUOTE = 40;

/** Undefined for anything but a plain decimal number: `Number` would take '', '0x10' and 'Infinity'. */
export function parseDecimal(text: string): number | undefined {
  const value = DECIMAL.test(text) ? Number(text) : Number.NaN;
  return Number.isFinite(value) ? value + 0 : undefined;
}

/** Something that a user typed, cut to a length that suits a message. */
export function quoted(text: string): string {
  return `'${text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}…` : text}'`;
}

/** Text that people type, or save from a spreadsheet, in any usual encoding and with any line ending. */
export class TextFile {
  /** [line number − 1] as they stand. */
  readonly rawLines: readonly string[];
  /** Without blank lines and comments. */
  readonly lines: readonly TextLine[];
  /** The title and column names: the leading lines that have words and no numbers. */
  readonly heading: readonly TextLine[];
  /** The lines after the heading. */
  readonly rows: readonly TextLine[];

  /** `name` is what messages call the text, usually its path. */
  constructor(
    readonly name: string,
    readonly text: string,
  ) {
    this.rawLines = text.split(/\r\n|[\n\r]/);
    const allLines = this.rawLines.map(toLine);
    for (const line of allLines) {
      const cell = FAILED_CELL.exec(line.whole)?.[1];
      if (cell)
        throw this.error(line, `found the spreadsheet error ${quoted(cell)}; mend or clear that cell`);
    }
    this.lines = allLines.filter((line) => line.fields.length > 0);
    const firstRow = this.lines.findIndex((line) => !isHeading(line));
    this.heading = firstRow < 0 ? this.lines : this.lines.slice(0, firstRow);
    this.rows = this.lines.slice(this.heading.length);
  }

  error(line: TextLine, problem: string): DedispError {
    return new DedispError(`${this.name}, line ${line.number}: ${problem}`);
  }

  /** `what` completes "expected …", as in `a DM`. */
  number(line: TextLine, field: string, what: string): number {
    const value = parseDecimal(field);
    if (value !== undefined) return value;
    throw this.error(line, `expected ${what} but found ${quoted(field)}; a comment must start with #`);
  }

  /** Accepts `3.0` and `3e0` too, as NumPy writes them. */
  wholeNumber(line: TextLine, field: string, what: string): number {
    const value = this.number(line, field, what);
    if (Number.isSafeInteger(value) && value >= 0) return value;
    throw this.error(line, `expected ${what}, a whole number from 0, but found ${quoted(field)}`);
  }

  /**
   * For lines whose numbers may have fractions: there `10,5` could be one number or two, and `1,000.5` too.
   * In a list of whole numbers a comma can only separate.
   */
  refuseAmbiguousCommas(line: TextLine): void {
    const found =
      /"[^",]*\d,\d[^",]*"/.exec(line.text)?.[0] ?? line.text.split(/[\s;]+/).find(hasAmbiguousComma);
    if (found === undefined) return;
    throw this.error(
      line,
      `${quoted(found)} could be one number or two; write decimals with a point, and a space after a comma that separates`,
    );
  }
}

export function readTextFile(path: string): TextFile {
  return new TextFile(path, readText(path));
}

export function readText(path: string): string {
  return decodeText(path, readTextBytes(path));
}

/** Whether a field looks like a number or a range, valid or not. */
export function looksNumeric(field: string): boolean {
  return NUMERIC_FIELD.test(field);
}

/** One line of CSV. Empty cells are kept, but a space as the delimiter stands for any run of white space. */
export function splitCells(line: string, delimiter: string): string[] {
  const { parse } = createRequire(import.meta.url)('csv-parse/sync') as typeof import('csv-parse/sync');
  const text = delimiter === ' ' ? line.trim().replace(/\s+/g, ' ') : line;
  return (
    parse(text, { delimiter, trim: true, relax_quotes: true, skip_records_with_error: true })[0] ?? [text]
  );
}

function toLine(raw: string, index: number): TextLine {
  const whole = raw.trim();
  const text = whole.split('#', 1)[0].trim();
  const fields = text
    .replace(/[\u2010-\u2015\u2212]/g, '-')
    .replace(/\s+/g, ' ')
    .replace(/(?<=\d)( - | ?: ?)(?=\d)/g, (joint) => joint.trim())
    .split(/[ ,;"]+/)
    .filter((field) => field !== '');
  return { number: index + 1, whole, text, fields };
}

/** A typo such as `l0`, or `channels 1 2 3`, is not a heading: skipping it would lose data. */
function isHeading(line: TextLine): boolean {
  return /\p{L}{2}/u.test(line.text) && !/^[\d.]/.test(line.text) && !line.fields.some(looksNumeric);
}

function hasAmbiguousComma(word: string): boolean {
  return /^[+-]?(\d+(\.\d{3})*,\d+(e[+-]?\d+)?|\d{1,3},\d{3}\.\d+),?$/i.test(word) || /,0\d/.test(word);
}

const MAX_TEXT_BYTES = 64 * 2 ** 20;
const CHUNK_BYTES = 2 ** 16;

/** Reads in chunks, because a pipe such as `<(seq 0 9)` has no size to check beforehand. */
/** By path, once `keepPipedText` has been called. */
let pipedText: Map<string, Buffer> | undefined;

/** For a command that reads the same lists for file after file: a pipe, such as a shell's `<(…)`, can be read only once. */
export function keepPipedText(): void {
  pipedText ??= new Map();
}

function readTextBytes(path: string): Buffer {
  const kept = pipedText?.get(path);
  if (kept) return kept;
  if (path === '') throw new UsageError("a text file's name is empty; is a shell variable unset?");
  let descriptor: number | undefined;
  const chunks: Buffer[] = [];
  try {
    descriptor = openSync(path, 'r');
    const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
    for (let total = 0; total <= MAX_TEXT_BYTES; ) {
      const count = readSync(descriptor, chunk);
      if (count === 0) {
        const bytes = Buffer.concat(chunks);
        if (!fstatSync(descriptor).isFile()) pipedText?.set(path, bytes);
        return bytes;
      }
      chunks.push(Buffer.from(chunk.subarray(0, count)));
      total += count;
    }
  } catch (error) {
    throw readFailure(path, error);
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
  throw new DedispError(`${path}: longer than the ${MAX_TEXT_BYTES / 2 ** 20} MiB allowed for a text file`);
}

/** Drops invisible characters: byte-order marks, zero-width spaces and DOS's end-of-file mark. */
export function decodeText(name: string, bytes: Uint8Array): string {
  const text = new TextDecoder(encodingOf(bytes)).decode(bytes);
  // biome-ignore lint/suspicious/noControlCharactersInRegex: they are what marks a binary file
  if (/[\x00-\x08]/.test(text)) {
    throw new DedispError(`${name}: not a text file; save it as plain text, in UTF-8 or UTF-16`);
  }
  return text.replace(/[\ufeff\u200b]/g, '').replace(/\cZ\s*$/, '');
}

function encodingOf(bytes: Uint8Array): string {
  const [first, second] = bytes;
  if ((first === 0xff && second === 0xfe) || (first > 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second > 0)) return 'utf-16be';
  // Digits are the same in every legacy code page, so a wrong guess can only garble a comment or a heading.
  return isUtf8(bytes) ? 'utf-8' : 'windows-1252';
}
