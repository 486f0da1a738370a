import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { ShortInputError } from '../../src/errors.js';
import { recognise } from '../../src/input/formats.js';
import { seededGaussian } from '../clean/support.js';
import { filterbank, saved, sequence } from '../input/support.js';
import { dedisp, scratchFolder, startDedisp } from '../support/cli.js';

// The sweep is 92 samples, so the series has an even length and gets no padding.
const [CHANNELS, SPECTRA, DM] = [12, 1000, 302];
const BAND = { nchans: CHANNELS, fch1: 1500, foff: -10 };
const normal = seededGaussian(8);
const SAMPLES = sequence(SPECTRA * CHANNELS, () => Math.round(128 + 16 * normal()));
const DELAYS = sequence(CHANNELS, (channel) =>
  Math.round((DM * ((1500 - 10 * channel) ** -2 - 1500 ** -2)) / 0.000241e-3),
);

function dedispersed(samples) {
  return sequence(samples.length / CHANNELS - DELAYS.at(-1), (time) =>
    DELAYS.reduce((sum, delay, channel) => sum + samples[(time + delay) * CHANNELS + channel], 0),
  );
}

const runArgs = (out, args) => [
  'run',
  ...args,
  ...`--dm ${DM} --algorithm direct --backend cpu --no-pad --name x -o`.split(' '),
  out,
];

function seriesFrom(args, options = {}) {
  const out = scratchFolder();
  const { status, stderr } = dedisp(runArgs(out, args), options);
  expect(status, stderr).toBe(0);
  return [...new Float32Array(Uint8Array.from(readFileSync(join(out, 'x_DM302.00.dat'))).buffer)];
}

const spectraOf = (spectrumFrom) =>
  sequence(SPECTRA, (time) => spectrumFrom(SAMPLES.slice(time * CHANNELS, (time + 1) * CHANNELS))).flat();
const at = (spectrum) => ({ ...BAND, tstart: 60000 + spectrum / 86_400_000 });

test.each([
  [
    'an ascending band in a byte-swapped file',
    () => [
      saved(
        filterbank(
          { ...BAND, nbits: 16, fch1: 1390, foff: 10 },
          spectraOf((spectrum) => spectrum.reverse()),
          'BE',
        ),
      ),
    ],
  ],
  [
    'unsigned samples marked signed, cut within a spectrum',
    () => [saved(filterbank({ ...BAND, signed: 1 }, [...SAMPLES, 1, 2]))],
  ],
  [
    'four IFs',
    () => [
      saved(
        filterbank(
          { ...BAND, nifs: 4 },
          spectraOf((both) => [both.map((v) => v >> 1), both.map((v) => v - (v >> 1)), both, both].flat()),
        ),
      ),
    ],
  ],
  [
    'the IF that --pol names',
    () => [
      saved(
        filterbank(
          { ...BAND, nifs: 2 },
          spectraOf((spectrum) => [...spectrum.toReversed(), ...spectrum]),
        ),
      ),
      '--pol',
      '1',
    ],
  ],
  [
    'the stretch that --start and --duration name, of two files',
    () => [
      saved(filterbank(at(1500), [...SAMPLES.slice(500 * CHANNELS), ...SAMPLES])),
      saved(filterbank(at(0), [...SAMPLES, ...SAMPLES.slice(0, 500 * CHANNELS)])),
      ...['--start', '1', '--duration', '1'],
    ],
  ],
])('the series is that of the plain file for %s', (_, args) => {
  expect(seriesFrom(args())).toEqual(dedispersed(SAMPLES));
});

test('standard input gives the same series', () => {
  expect(seriesFrom(['-'], { input: filterbank(BAND, SAMPLES) })).toEqual(dedispersed(SAMPLES));
});

test('floats on a huge offset keep it, or with --rescale lose nothing but a constant', () => {
  const raised = SAMPLES.map((sample) => sample + 1e7);
  const path = saved(filterbank({ ...BAND, nbits: 32 }, raised));
  const kept = seriesFrom([path]);
  for (const [time, sum] of dedispersed(raised).entries())
    expect(Math.abs(kept[time] / sum - 1)).toBeLessThan(1e-5);
  const series = seriesFrom([path, '--rescale']);
  const expected = dedispersed(SAMPLES);
  expect(series.map((sample) => sample - series[0])).toEqual(expected.map((sample) => sample - expected[0]));
});

test('a search of floats on a huge offset finds what it finds without one', () => {
  const pulse = (index) => (Math.floor(index / CHANNELS) === 400 + DELAYS[index % CHANNELS] ? 80 : 0);
  const [plain, raised] = [0, 1.6e7].map((offset) => {
    const path = saved(
      filterbank(
        { ...BAND, nbits: 32 },
        SAMPLES.map((sample, index) => sample + pulse(index) + offset),
      ),
    );
    const args = ['run', path, '--dm', `${DM}`, '--format', 'cand', '--json', '-o', scratchFolder()];
    return JSON.parse(dedisp(args).stdout).candidates;
  });
  expect(plain).toMatchObject([{ sample: 400 }]);
  expect(raised).toMatchObject([{ sample: 400, snr: expect.closeTo(plain[0].snr, 2) }]);
});

test.each(['standard input', 'a FIFO'])('SIGTERM finishes a run that waits for %s', async (kind) => {
  const out = scratchFolder();
  const path = kind === 'a FIFO' ? join(scratchFolder(), 'live.fil') : '-';
  if (path !== '-') execFileSync('mkfifo', [path]);
  const { child, ended } = startDedisp(runArgs(out, [path]));
  const writer = path === '-' ? undefined : await open(path, 'w');
  await (writer ?? child.stdin).write(filterbank({ ...BAND, nbits: 16 }, SAMPLES));
  await vi.waitUntil(() => readdirSync(out).length > 0, { timeout: 30_000 });
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ status: 143, stderr: expect.stringContaining('stopped by SIGTERM') });
  const series = new Float32Array(Uint8Array.from(readFileSync(join(out, 'x_DM302.00.dat'))).buffer);
  expect([...series]).toEqual(dedispersed(SAMPLES));
  await writer?.close();
});

test('a stream that ends within its first VDIF frame is short, which a stopped run needs for its exit status', async () => {
  const peekOf = (bytes) => async (length) => bytes.subarray(0, length);
  const cut = Buffer.alloc(100);
  // The frame's length, in units of 8 bytes.
  cut.writeUInt32LE(1004, 8);
  await expect(recognise(peekOf(cut), 'x')).rejects.toThrow(ShortInputError);
  await expect(recognise(peekOf(Buffer.alloc(1e5, 255)), 'x')).rejects.not.toBeInstanceOf(ShortInputError);
});
