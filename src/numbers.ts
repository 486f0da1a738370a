import quickselect from 'quickselect';

/** Of Gaussian noise: its σ over its median absolute deviation, and the error of its median over that of its mean. */
export const SIGMA_PER_MAD = 1.4826;
export const MEDIAN_ERROR = 1.25;

/** Unlike `Math.max(...values)`, these take arrays of any length. */

/** −∞ for no values. */
export function largest(values: ArrayLike<number>): number {
  let most = -Infinity;
  for (let index = 0; index < values.length; index++) most = Math.max(most, values[index]);
  return most;
}

/** ∞ for no values. */
export function smallest(values: ArrayLike<number>): number {
  let least = Infinity;
  for (let index = 0; index < values.length; index++) least = Math.min(least, values[index]);
  return least;
}

/** Rounded to this many significant figures. */
export function significant(value: number, digits: number): number {
  return Number(value.toPrecision(digits));
}

/** `1 source`, `2 sources`. */
export function counted(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}

/** With the decimals that show two figures of `error`, but no more than `maxDecimals`. */
export function withinError(value: number, error: number, maxDecimals: number): string {
  return value.toFixed(Math.max(0, Math.min(maxDecimals, 1 - Math.floor(Math.log10(error)))));
}

let scratch = new Float64Array(0);

/** The lower median of the finite values, or NaN if there are none. */
export function finiteMedian(values: ArrayLike<number>): number {
  if (scratch.length < values.length) scratch = new Float64Array(values.length);
  let count = 0;
  for (let at = 0; at < values.length; at++) if (Number.isFinite(values[at])) scratch[count++] = values[at];
  if (count === 0) return Number.NaN;
  const middle = (count - 1) >> 1;
  quickselect(scratch as unknown as number[], middle, 0, count - 1);
  return scratch[middle];
}
