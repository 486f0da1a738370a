import { createRequire } from 'node:module';
import { DedispError, messageOf } from '../errors.js';
import { parseDecimal, quoted, readText } from '../formats/text-file.js';

/** A row of a list of candidates: one of ours, perhaps cut down in a spreadsheet, or one that someone typed. */
export interface ListedCandidate {
  /** From 1, below the heading. */
  readonly row: number;
  /** By the names of their columns, in lower case. */
  readonly cells: Readonly<Record<string, string | undefined>>;
  readonly dm: number;
  /** From the start of `file` where there is one, else from the start of the first file. */
  readonly timeSeconds: number;
  readonly file?: string;
  readonly snr?: number;
  readonly mjd?: number;
  readonly widthSeconds?: number;
  /** Where a list has only FETCH's and Heimdall's logarithm. */
  readonly widthSamples?: number;
  readonly dmError?: number;
  readonly lowMhz?: number;
  readonly highMhz?: number;
}

const TIME_COLUMNS = ['stime', 'time', 'time_seconds', 'tcand', 'best_time_seconds'];
/** Heimdall's columns, which have no heading. */
const CAND_COLUMNS = ['snr', 'sample', 'time', 'width', 'trial', 'dm', 'members', 'first', 'last'];
const DELIMITERS = [';', '\t', ',', ' '];
/** Lines of a title may stand above the heading. */
const MAX_TITLE_LINES = 20;

/** Reads `BASE.csv`, `BASE.sources.csv`, `BASE.cand`, or any table with columns for the DM and the time. */
export function readCandidateList(path: string): ListedCandidate[] {
  const { names, delimiter, body } = tableOf(path, readText(path).replace(/\r\n?/g, '\n'));
  const rows = split(path, body, delimiter).filter(
    ([first, ...rest]) => (first || rest.some(Boolean)) && !first.startsWith('#'),
  );
  return rows.map((values, index) => {
    const refuse = (problem: string) => new DedispError(`${path}, row ${index + 1}: ${problem}`);
    if (values.slice(names.length).some(Boolean))
      throw refuse(`has ${values.length} cells where the heading has ${names.length}`);
    if (/^(total|sum|mean|average):?$/i.test(values[0]))
      throw refuse('a summary is not a candidate; remove this row');
    const cells = Object.fromEntries(names.map((name, column) => [name, values[column] ?? '']));
    const optional = (...columns: string[]): number | undefined => {
      const name = columns.find((column) => cells[column]);
      if (name === undefined) return undefined;
      // Where semicolons separate, the comma is the decimal sign.
      const value = parseDecimal(delimiter === ';' ? cells[name].replace(',', '.') : cells[name]);
      if (value === undefined)
        throw refuse(`${name} is ${quoted(cells[name])}; expected a number with a decimal point`);
      return value;
    };
    const [dm, timeSeconds, log2Width] = [optional('dm'), optional(...TIME_COLUMNS), optional('width')];
    if (dm === undefined || dm < 0 || timeSeconds === undefined)
      throw refuse('expected a DM of 0 or more, and a time');
    const isLog2 = log2Width !== undefined && Number.isInteger(log2Width) && log2Width >= 0 && log2Width < 30;
    return {
      ...{ row: index + 1, cells, dm, timeSeconds, file: cells.file || undefined },
      snr: optional('snr', 'best_snr'),
      mjd: optional('mjd'),
      widthSeconds: optional('width_seconds', 'best_width_seconds') ?? (isLog2 ? undefined : log2Width),
      widthSamples: isLog2 ? 2 ** log2Width : undefined,
      dmError: optional('dm_error'),
      lowMhz: optional('low_mhz'),
      highMhz: optional('high_mhz'),
    };
  });
}

function tableOf(path: string, text: string): { names: string[]; delimiter: string; body: string } {
  const lines = text.split('\n', MAX_TITLE_LINES);
  let bodyAt = 0;
  for (const line of lines) {
    bodyAt += line.length + 1;
    for (const delimiter of DELIMITERS) {
      const names = line
        .toLowerCase()
        .replace(/^#|"| ?\([^)]*\)/g, '')
        .trim()
        .split(delimiter === ' ' ? / +/ : delimiter)
        .map((name) => name.trim().replaceAll(' ', '_'));
      if (names.includes('dm') && TIME_COLUMNS.some((name) => names.includes(name))) {
        return { names, delimiter, body: text.slice(bodyAt) };
      }
    }
  }
  const isCand =
    path.endsWith('.cand') &&
    (text.trim() === '' || lines[0].trim().split(/\s+/).length === CAND_COLUMNS.length);
  if (isCand) return { names: CAND_COLUMNS, delimiter: ' ', body: text };
  throw new DedispError(
    `${path}: no heading names the columns dm and stime (or time); give a list that a search wrote`,
  );
}

function split(path: string, body: string, delimiter: string): string[][] {
  const { parse } = createRequire(import.meta.url)('csv-parse/sync') as typeof import('csv-parse/sync');
  const text = delimiter === ' ' ? body.replace(/[ \t]+/g, ' ').replace(/^ | $/gm, '') : body;
  try {
    return parse(text, { delimiter, trim: true, relax_quotes: true, relax_column_count: true });
  } catch (error) {
    throw new DedispError(`${path}: below the heading: ${messageOf(error)}`);
  }
}
