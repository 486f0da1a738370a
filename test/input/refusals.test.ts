import { dirname } from 'node:path';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DedispError, UsageError } from '../../src/errors.js';
import { openObservation } from '../../src/input/open.js';
import { fieldWriters, filterbank, inPieces, readAll, saved, sequence } from './support.js';

const withKeywords = (keywords) =>
  filterbank(
    keywords,
    sequence(64, (index) => index % 2),
  );
const GOOD = withKeywords({});
const { string } = fieldWriters();

test.each([
  ['it is empty', Buffer.alloc(0)],
  ['header ends after 7 bytes, before HEADER_END', GOOD.subarray(0, 7)],
  ['header ends after 60 bytes, before HEADER_END', GOOD.subarray(0, 60)],
  ['not one whole spectrum', filterbank({}, [1, 2, 3])],
  ['does not start with HEADER_START', Buffer.from('time,dm\n1,2\n')],
  ['no keyword starts at byte 16', Buffer.concat([string('HEADER_START'), Buffer.alloc(999)])],
  ['within a FITS header', Buffer.from('SIMPLE  =                    T / file does conform')],
  ['this is an HDF5 file', Buffer.from('89484446 0d0a1a0a 00000000'.replaceAll(' ', ''), 'hex')],
  ['this is a gzip file', gzipSync(GOOD)],
  ['this is a dedispersed time series (.tim)', withKeywords({ data_type: 2, nchans: 1, foff: undefined })],
  ['folded profiles', withKeywords({ data_type: 3 })],
  ['tsamp is 0', withKeywords({ tsamp: 0 })],
  ['tsamp is -1', withKeywords({ tsamp: -1 })],
  ['tsamp is NaN', withKeywords({ tsamp: Number.NaN })],
  ['the header has no tsamp', withKeywords({ tsamp: undefined })],
  ['the header has no fch1', withKeywords({ fch1: undefined })],
  ['tstart is Infinity', withKeywords({ tstart: Infinity })],
  ['nbits is 3', withKeywords({ nbits: 3 })],
  ['nchans is 0', withKeywords({ nchans: 0 })],
  ['nchans is 2147483647; it must be between 1 and 1048576', withKeywords({ nchans: 2 ** 31 - 1 })],
  ['nifs is 0', withKeywords({ nifs: 0 })],
  ['nifs is 5', withKeywords({ nifs: 5 })],
  ['channel 2 has a frequency of 0 MHz', withKeywords({ fch1: 2 })],
  ['channel 1 has a frequency of -5 MHz', withKeywords({ fchannel: [9, -5, 7, 6] })],
  ['foff is 0', withKeywords({ foff: 0 })],
  ['lists 2 channels, but nchans is 4', withKeywords({ fchannel: [1400, 1300] })],
])('a file or stream is refused with "%s"', async (cause, bytes) => {
  const path = saved(bytes);
  for (const [name, input] of [
    [path, [path]],
    ['the input stream', inPieces(bytes, 5)],
  ]) {
    const error = await openObservation(input).catch((thrown) => thrown);
    expect(error).toBeInstanceOf(DedispError);
    expect(error.message).toContain(cause);
    expect(error.message.startsWith(`${name}: `)).toBe(true);
  }
});

test('a header without end is refused at the limit', async () => {
  const field = Buffer.concat([string('rawdatafile'), string('x'.repeat(4000))]);
  async function* endless() {
    yield string('HEADER_START');
    for (;;) yield field;
  }
  await expect(openObservation(endless())).rejects.toThrow('no HEADER_END within 2 MiB');
});

test('a missing file and a folder are named', async () => {
  const path = saved(GOOD);
  await expect(openObservation([`${path}x`])).rejects.toThrow(`${path}x: no such file`);
  await expect(openObservation([dirname(path)])).rejects.toThrow(`${dirname(path)}: this is a folder`);
});

test.each([
  [{ startSeconds: 0.016 }, 'cannot start at 0.016 s: it lasts 0.016 s'],
  [{ durationSeconds: 1e-5 }, 'less than one sample'],
  [{ polarisations: [1] }, '--pol names IF 1, but nifs is 1'],
])('the options %j do not fit the file', async (options, message) => {
  await expect(openObservation([saved(GOOD)], options)).rejects.toThrow(message);
});

test('--signed does not fit 2-bit samples', async () => {
  await expect(openObservation([saved(withKeywords({ nbits: 2 }))], { signed: true })).rejects.toThrow(
    'nbits is 2',
  );
});

test.each([
  { startSeconds: -1 },
  { startSpectra: 0.5 },
  { durationSeconds: 0 },
  { polarisations: [0, 0] },
  { polarisations: [] },
])('the options %j are wrong whatever the file', async (options) => {
  await expect(openObservation(['absent.fil'], options)).rejects.toThrow(UsageError);
});

test('a file with random bytes changed is refused in one line, or gives finite samples and frequencies', async () => {
  const whole = withKeywords({ nbits: 32, nifs: 2, data_type: 1, source_name: 'a' });
  const edits = fc.array(fc.tuple(fc.nat(whole.length - 1), fc.nat(255)), { minLength: 1, maxLength: 4 });
  const outcomes = new Set();
  await fc.assert(
    fc.asyncProperty(edits, async (changes) => {
      const bytes = Buffer.from(whole);
      for (const [at, value] of changes) bytes[at] = value;
      const result = await readAll(inPieces(bytes, 200), {}, 3).catch((error) => error);
      outcomes.add(result instanceof Error);
      if (result instanceof Error) {
        expect(result).toBeInstanceOf(DedispError);
        expect(result.message).toMatch(/^the input stream: [^\n]+$/);
      } else {
        const { frequenciesMhz, tsampSeconds, startMjd } = result.observation;
        expect([...result.samples, ...frequenciesMhz, tsampSeconds, startMjd].every(Number.isFinite)).toBe(
          true,
        );
      }
    }),
    { seed: 5, numRuns: 500 },
  );
  expect(outcomes.size).toBe(2);
});
