import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { DedispError, messageOf } from '../errors.js';
import { packageVersion } from '../package.js';
import type { Plan } from '../plan/plan.js';
import type { Staging } from './product.js';
import type { Shard } from './record-names.js';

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

export interface RecordedOutput {
  readonly name: string;
  readonly bytes: number;
}

/** `BASE.dedisp.json`. It is the last output to take its name, so it also marks the run as complete. */
export interface RunRecord {
  readonly formatVersion: number;
  /** Of dedisp. */
  readonly version: string;
  readonly inputs: readonly RecordedInput[];
  /** The whole plan, in a shard's record too. */
  readonly plan: Plan;
  /** Those that bear on the results, less the shard. */
  readonly options: JsonObject;
  readonly shard?: Shard;
  /** Without the record itself. */
  readonly outputs: readonly RecordedOutput[];
}

export interface RecordContents extends Pick<RunRecord, 'inputs' | 'plan' | 'options' | 'shard'> {
  /** Names. Those that were withdrawn are left out of the record. */
  readonly outputs: readonly string[];
}

/** To be called before the inputs are read, so that one that grows meanwhile does not pass for complete. */
export function describeInputs(files: readonly string[]): RecordedInput[] {
  return files.map((file) => {
    if (file === '-') return { path: file };
    const status = statSync(file, { throwIfNoEntry: false });
    const path = resolve(file);
    return status?.isFile() ? { path, bytes: status.size, modified: status.mtime.toISOString() } : { path };
  });
}

/** Stages the record `name`, once the outputs are complete. */
export function writeRecord(staging: Staging, name: string, contents: RecordContents): RunRecord {
  const outputs = contents.outputs.flatMap((output) => {
    const status = statSync(staging.pathOf(output), { throwIfNoEntry: false });
    return status ? { name: output, bytes: status.size } : [];
  });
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
  const flawed = Object.entries(soundFields(record)).find(([, sound]) => !sound);
  if (flawed) throw unreadable(`"${flawed[0]}" is missing or malformed`);
  return record as RunRecord;
}

function soundFields({
  version,
  inputs,
  plan,
  options,
  shard,
  outputs,
}: Partial<RunRecord>): Record<string, boolean> {
  const listOf = <T>(list: readonly T[] | undefined, isSound: (item: T | null) => boolean): boolean =>
    Array.isArray(list) && list.every(isSound);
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
    outputs: listOf(
      outputs,
      (output) =>
        typeof output?.name === 'string' && output.name === basename(output.name) && output.bytes >= 0,
    ),
  };
}
