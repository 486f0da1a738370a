import { readdirSync } from 'node:fs';

/** Part `index`, from 0, of `count`. */
export interface Shard {
  readonly index: number;
  readonly count: number;
}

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
