import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { run } from '../../src/index.js';
import { NarrowWriter, openNarrowing, scaleOf } from '../../src/output/narrow-series.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { saved, sequence } from '../input/support.js';
import { fixture, scratchFolder } from '../support/cli.js';
import { seededRandom } from '../support/series.js';
import { parseTim, readSamples } from '../support/series-files.js';

const TYPES = { 8: Uint8Array, 16: Uint16Array };

function narrowed(bits, series, blockSamples) {
  const pool = new WorkerPool(1);
  onTestFinished(() => pool.close());
  const config = openNarrowing(bits, 1, pool);
  const writer = new NarrowWriter(config);
  const path = saved('');
  for (let first = 0; first <= series.length; first += blockSamples) {
    const block = series.subarray(first, first + blockSamples);
    writer.write({ path, finalPath: path, headerBytes: 0 }, 0, first, block, block.length < blockSamples);
  }
  return { ...scaleOf(config, 0), samples: readSamples(path, TYPES[bits]) };
}

test.each([
  [8, 2, 25001],
  [16, 16, 25000],
])(
  '%d bits keep noise and a pulse of 100 σ after a start of zeros, for any blocks',
  (bits, levelsPerSigma, clipped) => {
    const random = seededRandom(4);
    const normal = () => Math.sqrt(-2 * Math.log(1 - random())) * Math.cos(2 * Math.PI * random());
    const series = Float32Array.from(sequence(70_001, (at) => (at < 25_000 ? 0 : 1e5 + 30 * normal())));
    series[60_000] = 1e5 + 30 * 100;
    series[69_999] = 1e5 + 30 * 1000;
    const result = narrowed(bits, series, 1e6);
    expect(30 / result.scale / levelsPerSigma).toBeCloseTo(1, 1);
    expect([result.samples.length, result.clipped]).toEqual([series.length, clipped]);
    const errors = series.map((value, at) =>
      Math.abs(result.offset + result.scale * result.samples[at] - value),
    );
    expect(errors.subarray(25_000, 69_999).reduce((most, error) => Math.max(most, error))).toBeLessThan(
      0.51 * result.scale,
    );
    expect(narrowed(bits, series, 4096)).toEqual(result);
  },
);

test('a series without noise keeps its pulse', () => {
  const { samples, scale, offset, clipped } = narrowed(
    8,
    Float32Array.from(sequence(100, (at) => (at === 7 ? 900 : 100))),
    30,
  );
  expect([offset + scale * samples[6], offset + scale * samples[7], clipped]).toEqual([
    expect.closeTo(100, 3),
    expect.closeTo(900, 3),
    0,
  ]);
});

test('a run records the scale of each .tim, and leaves the .dat as floats', async () => {
  const folder = scratchFolder();
  const options = { dm: '350', formats: ['dat', 'tim'], bits: 8, folder, threads: 1 };
  const { record } = await run(fixture('burst.fil'), options);
  const { outputs, options: recorded } = JSON.parse(readFileSync(record, 'utf8'));
  const { name, offset, scale, clipped } = outputs.find((output) => output.name.endsWith('.tim'));
  const { header, samples } = parseTim(readFileSync(join(folder, name)), Uint8Array);
  const floats = readSamples(join(folder, name.replace(/tim$/, 'dat')));
  expect([header.nbits, header.signed, recorded.bits, clipped]).toEqual([8, 0, 8, 0]);
  // The sweep at DM 350 takes 291 of the 3500 samples.
  expect(samples.length).toBe(3209);
  expect(
    Math.max(...Array.from(samples, (sample, at) => Math.abs(offset + scale * sample - floats[at]))),
  ).toBeLessThan(0.51 * scale);
  await expect(run(fixture('burst.fil'), { ...options, formats: ['dat'] })).rejects.toThrow(
    'add tim to --format',
  );
});
