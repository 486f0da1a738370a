import { constants, createReadStream, openSync, type Stats } from 'node:fs';
import { Socket } from 'node:net';
import type { Readable } from 'node:stream';
import { DedispError, UsageError } from '../errors.js';
import { type ByteSource, readFailure } from './bytes.js';

/**
 * A pipe is polled by the event loop. A blocking read would hold a thread that nothing can interrupt, so the process
 * could not exit while the writer is silent.
 */
export function openPipe(path: string, stats: Stats): Readable {
  if (!stats.isFIFO()) return createReadStream(path);
  try {
    return new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
  } catch (error) {
    throw readFailure(path, error);
  }
}

export function openStandardInput(): Readable {
  if (process.stdin.isTTY)
    throw new UsageError('standard input is a terminal; pipe a filterbank file in, or name one');
  return process.stdin;
}

export class StreamBytes implements ByteSource {
  private readonly chunks: AsyncIterator<Uint8Array>;
  /** Taken from the stream and not yet read. */
  private pending: Uint8Array = new Uint8Array(0);
  private readonly onAbort = (): void => void this.close();

  constructor(
    private readonly name: string,
    private readonly stream: Readable,
    private readonly signal?: AbortSignal,
  ) {
    this.chunks = stream[Symbol.asyncIterator]();
    // The iterator listens only from its first use; the stream keeps an earlier error for it.
    stream.on('error', () => {});
    signal?.addEventListener('abort', this.onAbort);
  }

  async peek(count: number): Promise<Uint8Array> {
    const pieces = [this.pending];
    for (let length = this.pending.length; length < count; ) {
      const chunk = await this.nextChunk();
      if (!chunk) break;
      pieces.push(chunk);
      length += chunk.length;
    }
    if (pieces.length > 1) this.pending = Buffer.concat(pieces);
    return this.pending;
  }

  read(target: Uint8Array): Promise<number> {
    return this.take(target.length, (piece, offset) => target.set(piece, offset));
  }

  /** Returns how many there were to skip. */
  skip(count: number): Promise<number> {
    return this.take(count, () => {});
  }

  async close(): Promise<void> {
    this.signal?.removeEventListener('abort', this.onAbort);
    this.stream.destroy(new DedispError('it was closed'));
  }

  private async take(count: number, use: (piece: Uint8Array, offset: number) => void): Promise<number> {
    let taken = 0;
    while (taken < count) {
      const chunk = this.pending.length > 0 ? this.pending : await this.nextChunk();
      if (!chunk) break;
      const piece = chunk.subarray(0, count - taken);
      use(piece, taken);
      taken += piece.length;
      this.pending = chunk.subarray(piece.length);
    }
    return taken;
  }

  private async nextChunk(): Promise<Uint8Array | undefined> {
    try {
      this.signal?.throwIfAborted();
      const { done, value } = await this.chunks.next();
      return done ? undefined : value;
    } catch (error) {
      this.signal?.throwIfAborted();
      throw readFailure(this.name, error);
    }
  }
}
