import { existsSync } from 'node:fs';
import { DedispError } from '../errors.js';
import { readTextFile, type TextLine } from '../formats/text-file.js';

/**
 * A text file with one path on each line. A name may hold any character, so a line is taken as it stands if there is such a
 * file, and otherwise without its comment, its quotes and a spreadsheet's empty cells.
 */
export function readFileList(path: string): string[] {
  const files = readTextFile(path)
    .lines.map(fileOf)
    .filter((file) => file !== '');
  const first = files.findIndex((file) => !isHeading(file));
  if (first < 0) throw new DedispError(`${path}: names no file; give one path on each line`);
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
