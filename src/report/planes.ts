import type { Range } from './page/data.js';

/** Rows of equal length, in which NaN stands for no data. */
export interface Plane {
  readonly rows: number;
  readonly columns: number;
  /** [row][column] */
  readonly values: Float64Array;
}

/** Off-pulse samples that a row needs for an estimate of its noise. */
const FEWEST_NOISE_SAMPLES = 4;

/**
 * Gives each row zero mean and unit variance outside the columns `pulse`, in place. That takes out the bandpass,
 * and a bright pulse does not scale itself down. A constant row becomes NaN.
 */
export function standardise({ rows, columns, values }: Plane, [pulseFirst, pulseEnd]: Range): void {
  for (let first = 0; first < rows * columns; first += columns) {
    const row = values.subarray(first, first + columns);
    // Sums about a sample of the row keep their digits under a huge offset.
    const origin = row.find(Number.isFinite) ?? 0;
    let [count, sum, squares] = [0, 0, 0];
    for (let column = 0; column < columns; column++) {
      const value = row[column] - origin;
      if (!Number.isFinite(value) || (column >= pulseFirst && column < pulseEnd)) continue;
      count++;
      sum += value;
      squares += value * value;
    }
    const mean = origin + sum / count;
    const deviation = Math.sqrt((squares - (sum * sum) / count) / (count - 1));
    const scale = count >= FEWEST_NOISE_SAMPLES && deviation > 0 ? 1 / deviation : Number.NaN;
    for (let column = 0; column < columns; column++) row[column] = (row[column] - mean) * scale;
  }
}

/** One input row's part in a sum: its column `firstColumn` goes into the output's first. */
interface Term {
  readonly row: number;
  readonly firstColumn: number;
}

/** Each output row is the sum of its terms over the root of their number, so unit variance stays unit variance. */
export function combine(plane: Plane, termsOfRows: readonly (readonly Term[])[], columns: number): Plane {
  const values = new Float64Array(termsOfRows.length * columns);
  const counts = new Int32Array(columns);
  for (const [index, terms] of termsOfRows.entries()) {
    const sums = values.subarray(index * columns, (index + 1) * columns);
    counts.fill(0);
    for (const term of terms) addTerm(plane, term, sums, counts);
    for (let column = 0; column < columns; column++) sums[column] /= Math.sqrt(counts[column]);
  }
  return { rows: termsOfRows.length, columns, values };
}

/** `| 0` keeps the indices integers, where a rounded −0 would slow the loop down several times. */
function addTerm(
  { columns, values }: Plane,
  { row, firstColumn }: Term,
  sums: Float64Array,
  counts: Int32Array,
): void {
  const from = (row * columns + firstColumn) | 0;
  const end = Math.min(sums.length, columns - firstColumn) | 0;
  for (let column = Math.max(0, -firstColumn) | 0; column < end; column++) {
    const value = values[from + column];
    if (!Number.isFinite(value)) continue;
    sums[column] += value;
    counts[column]++;
  }
}

/** The S/N of a boxcar `width` columns wide, centred on each of `columns` columns from `firstColumn` on. */
export function boxcar(plane: Plane, width: number, firstColumn: number, columns: number): Plane {
  const start = firstColumn - Math.floor(width / 2);
  const termsOfRows = Array.from({ length: plane.rows }, (_, row) =>
    Array.from({ length: width }, (_, offset) => ({ row, firstColumn: start + offset })),
  );
  return combine(plane, termsOfRows, columns);
}
