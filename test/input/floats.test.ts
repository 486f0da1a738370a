import { expect, test } from 'vitest';
import { seededGaussian } from '../clean/support.js';
import { filterbank, inPieces, readAll, saved, sequence } from './support.js';

const CHANNELS = 7;
const floatFile = (values, nchans = CHANNELS) => filterbank({ nbits: 32, nchans }, values);

function noise(spectra, levelAt, channels = CHANNELS) {
  const normal = seededGaussian(7);
  return sequence(spectra * channels, (index) =>
    Math.fround(levelAt(Math.floor(index / channels), index % channels) + normal()),
  );
}

test.each([
  ['noise on a modest level', noise(3000, (_, channel) => 1000 * channel)],
  ['tiny values', noise(100, () => 5).map((value) => Math.fround(value * 1e-12))],
  ['large values', noise(100, () => 5).map((value) => Math.fround(value * 1e12))],
  ['a constant with one impulse', sequence(700, (index) => (index === 350 ? 1e7 + 1 : 1e7))],
])('%s is not altered', async (_, values) => {
  const { observation, samples, warnings } = await readAll([saved(floatFile(values))]);
  expect(samples).toEqual(values);
  expect([observation.offsets, warnings]).toEqual([undefined, []]);
});

test("NaN, infinity and FLT_MAX become the channel's recent mean, and nothing else changes", async () => {
  const levelAt = (spectrum, channel) => 100 * channel + (spectrum < 1024 ? 0 : 50);
  const values = noise(3000, levelAt);
  const spoilt = new Map([
    [0, Number.NaN],
    [6, Infinity],
    [7 * 500 + 2, -Infinity],
    [7 * 2500 + 5, 3.4e38],
  ]);
  for (let index = 7 * 2600; index < 7 * 2700; index++) spoilt.set(index, Number.NaN);
  const bytes = floatFile(values.map((value, index) => spoilt.get(index) ?? value));
  const { samples, warnings } = await readAll([saved(bytes)]);
  // The mean of 1024 samples has an error of 1/32.
  for (const index of spoilt.keys())
    expect(Math.abs(samples[index] - levelAt(Math.floor(index / 7), index % 7))).toBeLessThan(4 / 32);
  expect(samples.filter((_, index) => !spoilt.has(index))).toEqual(
    values.filter((_, index) => !spoilt.has(index)),
  );
  expect(warnings).toEqual([expect.stringContaining('NaN or infinite')]);
  expect((await readAll(inPieces(bytes, 999), {}, 37)).samples).toEqual(samples);
});

test('a channel that is NaN throughout becomes 0', async () => {
  const values = noise(2100, () => 10).map((value, index) => (index % CHANNELS === 3 ? Number.NaN : value));
  const { samples, warnings } = await readAll([saved(floatFile(values))]);
  expect(samples).toEqual(values.map((value) => (Number.isNaN(value) ? 0 : value)));
  expect(warnings.slice(1)).toEqual([expect.stringContaining('14 % of the samples')]);
});

test('data without one finite sample are refused, as a file, as files with a gap and as a stream', async () => {
  const blank = (tstart) =>
    filterbank({ nbits: 32, nchans: CHANNELS, tstart, tsamp: 1 }, Array(50 * CHANNELS).fill(Number.NaN));
  const [first, second] = [blank(60000), blank(60000.001)];
  for (const input of [[saved(first)], [saved(first), saved(second)], inPieces(first, 99)])
    await expect(readAll(input)).rejects.toThrow(/every sample read is NaN or infinite/);
});

test('a huge offset is warned of, and taken off exactly if that is asked for', async () => {
  const values = noise(200, (_, channel) => 1e6 + 1000 * channel, 64);
  // A lost packet must not hide it.
  values.fill(0, 64 * 20, 64 * 30);
  const path = saved(floatFile(values, 64));
  const { observation, samples, warnings } = await readAll([path], { rescale: true });
  for (const [channel, offset] of observation.offsets.entries())
    expect(Math.abs(offset - 1e6 - 1000 * channel)).toBeLessThan(1);
  expect(samples.map((sample, index) => sample + observation.offsets[index % 64])).toEqual(values);
  expect(warnings).toEqual([expect.stringMatching(/offset \(up to 1\.06e\+6\).*--no-rescale/)]);
  expect(await readAll([path])).toMatchObject({
    samples: values,
    warnings: [expect.stringContaining('with --rescale')],
  });
  expect(await readAll([path], { rescale: false })).toMatchObject({ samples: values, warnings: [] });
});

test.each([-90, 70])(
  'noise of size 2^%d is scaled exactly, to a size that can be squared',
  async (exponent) => {
    const values = noise(100, () => 5);
    const path = saved(floatFile(values.map((value) => value * 2 ** exponent)));
    const { samples, warnings } = await readAll([path], { rescale: true });
    expect(samples).toEqual(values);
    expect(warnings).toEqual([expect.stringContaining(`multiplied by 2^${-exponent};`)]);
  },
);
