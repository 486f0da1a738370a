import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dedisp, fixture, referenceFile, scratchFolder } from '../support/cli.js';
import { readSeries, strongestBoxcar } from '../support/outputs.js';

const BURST = fixture('burst.fil');

function run(args, options) {
  const folder = scratchFolder();
  return { folder, ...dedisp(['run', ...args, '-o', folder], options) };
}

/** The numerical contract for the fixture: 256 bytes a spectrum, 1 MHz apart from 1500 MHz down, every 1 ms. */
function contract(dm, downsample, dmConstant = 1 / 0.000241) {
  const file = readFileSync(BURST);
  const samples = file.subarray(file.indexOf('HEADER_END') + 10);
  const delays = Array.from({ length: 256 }, (_, channel) =>
    Math.floor((dmConstant * dm * ((1500 - channel) ** -2 - 1500 ** -2)) / (downsample * 0.001) + 0.5),
  );
  return Float32Array.from({ length: Math.floor(3500 / downsample) - delays[255] }, (_, k) => {
    let sum = 0;
    for (const [channel, delay] of delays.entries()) {
      for (let t = 0; t < downsample; t++) sum += samples[((k + delay) * downsample + t) * 256 + channel];
    }
    return sum;
  });
}

test('a .tim holds the valid samples, and a .dat those and then their mean', () => {
  const { folder, status, stdout, stderr } = run([
    BURST,
    '--dm',
    '350,20.5',
    '--downsample',
    '3',
    '--algorithm',
    'direct',
    '--format',
    'dat,tim',
  ]);
  expect([status, stdout]).toEqual([0, '']);
  expect(stderr).toMatch(/^2 trials of 3\.5 s in .* \(.+\): [\d.]+× real time/);
  for (const [dm, label] of [
    [350, '350.00'],
    [20.5, '20.50'],
  ]) {
    const expected = contract(dm, 3);
    expect(readSeries(join(folder, `burst_DM${label}.tim`))).toEqual(expected);
    const dat = readSeries(join(folder, `burst_DM${label}.dat`));
    const mean = Math.fround(expected.reduce((total, sample) => total + sample, 0) / expected.length);
    // From 1166 on, 1200 is the first multiple of 16 with no prime factor above 11.
    expect(dat).toEqual(Float32Array.from({ length: 1200 }, (_, k) => expected[k] ?? mean));
  }
});

test('--dm-constant sets the delays, and standard input gives what the file gives', () => {
  const args = ['-', '--dm', '900', '--dm-constant', '4100', '--format', 'tim'];
  const { folder } = run(args, { input: readFileSync(BURST) });
  expect(readSeries(join(folder, 'stdin_DM900.00.tim'))).toEqual(contract(900, 1, 4100));
});

test('--json and the record list what was written', () => {
  const { folder, stdout } = run([BURST, '--dm', '10:11:0.5', '--name', 'x', '--json']);
  const names = ['10.00', '10.50', '11.00'].flatMap((label) => [`x_DM${label}.dat`, `x_DM${label}.inf`]);
  expect(readdirSync(folder).sort()).toEqual(['x.dedisp.json', ...names]);
  const result = JSON.parse(stdout);
  expect(result).toMatchObject({
    trials: 3,
    dataSeconds: 3.5,
    outputs: names.map((name) => join(folder, name)),
  });
  expect(JSON.parse(readFileSync(result.record, 'utf8'))).toMatchObject({
    formatVersion: 1,
    inputs: [{ path: BURST }],
    plan: { passes: [{ lowDm: 10, dmStep: 0.5, count: 3, downsample: 1 }] },
    options: { algorithm: 'auto', maxError: 0.55, formats: ['dat'], rfi: 'off' },
    outputs: names.map((name) => ({ name })),
  });
});

test('threads and memory change no bit of an approximate algorithm', () => {
  const [first, second] = [
    ['--threads', '1'],
    ['--threads', '3', '--memory', '180M'],
  ].map(
    (flags) => run([BURST, '--dm', '300:400', '--algorithm', 'fdmt', '--format', 'tim', ...flags]).folder,
  );
  const names = readdirSync(first).filter((name) => name.endsWith('.tim'));
  expect(names).toHaveLength(50);
  for (const name of names)
    expect(readFileSync(join(second, name)).equals(readFileSync(join(first, name)))).toBe(true);
});

test('a named algorithm says when it cannot keep within --max-error', () => {
  const { status, stderr } = run([BURST, '--dm', '300:340', '--algorithm', 'tree', '--max-error', '0.1']);
  expect(status).toBe(0);
  expect(stderr).toMatch(/warning: tree cannot keep within --max-error 0\.1: .* error of 0\.\d+ samples/);
});

// The fixture's sweep is 0.8328 ms per unit of DM, so DM 4203 fills its 3.5 s.
test.each([
  ['a file', BURST],
  ['a stream', '-'],
])('%s shorter than a sweep gets the trials that fit', (_, input) => {
  const stdin = { input: input === '-' ? readFileSync(BURST) : undefined };
  const { folder, status, stderr } = run(
    [input, '--dm', '4000:4400:100', '--format', 'tim', '--name', 'x'],
    stdin,
  );
  expect(status).toBe(0);
  expect(stderr.match(/^warning.*/gm)).toEqual([
    expect.stringContaining('only 3 of the 5 fit, up to DM 4200.00'),
  ]);
  expect(readdirSync(folder).sort()).toEqual([
    'x.dedisp.json',
    'x_DM4000.00.tim',
    'x_DM4100.00.tim',
    'x_DM4200.00.tim',
  ]);

  const none = run([input, '--dm', '4300,5000'], stdin);
  expect(none.status).toBe(1);
  expect(none.stderr).toMatch(/^error: .*too short for even the lowest trial, DM 4300/);
  expect(readdirSync(none.folder)).toEqual([]);
});

test.each([
  [[], 2, 'no trials are given'],
  [['--dm', '5', '--format', 'dat,fits'], 2, '--format is "dat,fits"'],
  [['--dm', '5', '--algorithm', 'fft'], 2, '--algorithm'],
  [['--dm', '5', '--threads', '5000'], 2, '--threads must be'],
  [['--dm', '5', '--memory', '512'], 2, 'such as 512M'],
  [['--dm', '5', '--shard', '2/2'], 2, 'counts from 0'],
  [['--dm', '5', '--name', 'a/b'], 2, 'no folder in it'],
  [['--dm', '5', '--threshold', '6'], 2, 'are for a search'],
  [['--dm', '5', '--format', 'tim', '--no-pad'], 2, 'add dat to --format'],
  [['--dm', '5', '--shard', '0/2'], 1, 'only 1 trial'],
  [['--dm', '5', '--downsample', '20000000'], 1, 'the limit is 16777216'],
  [['--dm', '5', '--memory', '20M'], 1, 'of memory, and --memory allows 21 MB'],
])('%j is refused in one line, and leaves nothing', (args, expectedStatus, cause) => {
  const { folder, status, stderr } = run([BURST, ...args]);
  expect(stderr).toMatch(/^error: [^\n]+\n$/);
  expect(stderr).toContain(cause);
  expect(status).toBe(expectedStatus);
  expect(readdirSync(folder)).toEqual([]);
});

test('the time series of askap_frb.fil show its burst', (context) => {
  const { folder } = run([referenceFile(context, 'askap_frb.fil'), '--dm', '0:1000', '--format', 'tim']);
  const peaks = readdirSync(folder).flatMap((name) => {
    const dm = /_DM(.+)\.tim$/.exec(name)?.[1];
    return dm ? { dm: Number(dm), ...strongestBoxcar(readSeries(join(folder, name)), 2) } : [];
  });
  const best = peaks.reduce((soFar, peak) => (peak.snr > soFar.snr ? peak : soFar));
  expect(Math.abs(best.dm - 475)).toBeLessThanOrEqual(5);
  expect(Math.abs(best.start * 0.00126646875 - 2.028)).toBeLessThan(0.005);
  expect(best.snr).toBeGreaterThan(12);
});
