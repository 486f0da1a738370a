import { createWriteStream, existsSync, statSync, type WriteStream } from 'node:fs';
import type { Writable } from 'node:stream';
import type { Output, Staging } from '../output/output.js';
import { type SeriesFile, SeriesFiles, writeFailure, writeSamples } from '../output/series-file.js';
import type { Destination } from '../run/pipeline.js';
import { destinationOf } from './drop-in.js';

/** Where one run of bytes goes. */
export interface ByteWriter extends Pick<Output, 'names' | 'close'> {
  /** Only a plain file has one. */
  readonly destination?: Destination;
  open?(staging: Staging): void;
  write(bytes: Uint8Array): void | Promise<void>;
}

/** A file takes its name only when it is complete. A pipe, a device or a stream, which stays open, gets the bytes as they come. */
export function byteWriter(target: string | Writable): ByteWriter {
  if (typeof target !== 'string') return { names: [], write: (bytes) => written(target, bytes) };
  return isPipeOrDevice(target) ? deviceWriter(target) : fileWriter(target);
}

/** `/dev/stdout` is a link to a plain file when the shell redirects it, and is not to be replaced either. */
export function isPipeOrDevice(path: string): boolean {
  const status = existsSync(path) ? statSync(path) : undefined;
  return /^\/dev\/(stdout$|fd\/)/.test(path) || Boolean(status?.isFIFO() || status?.isCharacterDevice());
}

function deviceWriter(path: string): ByteWriter {
  let stream: WriteStream | undefined;
  return {
    names: [],
    write(bytes) {
      // Each failure reaches the write that met it, too.
      stream ??= createWriteStream(path).on('error', () => {});
      return written(stream, bytes).catch((error) => Promise.reject(writeFailure(path, error)));
    },
    close: async () => void stream?.destroy(),
  };
}

function written(stream: Writable, bytes: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) =>
    stream.write(bytes, (error) => (error ? reject(error) : resolve())),
  );
}

function fileWriter(path: string): ByteWriter {
  const destination = { ...destinationOf(path), toWriteLess: 'a lower -b or -B' };
  let files: SeriesFiles | undefined;
  let file: SeriesFile;
  let position = 0;
  return {
    names: [destination.baseName],
    destination,
    open(staging) {
      files = new SeriesFiles(staging, 0);
      file = files.create(destination.baseName);
    },
    write(bytes) {
      writeSamples(file, position, bytes);
      position += bytes.length;
    },
    close: async () => files?.close(),
  };
}
