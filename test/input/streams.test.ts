import { execFileSync } from 'node:child_process';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { PassThrough } from 'node:stream';
import { expect, test } from 'vitest';
import { openObservation } from '../../src/input/open.js';
import { scratchFolder } from '../support/cli.js';
import { filterbank, inPieces, readAll, samplesOf, sequence } from './support.js';

const VALUES = sequence(4000, (index) => index % 1000);
const BYTES = filterbank({ nbits: 16 }, VALUES);

function makeFifo() {
  const path = join(scratchFolder(), 'live.fil');
  execFileSync('mkfifo', [path]);
  return path;
}

test('a FIFO is read as it is written, by a writer that comes later', async () => {
  const path = makeFifo();
  const opening = openObservation([path]);
  const writer = await open(path, 'w');
  await writer.write(BYTES.subarray(0, -4000));
  const observation = await opening;
  expect(observation).toMatchObject({ files: [path], spectra: undefined, seekable: false });
  const source = await observation.open();
  expect(await source.read(new Uint8Array(4000))).toBe(500);
  const rest = samplesOf(source);
  await writer.write(BYTES.subarray(-4000));
  await writer.close();
  expect(await rest).toEqual(VALUES.slice(2000));
});

test('an abort ends the wait for a FIFO that nobody writes to', async () => {
  await expect(openObservation([makeFifo()], { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
    name: 'TimeoutError',
  });
});

test('an abort ends the wait for an iterable that never yields', async () => {
  const silent = { [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) };
  await expect(openObservation(silent, { signal: AbortSignal.timeout(20) })).rejects.toMatchObject({
    name: 'TimeoutError',
  });
});

test('closing fails a read that waits, so that it cannot pass for the end', async () => {
  const stream = new PassThrough();
  stream.write(BYTES);
  const observation = await openObservation(stream);
  const reading = (await observation.open()).read(new Uint8Array(80000));
  await observation.close();
  await expect(reading).rejects.toThrow('closed');
  expect(stream.destroyed).toBe(true);
});

test('a stream that fails is an error', async () => {
  async function* failing() {
    yield BYTES;
    throw new Error('connection reset');
  }
  await expect(readAll(failing(), {}, 10)).rejects.toThrow(
    'the input stream: cannot read it (connection reset)',
  );
});

test('an iterable may use its buffer again', async () => {
  async function* reusing() {
    const buffer = new Uint8Array(100);
    for await (const piece of inPieces(BYTES, 100)) {
      buffer.set(piece);
      yield buffer.subarray(0, piece.length);
    }
  }
  expect((await readAll(reusing())).samples).toEqual(VALUES);
});

test('a stream of text is refused', async () => {
  const stream = new PassThrough({ encoding: 'utf8' }).end(BYTES);
  await expect(openObservation(stream)).rejects.toThrow('it must yield bytes');
});

test('a stream that ends before the start is an error', async () => {
  await expect(readAll(inPieces(BYTES, 999), { startSeconds: 2 })).rejects.toThrow(
    'ended before the time given by --start',
  );
});

test('a stream can be read only once, and only whole', async () => {
  const observation = await openObservation(inPieces(BYTES, 999));
  await expect(observation.open({ first: 1, end: 2 })).rejects.toThrow('only from its start');
  await samplesOf(await observation.open());
  await expect(observation.open()).rejects.toThrow('only once');
});
