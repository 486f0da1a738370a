import { expect, test } from 'vitest';
import { openObservation } from '../../src/input/open.js';
import { noAnnotations } from '../../src/spectra.js';
import { seededRandom } from '../support/series.js';
import { filterbank, readAll, samplesOf, saved, sequence } from './support.js';

const part = (firstSpectrum, values, keywords = {}) =>
  saved(filterbank({ nchans: 2, tstart: 60000 + firstSpectrum / 86_400_000, ...keywords }, values));

test('files are joined in the order of their start times', async () => {
  const paths = [part(0, [1, 2, 3, 4]), part(2, [5, 6]), part(3.3, [7, 8, 9, 10])];
  for (const spectraPerRead of [1, 2, 100]) {
    const { observation, samples, warnings } = await readAll(
      [paths[2], paths[0], paths[1]],
      {},
      spectraPerRead,
    );
    expect(samples).toEqual([1, 2, 3, 4, 5, 6, 7, 8, 9, 10]);
    expect(observation).toMatchObject({ files: paths, spectra: 5, gaps: [], startMjd: 60000 });
    expect(warnings).toEqual([]);
  }
});

test.each([8, 16, 32])(
  "a gap in %d-bit data is filled with each channel's mean, and recorded",
  async (nbits) => {
    const paths = [part(0, [10, 40, 20, 60], { nbits }), part(5, [1, 2], { nbits })];
    const { observation, samples, warnings } = await readAll(paths, {}, 2);
    expect(samples).toEqual([10, 40, 20, 60, 15, 50, 15, 50, 15, 50, 1, 2]);
    expect(observation).toMatchObject({ gaps: [{ first: 2, end: 5 }], fileStarts: [0, 5] });
    expect(warnings).toEqual([expect.stringMatching(/filling a gap .* 3 spectra, 0\.003 s/)]);
    expect(await samplesOf(await observation.open({ first: 4, end: 6 }))).toEqual([15, 50, 1, 2]);

    const cut = await readAll(paths, { startSeconds: 0.003 });
    expect([cut.samples, cut.observation.gaps]).toEqual([[15, 50, 15, 50, 1, 2], [{ first: 0, end: 2 }]]);
    expect((await readAll(paths, { durationSeconds: 0.002 })).observation.gaps).toEqual([]);
  },
);

test('a gap is flagged as lost, counted from the start of each read', async () => {
  const observation = await openObservation([part(0, [1, 2, 3, 4]), part(5, [5, 6])]);
  const source = await observation.open({ first: 1, end: 6 });
  const blocks = [noAnnotations(), noAnnotations()];
  for (const annotations of blocks) await source.read(new Uint8Array(6), annotations);
  await source.close();
  expect(blocks.map(({ flags }) => flags)).toEqual([
    [{ kind: 'lost', first: 1, end: 3 }],
    [{ kind: 'lost', first: 0, end: 1 }],
  ]);
});

test('a gap in signed data keeps its sign, and one in floats leaves out NaN', async () => {
  const signed = [part(0, [-10, 3, -20, 5], { signed: 1 }), part(3, [0, 0], { signed: 1 })];
  expect((await readAll(signed)).samples.slice(4, 6)).toEqual([-15, 4]);
  const floats = [part(0, [Number.NaN, 3, 7, 4], { nbits: 32 }), part(3, [0, 0], { nbits: 32 })];
  expect((await readAll(floats)).samples.slice(4, 6)).toEqual([7, 3.5]);
});

test.each([1, 2])('a gap in %d-bit data makes no step in the sum of the channels', async (nbits) => {
  const [nchans, spectra] = [250, 100];
  const random = seededRandom(6);
  // Every channel's mean is just above the middle of two levels, so plain rounding would raise them all.
  const values = sequence(nchans * spectra, () => nbits - 1 + Number(random() < 0.6));
  const paths = [part(0, values, { nbits, nchans }), part(spectra + 1, values, { nbits, nchans })];
  const gap = (await readAll(paths)).samples.slice(values.length, values.length + nchans);
  const sum = (samples) => samples.reduce((total, sample) => total + sample);
  expect(Math.abs(sum(gap) - sum(values) / spectra)).toBeLessThanOrEqual(0.5);
});

test.each([
  [{ nchans: 4 }, 'nchans is 4, but 2 in'],
  [{ nbits: 16 }, 'nbits is 16, but 8 in'],
  [{ nifs: 2 }, 'nifs is 2, but 1 in'],
  [{ signed: 1 }, 'signed is 1, but 0 in'],
  [{ tsamp: 0.002 }, 'tsamp is 0.002, but 0.001 in'],
  [{ fch1: 1501 }, 'fch1 is 1501, but 1500 in'],
  [{ foff: 1 }, 'foff is 1, but -1 in'],
  [{ fchannel: [1500, 1490] }, 'the frequency of channel 1 is 1490, but 1499 in'],
  [{ ibeam: 2 }, 'ibeam is 2, but 1 in'],
  [{ source_name: 'Vela' }, 'source_name is "Vela", but "Crab" in'],
  [{ tstart: undefined }, 'it has no tstart'],
  [{ tstart: 60000 + 1 / 86_400_000 }, 'by its tstart it overlaps'],
  [{ tstart: 60001 }, 'by its tstart it begins 86400 s after'],
])('a second file with %j is refused', async (keywords, message) => {
  const first = { ibeam: 1, source_name: 'Crab' };
  const paths = [part(0, [1, 2, 3, 4], first), part(2, [5, 6, 7, 8], { ...first, ...keywords })];
  await expect(openObservation(paths)).rejects.toThrow(`${paths[1]}: ${message}`);
});

test('a file named twice, and a stream among files, are refused', async () => {
  const path = part(0, [1, 2]);
  await expect(openObservation([path, path])).rejects.toThrow('overlaps');
  await expect(openObservation([path, '-'])).rejects.toThrow('a stream cannot be joined');
});
