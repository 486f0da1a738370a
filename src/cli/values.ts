import { InvalidArgumentError } from 'commander';
import { parseDecimal } from '../formats/text-file.js';

/** Parsers of option values. Unlike `Number` and `parseFloat`, they refuse '', '0x10' and '1,5'. */

export function numberWhere(accepts: (value: number) => boolean, expected: string): (text: string) => number {
  return (text) => {
    const value = parseDecimal(text.trim());
    if (value === undefined || !accepts(value)) throw new InvalidArgumentError(`Expected ${expected}.`);
    return value;
  };
}

export function numberWithin([least, most]: readonly [number, number]): (text: string) => number {
  return numberWhere((value) => value >= least && value <= most, `a number from ${least} to ${most}`);
}

export function wholeWithin(least: number, most: number): (text: string) => number {
  return numberWhere(
    (value) => Number.isInteger(value) && value >= least && value <= most,
    `a whole number from ${least} to ${most}`,
  );
}

/** An unset shell variable gives an empty one. */
export function fileName(text: string): string {
  if (text === '') throw new InvalidArgumentError("Expected a file's name.");
  return text;
}

/** For a flag that may be repeated. */
export function collect(value: string, earlier: readonly string[] = []): string[] {
  return [...earlier, value];
}

export const anyNumber = numberWhere(() => true, 'a number');
export const positiveNumber = numberWhere((value) => value > 0, 'a number above 0');
export const nonNegativeNumber = numberWhere((value) => value >= 0, 'a number, 0 or more');
export const positiveInteger = numberWhere(
  (value) => Number.isSafeInteger(value) && value > 0,
  'a whole number above 0',
);
export const nonNegativeInteger = numberWhere(
  (value) => Number.isSafeInteger(value) && value >= 0,
  'a whole number, 0 or more',
);
