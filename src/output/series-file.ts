import { closeSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { codeOf, DedispError, messageOf } from '../errors.js';
import { openFileLimit } from '../system/limits.js';
import type { Staging } from './output.js';

/** A staged output that any thread can write to. It survives cloning, since threads share their descriptors. */
export interface SeriesFile {
  readonly path: string;
  /** For messages. */
  readonly finalPath: string;
  /** Undefined if the file is opened for each write. */
  readonly descriptor: number | undefined;
  readonly headerBytes: number;
}

/** Left for the input, for other outputs and for Node.js, which takes several for each thread. */
const RESERVED_DESCRIPTORS = 64;
const RESERVED_DESCRIPTORS_PER_THREAD = 8;

/**
 * Makes files, and keeps as many open as the process may. It belongs to the main thread, because Node.js closes
 * a worker's descriptors when the worker ends.
 */
export class SeriesFiles {
  private readonly open: SeriesFile[] = [];
  private readonly spareDescriptors: number;

  constructor(
    private readonly staging: Staging,
    threads: number,
  ) {
    this.spareDescriptors =
      openFileLimit() - RESERVED_DESCRIPTORS - threads * RESERVED_DESCRIPTORS_PER_THREAD;
  }

  create(name: string, header: Uint8Array = new Uint8Array()): SeriesFile {
    const path = this.staging.pathOf(name);
    const finalPath = this.staging.finalPathOf(name);
    return withWriteFailure(finalPath, () => {
      const keepOpen = this.open.length < this.spareDescriptors;
      const descriptor = keepOpen ? openSync(path, 'w') : undefined;
      const file = { path, finalPath, descriptor, headerBytes: header.length };
      if (keepOpen) this.open.push(file);
      writeFileSync(descriptor ?? path, header);
      return file;
    });
  }

  writeText(name: string, text: string): void {
    withWriteFailure(this.staging.finalPathOf(name), () => writeFileSync(this.staging.pathOf(name), text));
  }

  /** Closes every file even if one fails, as it may on a network disk that is full. */
  close(): void {
    let failure: DedispError | undefined;
    for (const { descriptor, finalPath } of this.open.splice(0)) {
      try {
        if (descriptor !== undefined) closeSync(descriptor);
      } catch (error) {
        failure ??= writeFailure(finalPath, error);
      }
    }
    if (failure) throw failure;
  }
}

/** Writes `samples` so that the first is the file's sample number `first`. */
export function writeSamples(
  file: SeriesFile,
  first: number,
  samples: Float32Array | Int16Array | Uint16Array | Uint8Array,
): void {
  if (samples.length === 0) return;
  const position = file.headerBytes + first * samples.BYTES_PER_ELEMENT;
  const bytes = samples.byteLength;
  try {
    const descriptor = file.descriptor ?? openSync(file.path, 'r+');
    try {
      for (let done = 0; done < bytes; )
        done += writeSync(descriptor, samples, done, bytes - done, position + done);
    } finally {
      if (file.descriptor === undefined) closeSync(descriptor);
    }
  } catch (error) {
    throw writeFailure(file.finalPath, error);
  }
}

function withWriteFailure<Result>(path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw writeFailure(path, error);
  }
}

const CAUSES: Readonly<Record<string, string>> = {
  ENOSPC: 'the disk is full; free some space or write to another disk',
  EDQUOT: 'the disk quota is used up; free some space or write to another disk',
  EFBIG: 'the file is larger than the disk or `ulimit -f` allows',
  ENAMETOOLONG: 'the name is too long for the disk; choose a shorter one',
  EMFILE: 'too many files are open; raise `ulimit -n`',
};

export function writeFailure(path: string, error: unknown): DedispError {
  return new DedispError(`${path}: cannot write: ${CAUSES[codeOf(error) ?? ''] ?? messageOf(error)}`, {
    cause: error,
  });
}
