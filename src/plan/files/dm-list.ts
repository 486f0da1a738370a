import { DedispError } from '../../errors.js';
import { quoted, type TextFile, type TextLine } from '../../formats/text-file.js';
import { parseDmRequest } from '../dm-request.js';
import { checkDm, checkTrialCount, type Refusal } from '../passes.js';
import { dmColumnReader } from './dm-column.js';

/**
 * The DMs of a text file, in its order. It is a list, with any number of DMs or one LO:HI:STEP to a line, or a
 * table whose heading names a DM column.
 */
export function parseDmList(file: TextFile): number[] {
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

/** A list that wraps ascends, and rows of `index DM` do not. Neither may be taken for the other. */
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
