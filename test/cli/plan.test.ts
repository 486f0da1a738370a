import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dedisp, fixture, scratchFolder } from '../support/cli.js';

const BURST = fixture('burst.fil');
const HTRU = ['--fcentre', '1382', '--bandwidth', '400', '--nchans', '1024', '--tsamp', '0.000064'];
/** Several passes, of few trials. */
const DMS = '900:2000';
const planJson = (args) => JSON.parse(dedisp(['plan', ...args, '--json']).stdout);

test("it prints DDplan's table, then each pass's algorithm and what the run takes", () => {
  const { stdout } = dedisp(['plan', '--dm', '0:1000', ...HTRU, '--nbits', '2', '--duration', '60']);
  expect(stdout).toContain('  182.100    316.300    0.20       2     671   0.1367\n');
  expect(stdout.match(/^ +\d +[a-z-]+ +[\d.]+ +0\.\d{3} +[\d.]+ % /gm)).toHaveLength(5);
  // 4149.38 × 999.7 × (1182.195⁻² − 1581.805⁻²)
  expect(stdout).toMatch(/Longest sweep: +1\.31 s/);
  // 4 bytes × (1821 × 940800 + 671 × 470400 + 733 × 235200 + 919 × 117600 + 5 × 58800), and the headers.
  expect(stdout).toMatch(/Disk: +9\.2\d GB/);
});

test('the figures of an exact pass follow from the formulas', () => {
  const [pass] = planJson(['--dm', '100', ...HTRU]).passes;
  expect(pass).toMatchObject({ algorithm: 'direct', lowDm: 100, count: 1, downsample: 1 });
  expect(pass.delayError).toBeCloseTo(Math.sqrt(1 / 12), 1);
  // A channel smears over 1.92 samples, so rounding widens the pulse from √(2 + 3.68) to √(3 + 3.68) samples.
  expect(pass.snrLoss).toBeCloseTo(1 - (5.68 / 6.68) ** 0.25, 2);
});

test.each([[['--json']], [[]]])('what plan %j prints, run --plan reads', (flags) => {
  const folder = scratchFolder();
  const saved = join(folder, 'plan');
  writeFileSync(saved, dedisp(['plan', BURST, '--dm', DMS, ...flags]).stdout);
  const { passes, diskBytes } = planJson([BURST, '--dm', DMS]);
  expect(passes.length).toBeGreaterThan(1);

  const out = join(folder, 'out');
  const { record } = JSON.parse(dedisp(['run', BURST, '--plan', saved, '-o', out, '--json']).stdout);
  const grid = ({ lowDm, dmStep, count, downsample }) => [lowDm, dmStep, count, downsample];
  expect(JSON.parse(readFileSync(record, 'utf8')).plan.passes.map(grid)).toEqual(passes.map(grid));
  expect(
    readdirSync(out).reduce((bytes, name) => bytes + statSync(join(out, name)).size, 0),
  ).toBeLessThanOrEqual(diskBytes);
});

test('--plot draws an SVG, and never over the input', () => {
  const folder = scratchFolder();
  const [input, plot] = [join(folder, 'obs.fil'), join(folder, 'smearing.svg')];
  writeFileSync(input, readFileSync(BURST));
  expect(dedisp(['plan', input, '--dm', '0:100', '--plot', plot]).status).toBe(0);
  expect(readFileSync(plot, 'utf8')).toMatch(/<svg[\s\S]+<\/svg>/);
  expect(dedisp(['plan', input, '--dm', '0:100', '--plot', input]).status).toBe(1);
  expect(readFileSync(input).equals(readFileSync(BURST))).toBe(true);
});

test('without a file it asks for the figures that are missing', () => {
  const { status, stderr } = dedisp(['plan', '--dm', '0:100', '--nchans', '64']);
  expect([status, stderr]).toEqual([
    2,
    'error: give a filterbank file, or --fcentre, --bandwidth, --tsamp\n',
  ]);
});

test('--duration gives the length of a stream', () => {
  const args = ['--dm', '0:100', '--duration', '2', '--json'];
  const { stdout } = dedisp(['plan', '-', ...args], { input: readFileSync(BURST) });
  expect(JSON.parse(stdout).diskBytes).toBe(planJson([BURST, ...args]).diskBytes);
});

test.each([
  [['--dm', '1', '--plot', ''], /Expected a file's name/],
  [['--dm-file', ''], /name is empty/],
  [['--dm', '1', '--tsamp', '1e-300'], /from 1e-12 to 1000000/],
])('%j is wrong usage', (args, message) => {
  const { status, stderr } = dedisp(['plan', BURST, ...args]);
  expect([status, stderr]).toEqual([2, expect.stringMatching(message)]);
});
