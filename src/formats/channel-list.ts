import { existsSync } from 'node:fs';
import { DedispError, UsageError } from '../errors.js';
import { MAX_CHANNELS } from '../spectra.js';
import { looksNumeric, parseDecimal, quoted, readTextFile, TextFile, type TextLine } from './text-file.js';
import { parseQuantity } from './units.js';

export type FrequencyRange = readonly [lowMhz: number, highMhz: number];

const INLINE_LIST = /^[\d\s,;:.\u2010-\u2015\u2212-]*$/;
/** Text that starts like a list is parsed as one, so that a typo is not reported as a missing file. */
const STARTS_AS_LIST = /^[\d.]+( ?[kmg]?hz)? ?[,:-]|^[\d.]+ ?[kmg]hz\b/i;
/** A dash joins two numbers unless it is a sign. */
const RANGE_SEPARATOR = /:|(?<=[\d.])-/;

interface Entry {
  readonly text: string;
  /** Empty unless every part is a number. */
  readonly numbers: readonly number[];
  refuse(problem: string): Error;
}

/**
 * The channels, ascending, in a list of `n`, `lo-hi`, `lo:hi` and `lo:hi:step` (ends included), or in a file of them.
 * `option` is what messages call a list that is not in a file.
 */
export function readChannelList(listOrPath: string, option: string): number[] {
  const entries = entriesOf(listOrPath, option);
  if (entries.length > 2 && entries.every(({ numbers }) => numbers.length === 1 && numbers[0] <= 1)) {
    throw entries[0].refuse(
      'only 0s and 1s, as in a kill file; give it to --kill-file, or list channel numbers',
    );
  }
  const channels = new Set<number>();
  for (const entry of entries) {
    const [low, high, step] = channelRange(entry);
    for (let channel = low; channel <= high; channel += step) channels.add(channel);
  }
  return [...channels].sort((a, b) => a - b);
}

/**
 * The ranges in a list of `lo-hi` or `lo:hi`, or in a file of them, where a line may also be `lo hi`. An end may have a
 * unit. Other lone numbers are refused: `1200,5` is two. Under a heading, columns of words are passed over.
 */
export function readFrequencyRanges(listOrPath: string, option: string): FrequencyRange[] {
  return entriesOf(listOrPath, option, rangeFieldsOf).map(({ text, refuse }) => {
    // In `1.2-1.3GHz` the unit is that of both ends.
    const unit = /[kmg]?hz$/i.exec(text)?.[0] ?? '';
    const ends = text
      .split(/:|(?<=[\d.z])-/i)
      .map((end) => parseQuantity(/z$/i.test(end) ? end : end + unit, 'mhz') ?? -1);
    if (ends.length === 2 && ends.every((mhz) => mhz >= 0)) return [Math.min(...ends), Math.max(...ends)];
    throw refuse(
      `expected a range in MHz such as 1200-1210.5, with a decimal point, but found ${quoted(text)}`,
    );
  });
}

/** A table's cell such as `GPS` or `L1`. A mistyped frequency, such as `l200`, is none. */
function isLabel(field: string): boolean {
  return /^\p{L}/u.test(field) && !/\d{2}|^[kmg]?hz$/i.test(field) && !looksNumeric(field);
}

function rangeFieldsOf(line: TextLine, isInline: boolean, hasHeading: boolean): readonly string[] {
  const cells = line.fields
    .join(' ')
    .replace(/(?<=(?:^|[ :-])[\d.][\d.e+]*) (?=[kmg]?hz\b)/gi, '')
    .replace(/(?<=z) - /gi, '-')
    .split(' ');
  const fields = hasHeading && !cells.every(isLabel) ? cells.filter((cell) => !isLabel(cell)) : cells;
  const [low = 0, high = 0] = fields.map((field) => parseQuantity(field, 'mhz'));
  // Two numbers that fall steeply are more likely a centre and a width, and `1200,5` may have a decimal comma.
  const hasDecimalComma = /^"?\d+,\d+"?$/.test(line.text) && high > 1.5 * low;
  const isPair = fields.length === 2 && low > 0 && high > low / 1.5 && !hasDecimalComma;
  return isPair && !(isInline && line.text.includes(',')) ? [fields.join(':')] : fields;
}

function channelRange({ text, numbers, refuse }: Entry): [low: number, high: number, step: number] {
  const [low, high = low, step = 1] = numbers;
  const isWhole = numbers.every((number) => Number.isInteger(number) && number >= 0);
  if (numbers.length === 0 || numbers.length > (text.includes('-') ? 2 : 3) || !isWhole || step === 0) {
    throw refuse(
      `expected a channel from 0, or a range such as 0-9, 0:9 or 0:9:3, but found ${quoted(text)}`,
    );
  }
  if (high < low) throw refuse(`${quoted(text)} runs backwards; put the lower channel first`);
  // Keeps a slip such as `0-9999999999` from filling the memory.
  if (high > MAX_CHANNELS) throw refuse(`${quoted(text)} goes past any file's last channel`);
  return [low, high, step];
}

function entriesOf(
  listOrPath: string,
  option: string,
  fieldsOf = (line: TextLine, _isInline: boolean, _hasHeading: boolean) => line.fields,
): Entry[] {
  const isInline =
    INLINE_LIST.test(listOrPath) || (STARTS_AS_LIST.test(listOrPath) && !existsSync(listOrPath));
  const file = isInline ? new TextFile(option, listOrPath) : readTextFile(listOrPath);
  if (file.rows.length === 0 && file.heading.length > 0)
    throw new DedispError(`${file.name}: found ${quoted(file.heading[0].text)} but no numbers`);
  return file.rows.flatMap((line) =>
    fieldsOf(line, isInline, file.heading.length > 0).map((text) => {
      const parts = text.split(RANGE_SEPARATOR).map(parseDecimal);
      return {
        text,
        numbers: parts.every((part) => part !== undefined) ? parts : [],
        refuse: (problem) => (isInline ? new UsageError(`${option}: ${problem}`) : file.error(line, problem)),
      };
    }),
  );
}

/** The channels that a SIGPROC kill file drops. It has a flag for each, in file order: 1 to keep, 0 to drop. */
export function readKillFile(path: string, channels: number): number[] {
  const file = readTextFile(path);
  const flags = file.rows.flatMap((line) =>
    line.fields.map((field) => {
      const flag = parseDecimal(field);
      if (flag === 0 || flag === 1) return flag;
      throw file.error(
        line,
        `expected 1 (keep) or 0 (drop) but found ${quoted(field)}; give channel numbers to --ignore-channels`,
      );
    }),
  );
  if (flags.length !== channels) {
    throw new DedispError(
      `${path}: ${flags.length} flags for ${channels} channels; a kill file has one 1 or 0 for each channel`,
    );
  }
  return flags.flatMap((flag, channel) => (flag === 0 ? [channel] : []));
}
