import { DedispError } from '../errors.js';
import { parseDmRequest } from '../plan/dm-request.js';
import { checkDm, checkTrialCount, type Refusal } from '../plan/passes.js';
import { quoted, type TextFile, type TextLine } from './text-file.js';

/**
 * The DMs of a text file, in its order. It is a list, with any number of DMs or one LO:HI:STEP to a line, or a
 * table whose heading names a DM column.
 */
export function parseDmList(file: TextFile): number[] {
  const column = dmColumn(file);
  const dms: number[] = [];
  for (const line of file.rows) {
    const refuse: Refusal = (problem) => file.error(line, problem);
    const found = column ? [tableDm(file, line, column)] : lineDms(file, line, refuse);
    checkTrialCount(dms.length + found.length, refuse);
    for (const dm of found) dms.push(checkDm(dm, refuse));
  }
  if (dms.length === 0) throw new DedispError(`${file.name}: holds no DMs; write one on each line`);
  if (!column) refuseUnnamedColumns(file, dms);
  return dms;
}

interface Column {
  readonly index: number;
  readonly of: number;
  readonly commaSeparated: boolean;
}

/** A title such as `DM list` names no columns: there the rows are narrower than the heading. */
function dmColumn(file: TextFile): Column | undefined {
  const heading = file.heading.at(-1);
  const index = heading?.fields.findIndex((name) => /^dm$/i.test(name)) ?? -1;
  if (!heading || index < 0 || heading.fields.length < 2) return undefined;
  if (file.rows[0]?.fields.length !== heading.fields.length) return undefined;
  const commaSeparated = heading.text.split(',').length === heading.fields.length;
  return { index, of: heading.fields.length, commaSeparated };
}

function tableDm(file: TextFile, line: TextLine, column: Column): number {
  if (!column.commaSeparated) file.refuseAmbiguousCommas(line);
  if (line.fields.length !== column.of) {
    throw file.error(line, `has ${line.fields.length} columns where the heading has ${column.of}`);
  }
  return file.number(line, line.fields[column.index], 'a DM');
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

/** Rows of `index DM` must not be taken for a list that wraps, and such a list ascends. */
function refuseUnnamedColumns(file: TextFile, dms: readonly number[]): void {
  const wide = file.rows.find((line) => line.fields.length > 1);
  if (!wide || file.rows.length === 1 || dms.every((dm, index) => index === 0 || dm > dms[index - 1])) return;
  throw file.error(wide, 'several columns that do not read as one ascending list; head the right one DM');
}
