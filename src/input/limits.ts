import { DedispError } from '../errors.js';

/** All are far above real use, and are checked before anything is allocated. */
export const MAX_IFS = 4;
/** Has room for a frequency table of 100,000 channels. */
export const MAX_HEADER_BYTES = 2 * 2 ** 20;
export const MAX_GAP_SECONDS = 3600;

export const TSAMP_RANGE_SECONDS = [1e-12, 1e6] as const;
export const FREQUENCY_RANGE_MHZ = [1e-3, 1e9] as const;
export const TSTART_RANGE_MJD = [0, 1e7] as const;

/** A larger float counts as infinite: it is a marker such as FLT_MAX, and would overflow a sum. */
export const MAX_FLOAT_SAMPLE = 1e30;

export function required(value: number | undefined, keyword: string, name: string): number {
  if (value === undefined) throw new DedispError(`${name}: the header has no ${keyword}, which is needed`);
  return value;
}

export function within(
  value: number | undefined,
  [least, most]: readonly [number, number],
  keyword: string,
  name: string,
): number {
  const found = required(value, keyword, name);
  if (found >= least && found <= most) return found;
  throw new DedispError(`${name}: ${keyword} is ${found}; it must be between ${least} and ${most}`);
}
