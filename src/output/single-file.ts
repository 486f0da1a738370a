import { createWriteStream } from 'node:fs';
import { basename, dirname } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { DedispError, messageOf } from '../errors.js';
import type { Log } from '../log.js';
import { claimOutputs } from './folder.js';

export interface SingleFileOptions {
  readonly bytes: number;
  readonly force: boolean;
  readonly log: Log;
  /** Paths that it may not replace, even by force. */
  readonly inputs?: readonly string[];
  /** The options to suggest when the disk is too small. */
  readonly toWriteLess?: string;
  readonly signal?: AbortSignal;
}

/** Writes a file that belongs to no run. Like a run's outputs, it takes its name only when complete. */
export async function writeSingleFile(
  path: string,
  pieces: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  { bytes, force, log, signal, inputs = [], toWriteLess }: SingleFileOptions,
): Promise<void> {
  const name = basename(path);
  const claim = await claimOutputs({
    folder: dirname(path),
    names: [name],
    baseName: name,
    inputs,
    diskBytes: bytes,
    toWriteLess,
    force,
    log,
    signal,
  });
  try {
    await pipeline(pieces, createWriteStream(claim.pathOf(name)), { signal }).catch((error: unknown) => {
      signal?.throwIfAborted();
      throw new DedispError(`${path}: cannot write it (${messageOf(error)})`, { cause: error });
    });
    await claim.commit();
  } finally {
    await claim.release();
  }
}
