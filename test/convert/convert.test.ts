import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { convert } from '../../src/convert/convert.js';
import { psrfits, relativeError } from '../input/psrfits-support.js';
import { filterbank, inPieces, readAll, saved, sequence } from '../input/support.js';
import { dedisp, fixture, scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { longTest } from '../support/long.js';
import { seededRandom } from '../support/series.js';
import { parseTim } from '../support/series-files.js';

async function converted(input, options = {}) {
  const { log, warnings } = recordingLog();
  const pieces = [];
  let promised = 0;
  await convert(input, { threads: 1, log, ...options }, async (file, bytes) => {
    promised = bytes;
    for await (const piece of file) pieces.push(piece);
  });
  const bytes = Buffer.concat(pieces);
  const { header } = parseTim(bytes, Uint8Array);
  const { samples } = parseTim(bytes, { 8: Uint8Array, 16: Uint16Array, 32: Float32Array }[header.nbits]);
  return { header, samples: [...samples], warnings, promised, bytes };
}

function moments(values) {
  const mean = values.reduce((sum, value) => sum + value) / values.length;
  return [mean, Math.sqrt(values.reduce((sum, value) => sum + (value - mean) ** 2, 0) / values.length)];
}

test('2-bit samples become bytes of the same values, under the same header', async () => {
  const values = sequence(3 * 8, (at) => (7 * at) % 4);
  const keywords = { nbits: 2, nchans: 3, source_name: 'B1', telescope_id: 99, src_dej: -3015.5, ibeam: 7 };
  const { header, samples, promised, bytes } = await converted(saved(filterbank(keywords, values)));
  expect(samples).toEqual(values);
  expect(header).toMatchObject({
    ...keywords,
    nbits: 8,
    nifs: 1,
    fch1: 1500,
    foff: -1,
    tsamp: 0.001,
    tstart: 60000,
  });
  expect(promised).toBe(bytes.length);
});

test('a stretch of some channels is scrunched, with its IFs added and an ignored channel left out', async () => {
  // Sample [t][if][c] is 16 t + 8 if + c.
  const input = filterbank({ nchans: 8, nifs: 2 }, sequence(7 * 16));
  const options = {
    startSeconds: 0.002,
    channelRange: [2, 5],
    downsample: 2,
    fscrunch: 2,
    ignoreChannels: [5],
  };
  for (const source of [saved(input), inPieces(input, 10)]) {
    const { header, samples } = await converted(source, options);
    expect(samples).toEqual([8 * 46.5, 4 * 48, 8 * 78.5, 4 * 80]);
    expect(header).toMatchObject({ nbits: 16, nchans: 2, fch1: 1497.5, foff: -2, tsamp: 0.002 });
    expect((header.tstart - 60000) * 86400).toBeCloseTo(0.002, 5);
  }
});

test('a rising band is turned over, and signed samples are made unsigned', async () => {
  const input = saved(filterbank({ foff: 1, signed: 1 }, [-128, -1, 0, 127]));
  const { header, samples } = await converted(input, { signed: true });
  expect([header.fch1, header.foff, header.signed, samples]).toEqual([
    1503,
    -1,
    undefined,
    [255, 128, 127, 0],
  ]);
});

test('scaled PSRFITS becomes floats of its values', async () => {
  const made = psrfits({ bits: 4, products: 4, zero: 7.5, primary: { TELESCOP: 'parkes', RA: '05:30:00' } });
  const { header, samples } = await converted(saved(made.bytes));
  expect(relativeError(samples, made.valuesOf())).toBeLessThan(1e-6);
  expect(header).toMatchObject({ nbits: 32, nifs: 1, telescope_id: 4, src_raj: 53000, tstart: 60000.5 });
});

test.each([
  [8, 64, 6, 1],
  [16, 8192, 64, 0],
])(
  'floats are scaled to %d bits channel by channel, whatever the zeros and pulses',
  async (bits, level, sigma, clipped) => {
    const random = seededRandom(3);
    const [blank, spectra] = [9000, 4000];
    const noise = sequence(3 * spectra, () => Math.sqrt(12) * (random() - 0.5));
    noise[3 * 100] = 20;
    noise[3 * 200 + 1] = 100;
    // The third channel is dead.
    const values = noise.map((value, at) => [1e-3 * (value + 500), 1e6 * (value - 3), 7][at % 3]);
    const input = saved(filterbank({ nbits: 32, nchans: 3 }, [...Array(3 * blank).fill(0), ...values]));
    const { samples, warnings } = await converted(input, { bits });
    expect(new Set(samples.splice(0, 3 * blank))).toEqual(new Set([level]));
    for (const channel of [0, 1]) {
      const [mean, deviation] = moments(samples.filter((_, at) => at % 3 === channel && at > 700));
      expect(Math.abs(mean - level) / sigma).toBeLessThan(0.2);
      expect(deviation / sigma).toBeCloseTo(1, 1);
    }
    expect(new Set(samples.filter((_, at) => at % 3 === 2))).toEqual(new Set([level]));
    expect((samples[3 * 100] - level) / sigma / 20).toBeCloseTo(1, 1);
    expect(warnings).toEqual(clipped ? [expect.stringMatching(/^1 samples .* clipped/)] : []);
  },
);

longTest('--rfi auto gives channels of equal noise, and keeps the burst', async () => {
  const { samples, header } = await converted(fixture('burst.fil'), { rfi: 'auto', threads: 2 });
  const raw = (await readAll(fixture('burst.fil'))).samples;
  const snrOf = (values) => {
    const [mean, deviation] = moments(values);
    const delayOf = (channel) => Math.round((350 / 0.000241 / 0.001) * ((1500 - channel) ** -2 - 1500 ** -2));
    const along = sequence(
      256 * 3,
      (at) => values[(1499 + (at >> 8) + delayOf(at % 256)) * 256 + (at % 256)],
    );
    return ((moments(along)[0] - mean) / deviation) * Math.sqrt(along.length);
  };
  expect([header.nbits, samples.length]).toEqual([8, raw.length]);
  expect(snrOf(raw)).toBeGreaterThan(30);
  expect(snrOf(samples) / snrOf(raw)).toBeCloseTo(1, 1);
});

test.each([
  [{ channelRange: [0, 4] }, 'has channels 0 to 3, and no 4'],
  [{ fscrunch: 3 }, '--fscrunch 3 does not divide the 4 channels'],
  [{ downsample: 3 }, '--downsample 3 is more than its 2 spectra'],
])('%o is refused', async (options, message) => {
  await expect(converted(saved(filterbank({}, sequence(8))), options)).rejects.toThrow(message);
});

longTest('the command writes a file or a pipe alike, and never its input', () => {
  const out = join(scratchFolder(), 'out.fil');
  const line = ['convert', fixture('burst.fil'), '--channels', '0-99', '--fscrunch', '4', '-o'];
  expect(dedisp([...line, out]).status).toBe(0);
  expect(dedisp([...line, '-'], { encoding: 'buffer' }).stdout.equals(readFileSync(out))).toBe(true);
  expect(dedisp([...line, out]).stderr).toContain('--force');
  expect(dedisp(['convert', out, '-o', out, '--force']).status).not.toBe(0);
  expect(readdirSync(join(out, '..'))).toEqual(['out.fil']);
});
