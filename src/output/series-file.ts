import { closeSync, openSync, writeFileSync, writeSync } from 'node:fs';
import { codeOf, DedispError, messageOf } from '../errors.js';
import { compiledModule } from '../package.js';
import { openFileLimit } from '../system/limits.js';
import type { TaskHandler, WorkerPool } from '../workers/pool.js';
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

const FILES_PER_TASK = 64;

export interface NewFile {
  readonly name: string;
  /** A header, or all that it will hold. */
  readonly contents?: Uint8Array | string;
}

type FileTask = readonly (Pick<SeriesFile, 'path' | 'finalPath'> &
  Pick<NewFile, 'contents'> & { readonly keepOpen: boolean })[];

/** A failure comes back beside the files that were opened before it, which must still be closed. */
interface MadeFiles {
  readonly files: SeriesFile[];
  readonly failure?: string;
}

export function createTaskHandler(): TaskHandler<FileTask, MadeFiles> {
  return makeFiles;
}

function makeFiles(task: FileTask): MadeFiles {
  const files: SeriesFile[] = [];
  for (const { path, finalPath, contents = '', keepOpen } of task) {
    try {
      const descriptor = keepOpen ? openSync(path, 'w') : undefined;
      files.push({ path, finalPath, descriptor, headerBytes: Buffer.byteLength(contents) });
      writeFileSync(descriptor ?? path, contents);
    } catch (error) {
      return { files, failure: writeFailure(finalPath, error).message };
    }
  }
  return { files };
}

/** Makes files, and keeps as many open as the process may. */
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

  create(name: string, contents?: Uint8Array): SeriesFile {
    return this.keep([makeFiles(this.taskOf([{ name, contents }], true))])[0];
  }

  writeText(name: string, contents: string): void {
    this.keep([makeFiles(this.taskOf([{ name, contents }], false))]);
  }

  /** For the thousands of a plan, which the threads share. */
  async createAll(
    files: readonly NewFile[],
    pool: WorkerPool,
    { keepOpen }: { keepOpen: boolean },
  ): Promise<SeriesFile[]> {
    const all = this.taskOf(files, keepOpen);
    if (all.length <= FILES_PER_TASK) return this.keep([makeFiles(all)]);
    const tasks = Array.from({ length: Math.ceil(all.length / FILES_PER_TASK) }, (_, task) =>
      all.slice(task * FILES_PER_TASK, (task + 1) * FILES_PER_TASK),
    );
    const runner = pool.open<undefined, FileTask, MadeFiles>(
      compiledModule('output/series-file.js'),
      undefined,
    );
    return this.keep(await runner.runAll(tasks).finally(() => runner.close()));
  }

  private taskOf(files: readonly NewFile[], mayKeepOpen: boolean): FileTask {
    return files.map(({ name, contents }, index) => ({
      path: this.staging.pathOf(name),
      finalPath: this.staging.finalPathOf(name),
      contents,
      keepOpen: mayKeepOpen && this.open.length + index < this.spareDescriptors,
    }));
  }

  private keep(results: readonly MadeFiles[]): SeriesFile[] {
    const files = results.flatMap((result) => result.files);
    for (const file of files) if (file.descriptor !== undefined) this.open.push(file);
    const failure = results.find((result) => result.failure)?.failure;
    if (failure) throw new DedispError(failure);
    return files;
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
