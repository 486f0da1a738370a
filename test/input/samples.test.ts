import { closeSync, openSync, rmSync, truncateSync, writeSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { seededGaussian } from '../clean/support.js';
import { referenceFile } from '../support/cli.js';
import { seededRandom } from '../support/series.js';
import { filterbank, inPieces, opened, readAll, samplesOf, saved, sequence } from './support.js';

test('any stretch of any layout comes back, from a file or a stream, in reads of any size', async () => {
  const cases = fc.record({
    nbits: fc.constantFrom(1, 2, 4, 8, 16, 32),
    nchans: fc.integer({ min: 1, max: 19 }),
    nifs: fc.constantFrom(1, 2, 4),
    order: fc.constantFrom('LE', 'BE'),
    first: fc.nat(30),
    count: fc.integer({ min: 1, max: 70 }),
    spectraPerRead: fc.integer({ min: 1, max: 20 }),
    pieceBytes: fc.integer({ min: 7, max: 300 }),
  });
  await fc.assert(
    fc.asyncProperty(cases, async ({ order, first, count, spectraPerRead, pieceBytes, ...header }) => {
      const random = seededRandom(first);
      const columns = header.nchans * header.nifs;
      const values = sequence(64 * columns, () => Math.floor(random() * 2 ** Math.min(header.nbits, 16)));
      const bytes = filterbank(header, values, order);
      const options = { startSeconds: first / 1000, durationSeconds: count / 1000 };
      for (const input of [[saved(bytes)], inPieces(bytes, pieceBytes)]) {
        const { observation, samples, warnings } = await readAll(input, options, spectraPerRead);
        expect(samples).toEqual(values.slice(first * columns, (first + count) * columns));
        expect(observation.spectra).toBe(Array.isArray(input) ? Math.min(count, 64 - first) : undefined);
        expect(observation.skippedSpectra).toBe(first);
        expect(observation.startMjd).toBeCloseTo(60000 + first / 86_400_000, 10);
        expect(warnings).toEqual([]);
      }
    }),
    { seed: 3, numRuns: 120 },
  );
});

test('a range counts from the chosen start, and stops at the end', async () => {
  const { observation } = await opened([saved(filterbank({ nchans: 1 }, sequence(20)))], { startSpectra: 5 });
  expect(await samplesOf(await observation.open({ first: 2, end: 5 }))).toEqual([7, 8, 9]);
  expect(await samplesOf(await observation.open({ first: 13, end: 99 }))).toEqual([18, 19]);
  expect(await samplesOf(await observation.open({ first: 50, end: 99 }))).toEqual([]);
});

test('extra keywords, data_type 0 and a stale nsamples change nothing', async () => {
  const extras = {
    data_type: 0,
    nsamples: 1,
    period: 0.1,
    refdm: 3,
    nbins: 9,
    npuls: 5,
    signed: 0,
    telescope_id: 77,
  };
  const { samples, warnings } = await readAll([saved(filterbank(extras, sequence(12)))]);
  expect([samples, warnings]).toEqual([sequence(12), []]);
});

test('a skipped keyword is named', async () => {
  const { samples, warnings } = await readAll([saved(filterbank({ gain: 2.5 }, sequence(8)))]);
  expect([samples, warnings]).toEqual([sequence(8), [expect.stringMatching(/skipped .*: gain$/)]]);
});

test.each([
  ['descending', {}, [1500, 1499, 1498, 1497], 1],
  ['ascending', { fch1: 100, foff: 0.5 }, [100, 100.5, 101, 101.5], 0.5],
  ['uneven', { fchannel: [1400, 1399, 1395, 1391], fch1: 0, foff: 0 }, [1400, 1399, 1395, 1391], 3],
  [
    'only in a table',
    { fchannel: [10, 20, 30, 40], fch1: undefined, foff: undefined, nchans: undefined },
    [10, 20, 30, 40],
    10,
  ],
])('a band may be %s', async (_, keywords, frequenciesMhz, widthMhz) => {
  const { observation } = await opened([saved(filterbank(keywords, sequence(8)))]);
  expect([[...observation.frequenciesMhz], observation.channelWidthMhz]).toEqual([frequenciesMhz, widthMhz]);
});

test('a long frequency table is read from a file and a stream', async () => {
  const fchannel = sequence(5000, (channel) => 2000 - channel / 8);
  const bytes = filterbank(
    { nchans: 5000, nbits: 1, fchannel },
    sequence(5000, () => 1),
  );
  for (const input of [[saved(bytes)], inPieces(bytes, 1000)])
    expect([...(await opened(input)).observation.frequenciesMhz]).toEqual(fchannel);
});

test.each([
  [1, undefined, [0], undefined],
  [2, undefined, [0, 1], 'the sum of IFs 0 and 1'],
  [4, undefined, [0, 1], 'the sum of IFs 0 and 1'],
  [4, [2], [2], 'using IF 2'],
])('of %d IFs, --pol %j takes %j and says so', async (nifs, polarisations, summedIfs, said) => {
  const { observation, infos } = await opened([saved(filterbank({ nifs }, sequence(32)))], { polarisations });
  expect(observation.layout.summedIfs).toEqual(summedIfs);
  expect(infos).toEqual(said ? [expect.stringContaining(said)] : []);
});

test('a file or stream cut within a spectrum gives the whole ones, and one warning', async () => {
  const bytes = filterbank({}, sequence(11));
  for (const input of [[saved(bytes)], inPieces(bytes, 50)]) {
    const { samples, warnings } = await readAll(input, {}, 1);
    expect(samples).toEqual(sequence(8));
    expect(warnings).toEqual([
      expect.stringMatching(/middle of a spectrum; using the 2 whole ones and leaving 3 bytes/),
    ]);
  }
});

describe('8-bit samples', () => {
  const noise = (mean, sigma, least) => {
    const normal = seededGaussian(4);
    return sequence(32 * 1024, () =>
      Math.max(least, Math.min(least + 255, Math.round(mean + sigma * normal()))),
    );
  };

  test.each([
    ['signed', 1, noise(0, 20, -128), []],
    ['signed and clipped', 1, noise(0, 70, -128), []],
    ['signed and high', 1, noise(100, 20, -128), []],
    ['unsigned', undefined, noise(128, 20, 0), []],
    ['unsigned and clipped', undefined, noise(128, 70, 0), []],
    [
      'unsigned but marked signed',
      1,
      noise(128, 20, 0),
      [expect.stringMatching(/evidently unsigned.*--signed or --unsigned/)],
    ],
    [
      'unsigned, seldom above 127, but marked signed',
      1,
      noise(96, 10, 0),
      [expect.stringContaining('evidently unsigned')],
    ],
  ])('that are %s are read right', async (_, signed, values, expected) => {
    const bytes = filterbank({ nchans: 32, signed }, values);
    for (const input of [[saved(bytes)], inPieces(bytes, 4096)]) {
      const { samples, warnings } = await readAll(input);
      expect(samples.every((sample, index) => sample === values[index])).toBe(true);
      expect(warnings).toEqual(expected);
    }
  });

  test('are judged from the middle of a file that starts with zeros', async () => {
    const values = [
      ...sequence(32 * 1100, () => 0),
      ...noise(128, 20, 0),
      ...noise(128, 20, 0),
      ...noise(128, 20, 0),
    ];
    const { observation } = await opened([saved(filterbank({ nchans: 32, signed: 1 }, values))]);
    expect(observation.layout.sampleType).toBe('u8');
  });

  test('that are signed but not marked get a warning, which the options settle', async () => {
    const path = saved(filterbank({ nchans: 32 }, noise(0, 20, -128)));
    const outcome = async (signed) => {
      const { observation, warnings } = await opened([path], { signed });
      return [observation.layout.sampleType, warnings];
    };
    expect(await outcome(undefined)).toEqual(['u8', [expect.stringMatching(/look signed.*--signed/)]]);
    expect(await outcome(true)).toEqual(['i8', []]);
    expect(await outcome(false)).toEqual(['u8', []]);
  });

  test('are the only ones that `signed` applies to', async () => {
    const { samples } = await readAll([saved(filterbank({ nbits: 16, signed: 1 }, [1, 40000, 65535, 0]))]);
    expect(samples).toEqual([1, 40000, 65535, 0]);
  });
});

test.each([
  [8, 1024],
  [8, 1],
  [1, 3],
])('a sparse file of 6 GiB with %d-bit samples in %d channels is read at its end', async (nbits, nchans) => {
  const header = filterbank({ nbits, nchans }, []);
  const path = saved(header);
  const tail = sequence(8 * nchans, (index) => (index % 7) % 2 ** nbits);
  const tailBytes = filterbank({ nbits, nchans }, tail).subarray(header.length);
  const file = openSync(path, 'r+');
  writeSync(file, tailBytes, 0, tailBytes.length, header.length + 6 * 2 ** 30);
  closeSync(file);
  const before = (6 * 2 ** 33) / (nbits * nchans);
  const { observation, samples } = await readAll([path], { startSeconds: (before + 1) / 1000 });
  expect([observation.skippedSpectra, observation.spectra]).toEqual([before + 1, 7]);
  expect(samples).toEqual(tail.slice(nchans));
});

test('a file that shrinks or goes while it is read is an error', async () => {
  const bytes = filterbank({}, sequence(200));
  const path = saved(bytes);
  const { observation } = await opened([path]);
  const source = await observation.open();
  expect(await source.read(new Uint8Array(40))).toBe(10);
  truncateSync(path, bytes.length - 100);
  await expect(samplesOf(source)).rejects.toThrow(`${path}: the file shrank while it was read`);
  rmSync(path);
  await expect(samplesOf(await observation.open())).rejects.toThrow(`${path}: no such file`);
});

test.for([
  ['askap_frb.fil', 'u8', 336, 5120],
  ['ten_spectra.fil', 'u8', 336, 10],
  ['tutorial.fil', 'u2', 64, 187520],
  ['sim_rfi.fil', 'u8', 32, 144000],
  ['parkes_1bit.fil', 'u1', 832, 4096],
  ['parkes_4bit.fil', 'u4', 832, 4096],
  ['parkes_8bit_1.fil', 'u8', 832, 4096],
])('%s opens without a warning', async ([name, ...expected], context) => {
  const { observation, warnings } = await opened([referenceFile(context, name)]);
  expect([observation.layout.sampleType, observation.layout.channels, observation.spectra]).toEqual(expected);
  expect(warnings).toEqual([]);
});
