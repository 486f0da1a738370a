import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import { counted } from '../numbers.js';
import { type RunRecord, readRecord, recordName } from '../output/record.js';
import { type ListedCandidate, readCandidateList } from './list-reader.js';
import type { PlotGroup } from './plot.js';

/** Which rows of a list are drawn, and in which files their data are. */

export interface RowChoice {
  /** From 1. */
  readonly rows?: readonly number[];
  /** How many of the best: the strongest, with RFI last. */
  readonly top?: number;
}

const DEFAULT_TOP = 100;

/** The record of the search that wrote the list, if it lies beside it. */
export function recordBeside(list: string): RunRecord | undefined {
  const path = recordName(list.replace(/(\.sources)?\.\w+$/, ''));
  return existsSync(path) ? readRecord(path) : undefined;
}

/** `files`, if any are given, stand for those that the list names. */
export function groupsOfList(
  list: string,
  files: readonly string[],
  choice: RowChoice,
  log: Log,
): PlotGroup[] {
  const listed = chosenRows(list, readCandidateList(list), choice, log);
  const named = new Set(listed.map(({ file }) => basename(file ?? '')));
  if (
    files.length > 0 &&
    (named.size === 1 || [...named].every((name) => files.some((file) => basename(file) === name)))
  ) {
    return [{ files, targets: listed }];
  }
  if (files.length > 0)
    throw new DedispError(`${list}: its rows are of ${named.size} files; give it alone, or choose --rows`);
  const searched = recordBeside(list)?.inputs.map(({ path }) => path) ?? [];
  const groups = new Map<string, PlotGroup & { targets: ListedCandidate[] }>();
  for (const target of listed) {
    const paths = target.file === undefined || searched.includes(target.file) ? searched : [target.file];
    if (paths.length === 0)
      throw new DedispError(
        `${list}: it does not say which file row ${target.row} is of; name that file too`,
      );
    const group = groups.get(paths[0]) ?? { files: paths.map((path) => locate(path, list)), targets: [] };
    group.targets.push(target);
    groups.set(paths[0], group);
  }
  return [...groups.values()];
}

function chosenRows(
  list: string,
  all: readonly ListedCandidate[],
  { rows, top }: RowChoice,
  log: Log,
): ListedCandidate[] {
  if (all.length === 0) throw new DedispError(`${list}: it lists no candidates`);
  const missing = rows?.find((row) => !all[row - 1]);
  if (missing !== undefined) {
    throw new DedispError(
      `${list}: it has ${counted(all.length, 'row')}, counted from 1, and no row ${missing}`,
    );
  }
  const chosen = rows?.map((row) => all[row - 1]) ?? all;
  const most = top ?? (rows ? Infinity : DEFAULT_TOP);
  if (top === undefined && chosen.length > most)
    log.info(`drawing the best ${most} of ${all.length} rows; --top or --rows chooses others`);
  const isRfi = ({ cells }: ListedCandidate): number => Number(cells.verdict?.startsWith('rfi') ?? false);
  return chosen.toSorted((a, b) => isRfi(a) - isRfi(b) || (b.snr ?? 0) - (a.snr ?? 0)).slice(0, most);
}

/** Data and results are often moved together, so a file that has gone is looked for beside the list. */
function locate(path: string, list: string): string {
  const places = [path, join(dirname(list), path), join(dirname(list), basename(path))];
  const found = path === '-' ? path : places.find(existsSync);
  if (found === undefined) throw new DedispError(`${path}: no such file; give its path before ${list}`);
  return found;
}
