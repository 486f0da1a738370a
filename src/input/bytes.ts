import { createHash } from 'node:crypto';
import { type FileHandle, open, stat } from 'node:fs/promises';
import { DedispError, readFailure } from '../errors.js';

/** Bytes in order, read once. */
export interface ByteSource {
  /** Fills `target`, or as much of it as there are bytes left, and returns their count. */
  read(target: Uint8Array): Promise<number>;
  close(): Promise<void>;
}

/** Shows up to `count` of the first bytes without using them up. It may show more, and shows fewer only at the end. */
export type Peek = (count: number) => Promise<Uint8Array>;

/** Node.js takes the length of a read as an int32. */
const MAX_READ_BYTES = 2 ** 30;

export function shrunkFile(path: string, position: number): DedispError {
  return new DedispError(
    `${path}: the file shrank while it was read: byte ${position} is gone; run again once nothing else writes to it`,
  );
}

/** Bytes `position` up to `end` of a file, which must still be there when they are read. */
export class FileBytes implements ByteSource {
  private handle?: Promise<FileHandle>;

  constructor(
    private readonly path: string,
    private position: number,
    private readonly end: number,
  ) {}

  async read(target: Uint8Array): Promise<number> {
    const count = Math.min(target.length, this.end - this.position);
    for (let filled = 0; filled < count; ) {
      const bytesRead = await this.readSome(
        target.subarray(filled, Math.min(count, filled + MAX_READ_BYTES)),
      );
      if (bytesRead === 0) throw shrunkFile(this.path, this.position);
      filled += bytesRead;
      this.position += bytesRead;
    }
    return count;
  }

  private async readSome(target: Uint8Array): Promise<number> {
    try {
      this.handle ??= open(this.path);
      return (await (await this.handle).read(target, 0, target.length, this.position)).bytesRead;
    } catch (error) {
      throw readFailure(this.path, error);
    }
  }

  async close(): Promise<void> {
    // A failure to open was reported by the read that met it.
    await this.handle?.then(
      (handle) => handle.close(),
      () => {},
    );
  }
}

export async function readFileRange(path: string, start: number, end: number): Promise<Uint8Array> {
  const file = new FileBytes(path, start, end);
  try {
    const bytes = new Uint8Array(end - start);
    await file.read(bytes);
    return bytes;
  } finally {
    await file.close();
  }
}

const HASHED_BYTES = 2 ** 16;

/** Equal for copies of the files. It hashes their start, middle and end, which tells apart beams of equal name and size. */
export async function fingerprintOf(files: readonly string[]): Promise<string> {
  const hash = createHash('sha256');
  for (const file of files) {
    const { size } = await stat(file);
    const spare = Math.max(0, size - HASHED_BYTES);
    for (const first of [0, Math.floor(spare / 2), spare])
      hash.update(await readFileRange(file, first, Math.min(size, first + HASHED_BYTES)));
  }
  return hash.digest('hex').slice(0, 16);
}
