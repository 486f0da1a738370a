import { createReadStream, existsSync, statSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { DedispError } from '../errors.js';
import { writeSingleFile } from '../output/folder.js';
import { shardSuffix } from '../output/record.js';
import { type Config, formatsOf, isSearch } from '../run/config.js';
import { baseNameOf } from '../run-plan/run-plan.js';
import { CSV_HEADING } from '../search/candidate-list.js';
import type { Outcome } from './batch.js';

/** A batch that searches always writes `BASE.csv`, since its table is made of those. */
export function withTableFormat(config: Config): Config {
  if (!isSearch(config)) return config;
  const { series, search } = formatsOf(config);
  return { ...config, formats: [...new Set([...series, ...search, 'csv' as const])], searchesParts: true };
}

/** Joins the lists of the complete observations, in their order, and returns the table's path. */
export async function writeCandidateTable(
  outcomes: readonly Outcome[],
  config: Config,
): Promise<string | undefined> {
  const { folder, force, shard, log, signal } = config;
  const lists = outcomes
    .filter(({ status }) => status === 'done' || status === 'skipped')
    .map((outcome) => join(outcome.folder, `${baseNameOf(outcome.file)}${shardSuffix(shard)}.csv`));
  if (!isSearch(config) || lists.length === 0) return undefined;
  const path = join(folder, `candidates${shardSuffix(shard)}.csv`);
  await writeSingleFile(path, joined(lists), {
    bytes: lists.reduce((total, list) => total + statSync(list).size, 0),
    // An earlier batch's table is renewed. Any other file of that name is somebody's own.
    force: force || (existsSync(path) && (await missingColumns(path)) !== undefined),
    inputs: outcomes.map(({ file }) => file),
    log,
    signal,
  });
  return path;
}

/** A list from an earlier release lacks the last columns, which are left empty. */
async function* joined(lists: readonly string[]): AsyncIterable<Uint8Array> {
  yield Buffer.from(CSV_HEADING);
  for (const list of lists) {
    const missing = await missingColumns(list);
    if (missing === undefined) {
      throw new DedispError(
        `${list}: its columns are not those that this dedisp writes; delete it and run again`,
      );
    }
    if (missing === 0) yield* createReadStream(list, { start: CSV_HEADING.length });
    else {
      const rows = (await readFile(list, 'utf8')).replace(/^.*\n/, '');
      // A line end within quotes belongs to its cell.
      yield Buffer.from(
        rows.replace(/"[^"]*"|\n/g, (end) => (end === '\n' ? `${','.repeat(missing)}\n` : end)),
      );
    }
  }
}

/** The first release wrote this many. */
const FEWEST_COLUMNS = 15;

/** Undefined if the file's heading is none of ours. */
async function missingColumns(path: string): Promise<number | undefined> {
  const [heading] = (await text(createReadStream(path, { end: CSV_HEADING.length - 1 }))).split('\n');
  const [ours, theirs] = [CSV_HEADING.trim().split(','), heading.split(',')];
  const isOurs = theirs.length >= FEWEST_COLUMNS && theirs.every((name, column) => name === ours[column]);
  return isOurs ? ours.length - theirs.length : undefined;
}
