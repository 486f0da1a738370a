import { createWriteStream, readdirSync, rmSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { codeOf, DedispError, messageOf } from '../errors.js';
import {
  existingNames,
  refuseIrreplaceable,
  refuseOverwriting,
  refuseTooLittleDisk,
  refuseUnusableNames,
} from './claim/checks.js';
import { HEARTBEAT_MS, type LockRequest, lockNames } from './claim/lock.js';
import { makeFolder, type WorkFolder } from './claim/work-folder.js';
import type { Staging } from './output.js';
import { readRecord, recordNamesOf } from './record.js';

export interface ClaimRequest extends LockRequest {
  /** With or without a shard's suffix. Earlier records of this name go when a file that they list is replaced. */
  readonly baseName: string;
  readonly force: boolean;
  /** Paths that no output may replace; `-` is standard input. */
  readonly inputs: readonly string[];
  readonly diskBytes: number;
  /** The options to suggest when the disk is too small. */
  readonly toWriteLess?: string;
}

/** The right to write some names in a folder. */
export interface Claim extends Staging {
  /** Gives the outputs their names, in the order in which they were claimed. */
  commit(): Promise<void>;
  /** Ends the claim and removes whatever was not committed. To be called after success and failure alike. */
  release(): Promise<void>;
}

export async function claimOutputs(request: ClaimRequest): Promise<Claim> {
  const { folder, names } = request;
  refuseUnusableNames(names);
  let unmakeFolder: (() => void) | undefined;
  let work: WorkFolder | undefined;
  const cleanUp = (): void => {
    work?.remove();
    unmakeFolder?.();
  };
  try {
    unmakeFolder = makeFolder(folder);
    work = await lockNames(request);
    const isReplacing = replaceableNames(request).length > 0;
    refuseTooLittleDisk(folder, names.length, request.diskBytes, isReplacing, request.toWriteLess);
    return stagedClaim(request, work, cleanUp);
  } catch (error) {
    cleanUp();
    throw folderError(error, folder);
  }
}

function stagedClaim(request: ClaimRequest, work: WorkFolder, cleanUp: () => void): Claim {
  const withdrawn = new Set<string>();
  const heartbeat = setInterval(() => {
    try {
      work.touch();
    } catch (error) {
      clearInterval(heartbeat);
      request.log?.warn(`${work.path}: cannot show other runs that this one lives: ${messageOf(error)}`);
    }
  }, HEARTBEAT_MS).unref();
  return {
    pathOf: (name) => work.stagedPath(name),
    finalPathOf: (name) => join(request.folder, name),
    withdraw(name) {
      withdrawn.add(name);
      // The record lists whatever is staged.
      rmSync(work.stagedPath(name), { force: true });
    },
    async commit() {
      try {
        const written = new Set(readdirSync(work.stagedPath('')).map((name) => name.normalize()));
        const names = request.names.filter((name) => !withdrawn.has(name));
        const missing = names.find((name) => !written.has(name.normalize()));
        if (missing !== undefined)
          throw new DedispError(`${work.stagedPath(missing)} was removed during the run`);
        const replaced = replaceableNames(request).reverse();
        work.commit(names, [...new Set([...recordsListing(request, replaced), ...replaced])]);
      } catch (error) {
        throw folderError(error, request.folder);
      }
    },
    async release() {
      clearInterval(heartbeat);
      cleanUp();
    },
  };
}

/** The claimed names that exist already. Throws unless all may be replaced. */
function replaceableNames({ folder, names, inputs, force }: ClaimRequest): string[] {
  const existing = existingNames(folder, names);
  refuseIrreplaceable(folder, existing, inputs);
  if (!force) refuseOverwriting(folder, existing);
  return existing;
}

/** A whole run may replace the series of shards, and the reverse; their records would then list the wrong files. */
function recordsListing({ folder, baseName, names }: ClaimRequest, replaced: readonly string[]): string[] {
  if (replaced.length === 0) return [];
  const gone = new Set(replaced);
  return recordNamesOf(folder, baseName).filter(
    (record) =>
      !names.includes(record) && readRecord(join(folder, record)).outputs.some(({ name }) => gone.has(name)),
  );
}

const FOLDER_PROBLEMS: Readonly<Record<string, string>> = {
  EACCES: 'no permission to write there',
  EPERM: 'no permission to write there',
  EROFS: 'the file system is read-only',
  ENOTDIR: 'it, or a part of its path, is a file and not a folder',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
};

function folderError(error: unknown, folder: string): unknown {
  const code = codeOf(error);
  if (code === undefined) return error;
  const problem = FOLDER_PROBLEMS[code] ?? messageOf(error);
  return new DedispError(`${folder}: ${problem}; choose another output folder`, { cause: error });
}

export interface SingleFileOptions extends Pick<ClaimRequest, 'force' | 'log' | 'signal' | 'toWriteLess'> {
  readonly bytes?: number;
  /** Paths that it may not replace, even by force. */
  readonly inputs?: readonly string[];
}

/** Writes a file that belongs to no run. Like a run's outputs, it takes its name only when complete. */
export async function writeSingleFile(
  path: string,
  contents: string | Iterable<Uint8Array> | AsyncIterable<Uint8Array>,
  options: SingleFileOptions,
): Promise<void> {
  const { signal, inputs = [], bytes: diskBytes = 0 } = options;
  const name = basename(path);
  const pieces = typeof contents === 'string' ? [contents] : contents;
  const claim = await claimOutputs({
    ...options,
    folder: dirname(path),
    names: [name],
    baseName: name,
    inputs,
    diskBytes,
  });
  try {
    await pipeline(pieces, createWriteStream(claim.pathOf(name)), { signal }).catch((error: unknown) => {
      signal?.throwIfAborted();
      if (error instanceof DedispError) throw error;
      throw new DedispError(`${path}: cannot write it (${messageOf(error)})`, { cause: error });
    });
    await claim.commit();
  } finally {
    await claim.release();
  }
}
