import { createHash } from 'node:crypto';
import { existsSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { DedispError } from '../errors.js';
import { quoted, readTextFile, type TextLine } from '../formats/text-file.js';
import type { Log } from '../log.js';
import { readRecord, recordNamesOf } from '../output/record.js';
import { baseNameOf } from '../run-plan/run-plan.js';

/** Any other heading may be a mistyped name. */
const COLUMN_NAME = /^(file ?names?|files?|paths?|names?):?$/i;

/**
 * A text file with one path on each line. A name may hold any character, so a line is taken as it stands if there is such a
 * file, and otherwise without its comment, its quotes and a spreadsheet's empty cells.
 */
export function readFileList(path: string, log: Log): string[] {
  const files = readTextFile(path)
    .lines.map(fileOf)
    .filter((file) => file !== '');
  const first = files.findIndex((file) => !isHeading(file));
  if (first < 0) throw new DedispError(`${path}: names no file; give one path on each line`);
  for (const line of files.slice(0, first).filter((text) => !COLUMN_NAME.test(text))) {
    log.warn(
      `${path}: ${quoted(line)} is no file, and is skipped as a heading; correct it, or start it with #`,
    );
  }
  return files.slice(first);
}

function fileOf({ whole }: TextLine): string {
  if (existsSync(whole)) return whole;
  const cell = whole.replace(/\s+#.*$/, '').replace(/^[\s,;]+|[\s,;]+$/g, '');
  if (existsSync(cell)) return cell;
  return /^"(.*)"$/.exec(cell)?.[1].replaceAll('""', '"') ?? /^'(.*)'$/.exec(cell)?.[1] ?? cell;
}

/** What has a folder, an extension or a serial number is meant as a file, and its absence must be reported. */
function isHeading(text: string): boolean {
  return !existsSync(text) && !/[/\\]|\.\w/.test(text) && (/\s/.test(text) || !/\d/.test(text));
}

/** One observation of a batch. */
export interface Item {
  readonly file: string;
  /** Of its outputs. */
  readonly folder: string;
}

/**
 * Gives each file the folder `out/BASE`, or `out/BASE-PARENT-HASH` where that could be another file's. A file keeps its folder
 * when a later batch lists other files or another order. One that is listed twice is done once.
 */
export function assignFolders(files: readonly string[], out: string): Item[] {
  const distinct = [...new Map(files.map((file) => [resolve(file), file])).values()];
  // Some file systems do not tell case or accents apart.
  const keyOf = (file: string): string => baseNameOf(file).normalize().toLowerCase();
  const uses = new Map<string, number>();
  for (const file of distinct) uses.set(keyOf(file), (uses.get(keyOf(file)) ?? 0) + 1);
  return distinct.map((file) => {
    const plain = join(out, baseNameOf(file));
    const qualified = join(out, qualifiedName(file));
    const isFree = isFolderFor(plain, file) ?? uses.get(keyOf(file)) === 1;
    return { file, folder: isFree && !existsSync(qualified) ? plain : qualified };
  });
}

function qualifiedName(file: string): string {
  const path = resolve(file);
  const hash = createHash('sha256').update(path).digest('hex').slice(0, 8);
  return [baseNameOf(file), basename(dirname(path)), hash].join('-');
}

/** Undefined if the folder is nobody's yet. */
function isFolderFor(folder: string, file: string): boolean | undefined {
  if (/^\.*$/.test(baseNameOf(file))) return false;
  if (!existsSync(folder)) return undefined;
  if (!statSync(folder).isDirectory()) return false;
  const [record] = recordNamesOf(folder, baseNameOf(file));
  try {
    return record === undefined
      ? undefined
      : readRecord(join(folder, record)).inputs[0]?.path === resolve(file);
  } catch (error) {
    // It is read again in this file's turn, and then fails this file and not the batch.
    if (error instanceof DedispError) return undefined;
    throw error;
  }
}
