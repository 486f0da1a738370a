import { parseDecimal } from './text-file.js';

/** For each unit that a value is wanted in, the others that may be typed, as multiples of it. */
const FACTORS = {
  seconds: { ns: 1e-9, us: 1e-6, µs: 1e-6, μs: 1e-6, ms: 1e-3, s: 1, sec: 1, min: 60, h: 3600 },
  ms: { us: 1e-3, µs: 1e-3, μs: 1e-3, ms: 1, s: 1e3 },
  mhz: { hz: 1e-6, khz: 1e-3, mhz: 1, ghz: 1e3 },
  hz: { hz: 1, khz: 1e3 },
} as const;

export type Unit = keyof typeof FACTORS;

export function isUnit(name: string): name is Unit {
  return Object.hasOwn(FACTORS, name);
}

/** A number in `unit`, or one with another unit after it, such as `64us` or `1.4 GHz`. Undefined for anything else. */
export function parseQuantity(text: string, unit: Unit): number | undefined {
  const [, digits = '', suffix] = /^(.*?[\d.]) ?(\p{L}*)$/u.exec(text.trim()) ?? [];
  const value = parseDecimal(digits);
  if (value === undefined || suffix === '') return value;
  const factor = new Map(Object.entries(FACTORS[unit])).get(suffix.toLowerCase());
  // Rounding makes 64us the very number that 0.000064 is.
  return factor && Number((value * factor).toPrecision(15));
}
