import { createWriteStream, existsSync, statSync } from 'node:fs';
import type { Writable } from 'node:stream';
import type { Consumer } from '../backends/consumer.js';
import type { Output } from '../output/output.js';
import { type SeriesFile, SeriesFiles, writeFailure, writeSamples } from '../output/series-file.js';
import { execute } from '../pipeline/execute.js';
import type { Control } from '../pipeline/options.js';
import { checkedJob, feed, type Work } from '../pipeline/work.js';
import { destinationOf } from './output-path.js';

type Write = (bytes: Uint8Array) => void | Promise<void>;

/** Sums whose result is one run of bytes. */
export interface ByteSeries extends Pick<Output, 'diskBytes' | 'memoryBytes'> {
  readonly work: Work;
  start(write: Write): Promise<Consumer>;
  finish(write: Write): Promise<void>;
}

/** A path, or a stream that is left open. */
export type ByteOutput = string | Writable;

/** A file takes its name only when it is complete. A stream, pipe or device gets the bytes as they come. */
export async function writeByteSeries(
  series: ByteSeries,
  output: ByteOutput,
  control: Control,
): Promise<void> {
  if (typeof output !== 'string') return pour(series, (bytes) => written(output, bytes), control);
  if (isPipeOrDevice(output)) return pourIntoDevice(series, output, control);
  const destination = { ...destinationOf(output), toWriteLess: 'a lower -b or -B' };
  await execute(series.work, [fileOutput(series, destination.baseName)], destination, control);
}

/** `/dev/stdout` is a link to a plain file when the shell redirects it, and is not to be replaced either. */
function isPipeOrDevice(path: string): boolean {
  const status = existsSync(path) ? statSync(path) : undefined;
  return /^\/dev\/(stdout$|fd\/)/.test(path) || Boolean(status?.isFIFO() || status?.isCharacterDevice());
}

async function pour(series: ByteSeries, write: Write, control: Control): Promise<void> {
  const job = checkedJob(series.work, series.memoryBytes);
  await feed(series.work, job, [await series.start(write)], control);
  await series.finish(write);
}

async function pourIntoDevice(series: ByteSeries, path: string, control: Control): Promise<void> {
  // Each failure reaches the write that met it, too.
  const stream = createWriteStream(path).on('error', () => {});
  try {
    await pour(
      series,
      (bytes) => written(stream, bytes).catch((error) => Promise.reject(writeFailure(path, error))),
      control,
    );
  } finally {
    stream.destroy();
  }
}

function written(stream: Writable, bytes: Uint8Array): Promise<void> {
  return new Promise((resolve, reject) =>
    stream.write(bytes, (error) => (error ? reject(error) : resolve())),
  );
}

function fileOutput(series: ByteSeries, name: string): Output {
  let files: SeriesFiles | undefined;
  let file: SeriesFile;
  let position = 0;
  const write: Write = (bytes) => {
    writeSamples(file, position, bytes);
    position += bytes.length;
  };
  return {
    names: [name],
    diskBytes: series.diskBytes,
    memoryBytes: series.memoryBytes,
    start(staging) {
      files = new SeriesFiles(staging, 0);
      file = files.create(name);
      return series.start(write);
    },
    finish: () => series.finish(write),
    close: async () => files?.close(),
  };
}
