import { constants, createReadStream, fstatSync, openSync, readSync, type Stats, statSync } from 'node:fs';
import { Socket } from 'node:net';
import { Readable } from 'node:stream';
import { DedispError, readFailure, UsageError } from '../errors.js';
import { copyBytes } from '../wasm.js';
import type { ByteSource } from './bytes.js';
import { isUdpUrl } from './voltage/udp-address.js';

export function isStream(file: string): boolean {
  try {
    return file === '-' || file === '/dev/stdin' || isUdpUrl(file) || statSync(file).isFIFO();
  } catch {
    // Opening it will say what is wrong.
    return false;
  }
}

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

/**
 * Node takes a reset that arrives with a connection's last bytes for its end. The error is still pending on standard
 * input, which stays open, and one more read throws it.
 */
function checkNotReset(ended: Readable): void {
  if ('fd' in ended && ended.fd === 0 && fstatSync(0).isSocket()) readSync(0, new Uint8Array(1));
}

export function readableOf(pieces: AsyncIterable<Uint8Array>): Readable {
  if (pieces instanceof Readable) return pieces;
  // A stream reads ahead, and a generator may well fill the same buffer again.
  async function* copies(): AsyncIterable<Uint8Array> {
    for await (const piece of pieces) yield Buffer.copyBytesFrom(piece);
  }
  return Readable.from(copies(), { objectMode: false });
}

/** A stream that is stopped still gives what waits in its pipe: this many chunks at most, while they come at once. */
const CHUNKS_AFTER_STOP = 32;
const WAIT_AFTER_STOP_MS = 10;

export class StreamBytes implements ByteSource {
  private readonly chunks: AsyncIterator<Uint8Array>;
  /** Taken from the stream and not yet read. */
  private pending: Uint8Array = new Uint8Array(0);
  /** Destroying a stream does not always end a wait for it: its source may be a generator that never resumes. */
  private failWait?: (reason: Error) => void;
  private readonly onAbort = (): void => void this.close();
  private endWait?: (end: IteratorResult<Uint8Array>) => void;
  private chunksAfterStop = CHUNKS_AFTER_STOP;
  /** The immediate lets the event loop poll the pipe first, even if the timer is overdue. */
  private readonly onStop = (): void => {
    const { endWait } = this;
    setTimeout(() => setImmediate(() => endWait?.({ done: true, value: undefined })), WAIT_AFTER_STOP_MS);
  };

  constructor(
    /** `-` for all but a named pipe or device. */
    readonly path: string,
    /** For messages. */
    readonly name: string,
    private readonly stream: Readable,
    private readonly control: { readonly signal?: AbortSignal; readonly stop?: AbortSignal } = {},
  ) {
    this.chunks = stream[Symbol.asyncIterator]();
    // The iterator listens only from its first use; the stream keeps an earlier error for it.
    stream.on('error', () => {});
    control.signal?.addEventListener('abort', this.onAbort);
    control.stop?.addEventListener('abort', this.onStop);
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
    return this.take(target.length, (piece, offset) => copyBytes(piece, target, offset));
  }

  /** Returns how many there were to skip. */
  skip(count: number): Promise<number> {
    return this.take(count, () => {});
  }

  async close(): Promise<void> {
    this.control.signal?.removeEventListener('abort', this.onAbort);
    this.control.stop?.removeEventListener('abort', this.onStop);
    const reason = new DedispError('it was closed');
    this.failWait?.(reason);
    this.stream.destroy(reason);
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
      this.control.signal?.throwIfAborted();
      if (this.control.stop?.aborted && this.chunksAfterStop-- <= 0) return undefined;
      const { done, value } = await new Promise<IteratorResult<Uint8Array>>((resolve, reject) => {
        this.failWait = reject;
        this.endWait = resolve;
        if (this.control.stop?.aborted) this.onStop();
        this.chunks.next().then(resolve, reject);
      });
      if (done && this.control.stop?.aborted) this.chunksAfterStop = 0;
      else if (done) checkNotReset(this.stream);
      if (done || value instanceof Uint8Array) return value;
      throw new TypeError(`it must yield bytes, not values of type ${typeof value}`);
    } catch (error) {
      this.control.signal?.throwIfAborted();
      throw readFailure(this.name, error);
    }
  }
}
