import quickselect from 'quickselect';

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
