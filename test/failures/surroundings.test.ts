import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { dedisp, scratchFolder, startDedisp } from '../support/cli.js';
import { contents, listing } from '../support/folders.js';
import { runs } from '../support/long.js';
import { BURST, expectCleanFailure, freshOut, inShell, RUN } from './support.js';

const TRIALS = runs(1000, 20_000);

test(`${TRIALS} trials work with 128 open files`, () => {
  const lastDm = (TRIALS - 1) / 1000;
  const [out, alone] = [freshOut(), freshOut()];
  const run = [
    'run',
    BURST,
    '--duration',
    '0.05',
    '--algorithm',
    'direct',
    '--format',
    'tim',
    '--threads',
    '2',
  ];
  const result = inShell('ulimit -n 128; dedisp "$@"', [...run, '--dm', `0:${lastDm}:0.001`, '-o', out]);
  expect(result).toMatchObject({ status: 0, stderr: expect.stringContaining(`${TRIALS} trials`) });
  expect(listing(out)).toHaveLength(TRIALS + 1);
  dedisp([...run, '--dm', String(lastDm), '-o', alone]);
  const [expected] = Object.values(contents(alone, /\.tim$/));
  expect(contents(out, new RegExp(`DM${lastDm}\\.`))).toEqual({ [`burst_DM${lastDm}.tim`]: expected });
});

test.each([
  ['header', [BURST]],
  ['plan', [BURST, '--dm', '0:1000', '--json']],
  ['fake', ['-o', '-', '--duration', '100000']],
  ['dedisperse', [BURST, '-d', '350']],
])('%s ends quietly when its pipe is closed', async (command, args) => {
  const { child, ended } = startDedisp([command, ...args]);
  child.stdout.destroy();
  expect(await ended).toMatchObject({ status: 0, stderr: '' });
});

test('a search whose pipes are closed still completes its files', async () => {
  const out = freshOut();
  const { child, ended } = startDedisp(['search', BURST, ...RUN, '--no-report', '-o', out]);
  child.stdout.destroy();
  child.stderr.destroy();
  expect((await ended).status).toBe(0);
  expect(listing(out)).toEqual(['burst.cand', 'burst.csv', 'burst.dedisp.json', 'burst.sources.csv']);
});

test.runIf(process.platform === 'linux')('threads default to the CPU affinity', () => {
  const [, cpu] = /Cpus_allowed_list:\s*(\d+)/.exec(readFileSync('/proc/self/status', 'utf8'));
  const args = ['run', BURST, '--dm', '1', '--backend', 'cpu', '--json', '-o', freshOut()];
  const { stdout } = inShell('dedisp "$@"', args, { prefix: ['taskset', '-c', cpu] });
  expect(JSON.parse(stdout).backend).toBe('CPU, 1 thread');
});

test('a run that cannot fit in its allocation is refused, not killed', () => {
  const out = freshOut();
  const result = inShell('SLURM_MEM_PER_NODE=50 dedisp "$@"', ['run', BURST, ...RUN, '-o', out]);
  expectCleanFailure(result, out, /needs about .* of memory, and only 52.4 MB is available/);
});

test('paths may hold spaces, quotes and other scripts', () => {
  const name = `it's "пульсар" 脉冲 $(x) %d`;
  const [folder, plain] = [join(scratchFolder(), name), freshOut()];
  mkdirSync(folder);
  copyFileSync(BURST, join(folder, `${name}.fil`));
  const run = ['--dm', '350', '--format', 'dat,cand'];
  expect(dedisp(['run', `${name}.fil`, ...run, '-o', name], { cwd: folder }).status).toBe(0);
  dedisp(['run', BURST, ...run, '-o', plain]);
  const expected = contents(plain);
  expect(contents(join(folder, name), /\.(dat|cand)$/)).toEqual({
    [`${name}.cand`]: expected['burst.cand'],
    [`${name}_DM350.00.dat`]: expected['burst_DM350.00.dat'],
  });
});

test('a list of DMs is an input too, which not even --force replaces', () => {
  const folder = scratchFolder();
  writeFileSync(join(folder, 'burst.csv'), '350\n');
  const result = dedisp(['search', BURST, '--dm-file', 'burst.csv', '--force'], { cwd: folder });
  expect(result).toMatchObject({ status: 1, stderr: expect.stringContaining('would replace an input') });
  expect(contents(folder, /./)).toEqual({ 'burst.csv': '350\n' });
});
