import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, join, resolve } from 'node:path';
import type { CleaningSummary } from '../clean/summary.js';
import { DedispError, messageOf } from '../errors.js';
import { isUdpUrl } from '../input/voltage/udp-address.js';
import { packageVersion } from '../package.js';
import type { Plan } from '../plan/plan.js';
import type { Shard } from '../run-plan/trials.js';
import type { SeriesScale } from './narrow-series.js';
import type { Staging } from './output.js';

const RECORD_ENDING = '.dedisp.json';
const SHARD_ENDING = /\.shard-\d+-of-\d+$/;

/** What a shard adds to the base name of its record and candidate files. Its time series keep their plain names. */
export function shardSuffix(shard: Shard | undefined): string {
  return shard ? `.shard-${shard.index}-of-${shard.count}` : '';
}

export function recordName(baseName: string, shard?: Shard): string {
  return `${baseName}${shardSuffix(shard)}${RECORD_ENDING}`;
}

/** The base name, less any shard's suffix, of the record `name`. Undefined if it is not a record's name. */
export function baseNameOfRecord(name: string): string | undefined {
  return name.endsWith(RECORD_ENDING)
    ? name.slice(0, -RECORD_ENDING.length).replace(SHARD_ENDING, '')
    : undefined;
}

/** The records in `folder` of the whole run and of any shards of `baseName`. */
export function recordNamesOf(folder: string, baseName: string): string[] {
  const plain = baseName.replace(SHARD_ENDING, '');
  return readdirSync(folder).filter((name) => baseNameOfRecord(name) === plain);
}

export function isShardRecord(name: string): boolean {
  return name.endsWith(RECORD_ENDING) && SHARD_ENDING.test(name.slice(0, -RECORD_ENDING.length));
}

const FORMAT_VERSION = 1;

export type Json = string | number | boolean | null | readonly Json[] | JsonObject;
export interface JsonObject {
  readonly [key: string]: Json | undefined;
}

export interface RecordedInput {
  /** Absolute, or `-` for standard input. */
  readonly path: string;
  /** This and the next are absent for a stream. */
  readonly bytes?: number;
  /** ISO 8601. */
  readonly modified?: string;
}

/** Only a `.tim` of integers has a scale. */
export interface RecordedOutput extends Partial<SeriesScale> {
  readonly name: string;
  readonly bytes: number;
}

/** What a search looked at, in all its shards. */
export interface Coverage {
  /** The first of the plan's. */
  readonly trials: number;
  /** Absent if no trial was searched. */
  readonly highestDm?: number;
  readonly widestSeconds: number;
  /** As a fraction of the unmasked channels. */
  readonly narrowestBand: number;
  /** For people: what was asked for, or lies in the data, and was not searched. */
  readonly unsearched: readonly string[];
}

/** `BASE.dedisp.json`. It is the last output to take its name, so it also marks the run as complete. */
export interface RunRecord {
  readonly formatVersion: number;
  /** Of dedisp. */
  readonly version: string;
  readonly inputs: readonly RecordedInput[];
  /** The kill file and the rfifind mask, where given. */
  readonly masks?: readonly RecordedInput[];
  /** The whole plan, in a shard's record too. */
  readonly plan: Plan;
  /** Those that bear on the results, less the shard. */
  readonly options: JsonObject;
  readonly shard?: Shard;
  /** Of the inputs' contents. Only in a shard that read files. */
  readonly fingerprint?: string;
  /** How many were read. */
  readonly spectra: number;
  /** Only where a signal, or the caller, ended a stream before its end. */
  readonly stopped?: true;
  /** How many were computed: fewer than the plan's in a shard, or where the sweep outgrows the data. */
  readonly trials: number;
  /** Only for a search, and absent from the first release's records. */
  readonly coverage?: Coverage;
  /** Only in a shard that leaves its report or its list of masked channels to `dedisp merge`. */
  readonly cleaning?: CleaningSummary;
  /** Without the record itself. */
  readonly outputs: readonly RecordedOutput[];
}

export interface RecordContents extends Omit<RunRecord, 'formatVersion' | 'version' | 'outputs'> {
  /** Names. Those that were withdrawn are left out of the record. */
  readonly outputs: readonly string[];
  readonly scales?: ReadonlyMap<string, SeriesScale>;
}

/** To be called before the inputs are read, so that a file that grows meanwhile no longer matches its record. */
export function describeInputs(files: readonly string[]): RecordedInput[] {
  return files.map((file) => {
    if (file === '-' || isUdpUrl(file)) return { path: file };
    const status = statSync(file, { throwIfNoEntry: false });
    const path = resolve(file);
    return status?.isFile() ? { path, bytes: status.size, modified: status.mtime.toISOString() } : { path };
  });
}

/** Stages the record `name`, once the outputs are complete. `earlier` are outputs that have their names already. */
export function writeRecord(
  staging: Staging,
  name: string,
  { scales, ...contents }: RecordContents,
  earlier: readonly RecordedOutput[] = [],
): RunRecord {
  const staged = contents.outputs.flatMap((output) => {
    const status = statSync(staging.pathOf(output), { throwIfNoEntry: false });
    return status ? { name: output, bytes: status.size, ...scales?.get(output) } : [];
  });
  const outputs = [...earlier, ...staged];
  const record = { formatVersion: FORMAT_VERSION, version: packageVersion(), ...contents, outputs };
  try {
    writeFileSync(staging.pathOf(name), `${JSON.stringify(record, null, 2)}\n`);
  } catch (error) {
    throw new DedispError(`${staging.finalPathOf(name)}: cannot write it: ${messageOf(error)}`, {
      cause: error,
    });
  }
  return record;
}

/** The first of `outputs` that `folder` lacks, or has with another size. */
export function firstLostOutput(folder: string, outputs: readonly RecordedOutput[]): string | undefined {
  const sizeOf = (name: string) => statSync(join(folder, name), { throwIfNoEntry: false })?.size;
  return outputs.find(({ name, bytes }) => sizeOf(name) !== bytes)?.name;
}

export function readRecord(path: string): RunRecord {
  const unreadable = (problem: string): DedispError =>
    new DedispError(`${path}: cannot be read as the record of a run (${problem}); delete it and run again`);
  let record: Partial<RunRecord> | null;
  try {
    record = JSON.parse(readFileSync(path, 'utf8'));
  } catch (error) {
    throw unreadable(messageOf(error));
  }
  if (typeof record?.formatVersion !== 'number') throw unreadable('it has no formatVersion');
  if (record.formatVersion > FORMAT_VERSION) {
    throw new DedispError(
      `${path}: has format ${record.formatVersion}, but this dedisp reads up to ${FORMAT_VERSION}; upgrade dedisp`,
    );
  }
  const invalid = Object.entries(validFields(record)).find(([, valid]) => !valid);
  if (invalid) throw unreadable(`"${invalid[0]}" is missing or malformed`);
  return record as RunRecord;
}

function validFields(record: Partial<RunRecord>): Record<string, boolean> {
  const { version, inputs, plan, options, shard, trials, outputs } = record;
  const listOf = <T>(list: readonly T[] | undefined, isValid: (item: T | null) => boolean): boolean =>
    Array.isArray(list) && list.every(isValid);
  return {
    version: typeof version === 'string',
    inputs: listOf(inputs, (input) => typeof input?.path === 'string'),
    plan: listOf(plan?.passes, (pass) => Array.isArray(pass?.dms)),
    options: typeof options === 'object' && options !== null,
    shard:
      shard === undefined ||
      (Number.isInteger(shard?.index) &&
        Number.isInteger(shard.count) &&
        shard.index >= 0 &&
        shard.index < shard.count),
    trials: Number.isInteger(trials),
    outputs: listOf(
      outputs,
      (output) =>
        typeof output?.name === 'string' && output.name === basename(output.name) && output.bytes >= 0,
    ),
  };
}
