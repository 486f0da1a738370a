import { general } from '../formats/printf.js';
import { significant } from '../numbers.js';
import type { Candidate } from '../search/candidate.js';

/** Columns aligned to the right, two spaces apart. The first row is the heading. No final newline. */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => row[column].length)));
  return rows.map((row) => row.map((cell, column) => cell.padStart(widths[column])).join('  ')).join('\n');
}

/** To three significant figures. */
export function short(value: number): string {
  return String(significant(value, 3));
}

const ROWS = 10;

const COLUMNS: readonly (readonly [
  heading: string,
  width: number,
  cell: (candidate: Candidate) => string,
])[] = [
  ['S/N', 7, ({ snr }) => snr.toFixed(1)],
  ['DM', 9, ({ dm }) => dm.toFixed(2)],
  ['Time (s)', 11, ({ timeSeconds }) => timeSeconds.toFixed(4)],
  ['Width (ms)', 10, ({ widthSeconds }) => general(1000 * widthSeconds, 4)],
  ['MJD', 15, ({ mjd }) => mjd.toFixed(9)],
  ['Members', 7, ({ members }) => String(members)],
  ['Verdict', 0, ({ verdict }) => verdict],
];

/** With `candidateRow`, for a table that is printed as candidates come. Both end in a line end. */
export const CANDIDATE_HEADING = `${COLUMNS.map(([heading, width]) => heading.padStart(width)).join('  ')}\n`;

export function candidateRow(candidate: Candidate): string {
  return `${COLUMNS.map(([, width, cell]) => cell(candidate).padStart(width)).join('  ')}\n`;
}

/** The strongest few, those that look terrestrial last, and a count of all. */
export function candidateTable(candidates: readonly Candidate[]): string {
  if (candidates.length === 0) return 'No candidates.\n';
  const isTerrestrial = ({ verdict }: Candidate): number => Number(verdict !== 'astrophysical');
  const best = candidates
    .toSorted((a, b) => isTerrestrial(a) - isTerrestrial(b) || b.snr - a.snr)
    .slice(0, ROWS);
  const terrestrial = candidates.filter(isTerrestrial).length;
  const count =
    `${candidates.length} ${candidates.length === 1 ? 'candidate' : 'candidates'}` +
    (terrestrial > 0 ? `, ${terrestrial} labelled as interference` : '') +
    (candidates.length > ROWS ? `; the best ${ROWS} are shown` : '');
  return `${CANDIDATE_HEADING}${best.map(candidateRow).join('')}${count}.\n`;
}
