import { type BigIntStats, fstatSync, lstatSync, readdirSync, statfsSync, statSync } from 'node:fs';
import { basename, join } from 'node:path';
import { DedispError, UsageError } from '../../errors.js';
import { formatBytes } from '../../system/bytes.js';

const LONGEST_NAME_BYTES = 255;

export function refuseUnusableNames(names: readonly string[]): void {
  for (const name of names) {
    if (name !== basename(name)) {
      throw new UsageError(`the output name ${name} holds a folder; give the folder with --out`);
    }
    if (Buffer.byteLength(name) > LONGEST_NAME_BYTES) {
      throw new DedispError(
        `${name}: a file name may have ${LONGEST_NAME_BYTES} bytes; choose a shorter output name`,
      );
    }
  }
}

/** Those of `names` that the folder has. One listing spares a shared file system thousands of look-ups. */
export function existingNames(folder: string, names: readonly string[]): string[] {
  // Whether case and accents tell two names apart is for the file system to say.
  const folded = (name: string): string => name.normalize().toLowerCase();
  const listed = new Set(readdirSync(folder).map(folded));
  return names.filter(
    (name) => listed.has(folded(name)) && lstatSync(join(folder, name), { throwIfNoEntry: false }),
  );
}

/** Refuses what not even --force replaces. */
export function refuseIrreplaceable(
  folder: string,
  existing: readonly string[],
  inputs: readonly string[],
): void {
  const identityOf = (status?: BigIntStats): string | undefined => status && `${status.dev}:${status.ino}`;
  const statusOf = (path: string): BigIntStats | undefined =>
    statSync(path, { bigint: true, throwIfNoEntry: false });
  const inputIdentities = new Set(
    inputs.map((input) => identityOf(input === '-' ? fstatSync(0, { bigint: true }) : statusOf(input))),
  );
  for (const name of existing) {
    const path = join(folder, name);
    const status = statusOf(path);
    if (!status) continue;
    if (inputIdentities.has(identityOf(status))) {
      throw new DedispError(
        `${path}: this output would replace an input; choose another output folder or name`,
      );
    }
    if (!status.isFile()) {
      throw new DedispError(
        `${path}: this output's name is taken by what is not a file; choose another output folder or name`,
      );
    }
  }
}

export function refuseOverwriting(folder: string, existing: readonly string[]): void {
  if (existing.length === 0) return;
  const others = existing.length > 1 ? ` (and ${existing.length - 1} more of the outputs)` : '';
  throw new DedispError(
    `${join(folder, existing[existing.length - 1])} exists already${others}; ` +
      'add --force to replace, or choose another output folder or name',
  );
}

export function refuseTooLittleDisk(
  folder: string,
  files: number,
  diskBytes: number,
  replacing: boolean,
  toWriteLess: string | undefined,
): void {
  const disk = statfsSync(folder);
  // Some network and FUSE file systems report zeros for what they do not know.
  const freeBytes = disk.blocks > 0 ? disk.bavail * disk.bsize : Number.POSITIVE_INFINITY;
  const advice = [
    'choose another output folder',
    ...(replacing ? ['delete the old outputs (they stay until the new are complete)'] : []),
    ...(toWriteLess ? [`write less with ${toWriteLess}`] : []),
  ].join(', or ');
  if (diskBytes > freeBytes) {
    throw new DedispError(
      `${folder}: the outputs need ${formatBytes(diskBytes)} but ${formatBytes(freeBytes)} is free; ${advice}`,
    );
  }
  if (disk.files > 0 && files > disk.ffree) {
    throw new DedispError(
      `${folder}: there are ${files} outputs but room for ${disk.ffree} more files; ${advice}`,
    );
  }
}
