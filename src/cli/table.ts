import { significant } from '../numbers.js';

/** Columns aligned to the right, two spaces apart. The first row is the heading. No final newline. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) => row.map((cell, column) => cell.padStart(widths[column])).join('  ')).join('\n');
}

/** To three significant figures. */
export function short(value: number): string {
  return String(significant(value, 3));
}
