import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { sigprocDedisperse } from '../../src/compat/dedisperse.js';
import { dedisp, scratchFolder, startDedisp } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { parseTim, readSamples, writeNoise } from '../support/series-files.js';

const CALL = { dm: 100, bands: 1, bits: 32, baseline: false, subzero: false, header: true, threads: 1 };

/** SIGPROC's sum over some channels, from the first sample at which all of them have data. */
function byFormula(values, channels, referenceMhz) {
  const delays = channels.map((c) =>
    Math.trunc((4148.741601 * 100 * ((1500 - 20 * c) ** -2 - referenceMhz ** -2)) / 0.001),
  );
  const first = Math.max(0, -Math.min(...delays));
  return Array.from({ length: values.length - Math.max(...delays) - first }, (_, t) =>
    channels.reduce((sum, c, index) => sum + values[first + t + delays[index]][c], 0),
  );
}

const ALL = [...Array(16).keys()];

function noise(spectra = 1500, top = 256) {
  const folder = scratchFolder();
  const input = join(folder, 'obs.fil');
  return { folder, input, out: join(folder, 'out.tim'), values: writeNoise(input, spectra, {}, top) };
}

test('each block of 32 samples a channel loses its lower median, and the last the one before', async () => {
  const { input, out, values } = noise(1500, 8);
  await sigprocDedisperse([input], { ...CALL, baseline: true, bits: 8 }, out, {});
  const sums = byFormula(values, ALL, 1500);
  const medians = [0, 512].map((first) => sums.slice(first, first + 512).sort((a, b) => a - b)[255]);
  const { header, samples } = parseTim(readFileSync(out), Int8Array);
  expect([...samples]).toEqual(sums.map((sum, t) => sum - medians[t < 512 ? 0 : 1]));
  expect(header).toMatchObject({ signed: 1, nbits: 8, data_type: 2, refdm: 100, nchans: 1 });
});

test('-b interleaves sub-bands, each referred to its own top; -i counts from 1', async () => {
  const { input, out, values } = noise();
  await sigprocDedisperse([input], { ...CALL, bands: 2, bits: 16, ignoredChannels: [1] }, out, {});
  const [high, low] = [byFormula(values, ALL.slice(1, 8), 1500), byFormula(values, ALL.slice(8), 1340)];
  const { header, samples } = parseTim(readFileSync(out), Int16Array);
  expect([...samples]).toEqual(low.flatMap((sum, t) => [high[t], sum]));
  expect(header).toMatchObject({ data_type: 6, nchans: 2, fch1: 1500, foff: -160 });
});

test.each([
  [1600, 0],
  [1400, 27],
])('-f %d moves tstart by %d samples', async (referenceMhz, lead) => {
  const { input, out, values } = noise();
  await sigprocDedisperse([input], { ...CALL, referenceMhz }, out, {});
  const { header, samples } = parseTim(readFileSync(out));
  expect([...samples]).toEqual(byFormula(values, ALL, referenceMhz));
  expect(header.tstart).toBeCloseTo(60300.25 + lead / 86400e3, 10);
});

test("-subzero takes each spectrum's mean off first", async () => {
  const { input, out, values } = noise();
  await sigprocDedisperse([input], { ...CALL, subzero: true, header: false }, out, {});
  const centred = values.map((row) => row.map((value) => value - row.reduce((sum, each) => sum + each) / 16));
  expect([...readSamples(out)]).toEqual(byFormula(centred, ALL, 1500));
});

test('sums too large for -B are counted', async () => {
  const { input, out } = noise();
  const { log, warnings } = recordingLog();
  await sigprocDedisperse([input], { ...CALL, bits: 8 }, out, { log });
  expect(warnings).toEqual([expect.stringMatching(/^1397 samples do not fit in -B 8/)]);
});

test('a failure leaves the old output, and the input is never the output', async () => {
  const { folder, input, out } = noise(50);
  writeFileSync(out, 'old');
  await expect(sigprocDedisperse([input], CALL, out, {})).rejects.toThrow(/shorter than the sweep of 103/);
  await expect(sigprocDedisperse([input], { ...CALL, ignoredChannels: [0] }, out, {})).rejects.toThrow(
    /channels 1 to 16/,
  );
  await expect(sigprocDedisperse([input], { ...CALL, dm: 0 }, input, {})).rejects.toThrow(/replace an input/);
  expect(readFileSync(out, 'utf8')).toBe('old');
  expect(readdirSync(folder)).toHaveLength(2);
});

test('it does not write over its list of channels', () => {
  const list = join(scratchFolder(), 'channels');
  writeFileSync(list, '3\n');
  const { status, stderr } = dedisp(['dedisperse', noise().input, '-i', list, '-o', list]);
  expect([status, stderr, readFileSync(list, 'utf8')]).toEqual([
    1,
    expect.stringContaining('replace an input'),
    '3\n',
  ]);
});

test('it is a filter from standard input to standard output', () => {
  const { input, values } = noise();
  const { stdout, status } = dedisp(['dedisperse', '-d', '100', '-nobaseline'], {
    input: readFileSync(input),
    encoding: 'buffer',
  });
  expect(status).toBe(0);
  expect([...parseTim(stdout).samples]).toEqual(byFormula(values, ALL, 1500));
});

test('a reader that leaves early ends it quietly', async () => {
  const { input } = noise(30000);
  const { child, ended } = startDedisp(['dedisperse', input, '-b', '16']);
  child.stdout.once('data', () => child.stdout.destroy());
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});
