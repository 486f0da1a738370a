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
