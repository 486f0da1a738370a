import { InvalidArgumentError } from 'commander';
import { parseQuantity, type Unit } from '../formats/units.js';
import { nonNegativeNumber } from './values.js';

const UNITS = new Map<string, Unit>([
  ...['time', 'width', 'period', 'start', 'duration', 'scattering'].map((key) => [key, 'seconds'] as const),
  ['low', 'mhz'],
  ['high', 'mhz'],
  ['frequency', 'hz'],
]);

/** The parser of a flag that may be repeated, and whose value is fields like dm=300,time=1.5. */
export function repeatable<Item>(keys: readonly string[], itemOf: (fields: Fields) => Item) {
  return (text: string, earlier: readonly Item[] = []): Item[] => [
    ...earlier,
    itemOf(new Fields(text, keys)),
  ];
}

export class Fields {
  private readonly values = new Map<string, string>();

  constructor(text: string, keys: readonly string[]) {
    for (const field of text.split(',')) {
      const [key, value, ...rest] = field.split('=').map((part) => part.trim());
      if (!keys.includes(key) || value === undefined || rest.length > 0 || this.values.has(key))
        throw new InvalidArgumentError(
          `Expected NAME=VALUE, once each, for ${keys.join(', ')}; found "${field}".`,
        );
      this.values.set(key, value);
    }
  }

  has(key: string): boolean {
    return this.values.has(key);
  }

  optional(key: string, parse = nonNegativeNumber): number | undefined {
    const text = this.values.get(key);
    if (text === undefined) return undefined;
    const unit = UNITS.get(key);
    return parse(String((unit && parseQuantity(text, unit)) ?? text));
  }

  oneOf<Word extends string>(key: string, words: readonly Word[], fallback?: Word): Word {
    const text = this.values.get(key) ?? fallback;
    const word = words.find((candidate) => candidate === text);
    if (word === undefined)
      throw new InvalidArgumentError(`Expected ${words.map((each) => `${key}=${each}`).join(' or ')}.`);
    return word;
  }

  number(key: string, fallback?: number): number {
    const value = this.optional(key) ?? fallback;
    if (value === undefined) throw new InvalidArgumentError(`Expected ${key}=… as well.`);
    return value;
  }
}
