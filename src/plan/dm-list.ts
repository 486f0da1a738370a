import { DedispError } from '../errors.js';
import { parseDecimal, quoted, splitCells, type TextFile, type TextLine } from '../formats/text-file.js';
import type { Log } from '../log.js';
import { slipInDmFile } from './dm-slips.js';
import { checkDm, checkRange, checkTrialCount, type Refusal, rangeDms } from './plan.js';

/** A range whose trials are still to be chosen, or the trials themselves, in any order. */
export type DmRequest = { readonly lowDm: number; readonly highDm: number } | { readonly dms: number[] };

/** Reads `LO:HI` (or `LO-HI`), `LO:HI:STEP` or `A[,B…]`. */
export function parseDmRequest(text: string, refuse: Refusal): DmRequest {
  const parts = text.replace(/(?<=[\d.])-/, ':').split(':');
  if (parts.length === 1) return { dms: listedDms(text, refuse) };
  if (parts.length > 3 || text.includes(',')) {
    throw refuse('expected LO:HI or LO:HI:STEP, with decimal points and no commas');
  }
  const [lowDm, highDm, step] = parts.map((part) => numberOf(part, refuse));
  if (lowDm > highDm && step > lowDm)
    throw refuse(`the step comes last; did you mean ${lowDm}:${step}:${highDm}?`);
  if (step !== undefined) return { dms: rangeDms(lowDm, highDm, step, refuse) };
  checkRange(lowDm, highDm, refuse);
  return { lowDm, highDm };
}

export function checkDms(dms: readonly number[], refuse: Refusal): number[] {
  if (dms.length === 0) throw refuse('no DM is given');
  checkTrialCount(dms.length, refuse);
  return dms.map((dm) => checkDm(dm, refuse));
}

function listedDms(text: string, refuse: Refusal): number[] {
  const dms = text.split(',').map((part) => numberOf(part, refuse));
  // `10,20` is two trials, but nobody lists two as `56,7` or `1,000`.
  if (/,0\d/.test(text) || (/^\d+,\d+$/.test(text) && dms[1] <= dms[0])) {
    throw refuse(
      'this could be one number or a list; write decimals with a point, and a list in ascending order',
    );
  }
  return checkDms(dms, refuse);
}

function numberOf(text: string, refuse: Refusal): number {
  const value = parseDecimal(text.trim());
  if (value !== undefined) return value;
  throw refuse(`${quoted(text)} is not a number; expected LO:HI, LO:HI:STEP or A,B,…`);
}

/**
 * The DMs of a text file, in its order. It is a list, with any number of DMs or one LO:HI:STEP to a line, or a
 * table whose heading names a DM column.
 */
export function parseDmList(file: TextFile, log: Log): number[] {
  const columnDm = dmColumnReader(file);
  const dms: number[] = [];
  for (const line of file.rows) {
    const refuse: Refusal = (problem) => file.error(line, problem);
    const found = columnDm ? [columnDm(line)] : lineDms(file, line, refuse);
    checkTrialCount(dms.length + found.length, refuse);
    for (const dm of found) dms.push(checkDm(dm, refuse));
  }
  if (dms.length === 0) throw new DedispError(`${file.name}: holds no DMs; write one on each line`);
  refuseUnclearColumns(file, columnDm !== undefined);
  const slip = !columnDm && slipInDmFile(file.name, dms);
  if (slip) log.warn(slip);
  return dms;
}

function lineDms(file: TextFile, line: TextLine, refuse: Refusal): number[] {
  file.refuseAmbiguousCommas(line);
  const [first] = line.fields;
  if (line.fields.length > 1 || !/^[\d.]+[:-]/.test(first)) {
    return line.fields.map((field) => file.number(line, field, 'a DM'));
  }
  const request = parseDmRequest(first, refuse);
  if ('dms' in request) return request.dms;
  throw refuse(`the range ${quoted(first)} has no step; write it as LO:HI:STEP`);
}

/** With several numbers on a line, a wrapped list ascends throughout and a table of `index DM` does not. */
function refuseUnclearColumns(file: TextFile, hasDmColumn: boolean): void {
  const wide = file.rows.find((line) => line.fields.length > 1);
  if (!wide) return;
  const values = file.rows.flatMap((line) => line.fields.map((field) => Number.parseFloat(field)));
  const ascends = values.every((value, index) => index === 0 || value > values[index - 1]);
  if (hasDmColumn && ascends && wide.text.includes(' ')) {
    throw file.error(
      wide,
      'could be a table with a DM column, or a list under a title; write one DM on each line',
    );
  }
  if (!hasDmColumn && !ascends && file.rows.length > 1) {
    throw file.error(wide, 'several columns that do not read as one ascending list; head the right one DM');
  }
}

const UNIT = /\([^()]*\)|\[[^[\]]*\]/g;
const DELIMITERS = [';', ',', '\t', ' '];

/**
 * Reads the column headed DM, if there is one. The heading may be a comment, as NumPy writes it. A title such as `DM list` names no
 * columns, as the rows below it are not as wide.
 */
function dmColumnReader(file: TextFile): ((line: TextLine) => number) | undefined {
  const cellsOf = (line: TextLine, delimiter: string) =>
    splitCells(file.rawLines[line.number - 1].split('#', 1)[0], delimiter);
  const [firstRow] = file.rows;
  for (const heading of file.rawLines.slice(0, (firstRow?.number ?? 1) - 1).reverse()) {
    for (const delimiter of DELIMITERS) {
      const names = splitCells(heading.replace(/^ *#+/, '').replace(UNIT, ''), delimiter);
      const index = names.findIndex((name) => /^dm$/i.test(name));
      if (index < 0 || names.length < 2) continue;
      const cells = cellsOf(firstRow, delimiter).length;
      const mayBeTitle = delimiter === ' ' || heading.includes('#') || cells === 1;
      if (mayBeTitle && cells !== names.length) continue;
      return (line) => cellDm(file, line, cellsOf(line, delimiter), index, names.length);
    }
  }
  return undefined;
}

function cellDm(
  file: TextFile,
  line: TextLine,
  cells: readonly string[],
  index: number,
  columns: number,
): number {
  if (cells.length !== columns) {
    throw file.error(line, `has ${cells.length} columns where the heading has ${columns}`);
  }
  if (/^(total|sum|mean|average):?$/i.test(cells[0]))
    throw file.error(line, 'a summary is not a trial; remove this row');
  file.refuseAmbiguousCommas({ ...line, text: cells[index] });
  return file.number(line, cells[index], 'a DM');
}
