import { readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DedispError } from '../errors.js';
import {
  baseNameOfRecord,
  firstLostOutput,
  isShardRecord,
  type RunRecord,
  readRecord,
} from '../output/record.js';
import type { Shard } from '../run-plan/trials.js';

export interface FinishedShard extends Shard {
  /** Of its record. */
  readonly path: string;
  readonly folder: string;
  readonly baseName: string;
  readonly record: RunRecord;
}

const MOST_NAMED = 10;

/** The shards in `paths`, which are folders or records, as one whole set for each observation, in order. */
export function findShardSets(paths: readonly string[]): FinishedShard[][] {
  const records = new Map(paths.flatMap(recordsAt).map((path) => [resolve(path), path]));
  const shards = [...records.values()].map(readShard);
  // Equal names in two folders are two observations if each folder has a whole set, as after a batch.
  const byFolder = groupBy(shards, ({ folder, baseName }) => resolve(folder, baseName));
  const isWhole = (set: readonly FinishedShard[]): boolean => set.length === set[0].count;
  const scattered = byFolder.filter((set) => !isWhole(set)).flat();
  const sets = [...byFolder.filter(isWhole), ...groupBy(scattered, ({ baseName }) => baseName)];
  for (const set of sets) {
    set.sort((a, b) => a.index - b.index);
    refuseMixture(set);
    refuseGaps(set);
  }
  return sets;
}

/** Two observations of one name cannot be merged into one folder: with --force the second would replace the first. */
export function refuseEqualNames(sets: readonly (readonly FinishedShard[])[]): void {
  const firsts = sets.map(([first]) => first);
  const equal = groupBy(firsts, ({ baseName }) => baseName).find((group) => group.length > 1);
  if (!equal) return;
  throw new DedispError(
    `${equal[0].folder} and ${equal[1].folder} each hold an observation called ${equal[0].baseName}; ` +
      'leave out --out, or merge them one at a time into different folders',
  );
}

function recordsAt(path: string): string[] {
  const status = statSync(path, { throwIfNoEntry: false });
  if (!status) throw new DedispError(`${path}: no such file or folder`);
  if (!status.isDirectory()) return [path];
  const names = readdirSync(path).filter(isShardRecord);
  if (names.length === 0) {
    throw new DedispError(`${path}: no shard has finished here; give the folder that --shard runs wrote to`);
  }
  return names.map((name) => join(path, name));
}

function readShard(path: string): FinishedShard {
  const baseName = baseNameOfRecord(basename(path));
  const record = baseName === undefined ? undefined : readRecord(path);
  if (baseName === undefined || !record?.shard) {
    throw new DedispError(`${path}: not a shard's record; give BASE.shard-I-of-N.dedisp.json, or its folder`);
  }
  return { ...record.shard, path, folder: dirname(path), baseName, record };
}

function refuseMixture(set: readonly FinishedShard[]): void {
  const traitsOf = ({ count, record }: FinishedShard): Record<string, unknown> => ({
    'number of shards': count,
    'version of dedisp': record.version,
    // Nodes may read their own copies of the files, under other paths.
    input: [
      record.fingerprint,
      record.inputs.map(({ bytes }) => bytes),
      record.masks?.map(({ bytes }) => bytes),
      record.spectra,
    ],
    plan: record.plan,
    'set of options': { ...record.options, killFile: undefined, mask: undefined },
  });
  const expected = traitsOf(set[0]);
  for (const shard of set) {
    const odd = Object.entries(traitsOf(shard)).find(
      ([name, value]) => !isDeepStrictEqual(value, expected[name]),
    );
    if (odd) {
      throw new DedispError(
        `${shard.path} has another ${odd[0]} than ${set[0].path}; run all shards alike, or name the records to merge`,
      );
    }
  }
}

function refuseGaps(set: readonly FinishedShard[]): void {
  const twice = set.findIndex((shard, position) => shard.index === set[position - 1]?.index);
  if (twice >= 0)
    throw new DedispError(`${set[twice - 1].path} and ${set[twice].path} are the same shard; give only one`);
  const { folder, baseName, count } = set[0];
  const present = new Set(set.map(({ index }) => index));
  const missing: string[] = [];
  for (let index = 0; index < count && missing.length < MOST_NAMED; index++) {
    if (!present.has(index)) missing.push(`${index}/${count}`);
  }
  if (missing.length > 0) {
    throw new DedispError(
      `${join(folder, baseName)}: only ${set.length} of ${count} shards have finished; ` +
        `run --shard ${missing.join(', ')}${missing.length < count - set.length ? ', …' : ''}`,
    );
  }
  for (const shard of set) {
    const lost = firstLostOutput(shard.folder, shard.record.outputs);
    if (lost === undefined) continue;
    throw new DedispError(
      `${join(shard.folder, lost)} is missing or has changed; run --shard ${shard.index}/${count} again with --force`,
    );
  }
}

function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => string): Item[][] {
  const groups = new Map<string, Item[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return [...groups.values()];
}
