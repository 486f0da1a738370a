import { general } from '../formats/printf.js';
import { counted, largest, significant, withinError } from '../numbers.js';
import type { Candidate } from '../search/candidate.js';
import { type Findings, spreadOverSources } from '../sources/findings.js';
import type { Source } from '../sources/sources.js';

const TERMINAL_COLUMNS = 80;

/**
 * Columns aligned to the right, but for a last one headed Verdict. They are two spaces apart, or one where that fits
 * the terminal better. The first row is the heading. No final newline.
 */
export function table(rows: readonly (readonly string[])[]): string {
  const widths = rows[0].map((_, column) => largest(rows.map((row) => row[column].length)));
  const gap = widths.reduce((sum, width) => sum + 2 + width) > TERMINAL_COLUMNS ? ' ' : '  ';
  if (rows[0].at(-1) === 'Verdict') widths[widths.length - 1] = 0;
  return rows.map((row) => row.map((cell, column) => cell.padStart(widths[column])).join(gap)).join('\n');
}

/** A label, and its value from column `indent` on, wrapped between words. It ends in a line end. */
export function labelled(label: string, value: string, indent: number): string {
  const overlong = new RegExp(
    `(?!.{0,${TERMINAL_COLUMNS - indent}}$)(.{1,${TERMINAL_COLUMNS - indent}}) `,
    'guy',
  );
  return `${label.padEnd(indent)}${value.replace(overlong, `$1\n${' '.repeat(indent)}`)}\n`;
}

/** To three significant figures. */
export function short(value: number): string {
  return String(significant(value, 3));
}

const ROWS = 10;
/** Beyond this many sources, those with the weakest pulses are left to `BASE.sources.csv`. */
const SOURCE_ROWS = 20;
const RFI_SOURCE_ROWS = 3;

const COLUMNS: readonly (readonly [
  heading: string,
  width: number,
  cell: (candidate: Candidate) => string,
])[] = [
  ['S/N', 6, ({ snr }) => snr.toFixed(1)],
  ['DM', 8, ({ dm }) => dm.toFixed(2)],
  ['Time (s)', 11, ({ timeSeconds }) => timeSeconds.toFixed(4)],
  ['Width (ms)', 10, ({ widthSeconds }) => general(1000 * widthSeconds, 4)],
  ['MJD', 16, ({ mjd }) => mjd.toFixed(9)],
  ['Members', 7, ({ members }) => String(members)],
];

/** With `candidateRow`, for a table that is printed as candidates come. Both end in a line end. */
export const CANDIDATE_HEADING = `${COLUMNS.map(([heading, width]) => heading.padStart(width)).join(' ')}  Verdict\n`;

export function candidateRow(candidate: Candidate, verdict: string = candidate.verdict): string {
  return `${COLUMNS.map(([, width, cell]) => cell(candidate).padStart(width)).join(' ')}  ${verdict}\n`;
}

/** The sources, and a count of all candidates. */
export function sourcesText({ sources }: Findings): string {
  return sources.length === 0 ? 'No candidates.\n' : `${sourceTable(sources)}${countText(sources)}.\n`;
}

/** The same with the best candidates between, spread over the sources. */
export function summaryText(findings: Findings): string {
  const { sources, candidates } = findings;
  if (sources.length === 0) return sourcesText(findings);
  const best = spreadOverSources(sources, ROWS);
  const isProven = (candidate: Candidate): boolean =>
    candidate.verdict !== 'astrophysical' &&
    sources.some(({ verdict, members }) => verdict === 'astrophysical' && members.includes(candidate));
  return [
    `${sourceTable(sources)}\n${CANDIDATE_HEADING}`,
    ...best.map((candidate) => candidateRow(candidate, isProven(candidate) ? 'astrophysical*' : undefined)),
    best.some(isProven)
      ? '* By its source. Alone it cannot prove its DM, so the lists have rfi-low-dm.\n'
      : '',
    `${countText(sources)}${candidates.length > ROWS ? `; the best ${ROWS} are shown` : ''}.\n`,
  ].join('');
}

function sourceTable(sources: readonly Source[]): string {
  const astrophysical = sources.filter(({ verdict }) => verdict === 'astrophysical');
  const shown = [
    ...astrophysical.slice(0, SOURCE_ROWS),
    ...sources.slice(astrophysical.length).slice(0, RFI_SOURCE_ROWS),
  ];
  const rows = shown.map(
    ({ number, dm, dmError, pulses, periodSeconds, periodErrorSeconds = 0, best, verdict }) => [
      String(number),
      withinError(dm, dmError, 3),
      withinError(dmError, dmError, 3),
      String(pulses),
      periodSeconds === undefined ? '-' : withinError(periodSeconds, periodErrorSeconds, 8),
      best.snr.toFixed(best.snr < 1000 ? 1 : 0),
      best.timeSeconds.toFixed(best.timeSeconds < 1000 ? 3 : 1),
      best.lowMhz && best.highMhz ? `${significant(best.lowMhz, 4)}-${significant(best.highMhz, 4)}` : '-',
      verdict,
    ],
  );
  const heading = ['Source', 'DM', '±', 'Pulses', 'Period (s)', 'S/N', 'at (s)', 'MHz', 'Verdict'];
  const rest = sources.length - shown.length;
  return `${table([heading, ...rows])}\n${rest > 0 ? `… and ${counted(rest, 'weaker source')}\n` : ''}`;
}

function countText(sources: readonly Source[]): string {
  const pulsesOf = (some: readonly Source[]) => some.reduce((sum, { pulses }) => sum + pulses, 0);
  const rfi = pulsesOf(sources.filter(({ verdict }) => verdict !== 'astrophysical'));
  return counted(pulsesOf(sources), 'candidate') + (rfi > 0 ? `, ${rfi} labelled as interference` : '');
}
