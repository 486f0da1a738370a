// Run by test/slurm/run, whose cluster has 4 CPUs and 2 stand-ins for GPUs, and allows arrays of 4 tasks.
import { execFileSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { AWKWARD_NAMES, SEARCH, survey } from '../batch/support.js';
import { BURST, endlessFile, SCRUNCHED_RUN, untilWriting } from '../failures/support.js';
import { scratchFolder } from '../support/cli.js';
import { contents, listing } from '../support/folders.js';

const slurm = (program, ...args) => execFileSync(program, args, { encoding: 'utf8' }).trim();
const fieldOf = (job, format) =>
  slurm('squeue', '--noheader', '--states=all', `--jobs=${job}`, `--format=${format}`);

async function endOf(job) {
  await vi.waitFor(() => expect(fieldOf(job, '%T')).toMatch(/COMPLETED|FAILED|CANCELLED/), {
    timeout: 180_000,
    interval: 200,
  });
  return fieldOf(job, '%T');
}

test('a list longer than the array limit gives what a local batch gives, and is not submitted twice', async () => {
  const names = ['a/beam.fil', 'b/beam.fil', 'c.fil', ...AWKWARD_NAMES];
  const folder = join(scratchFolder(), `it's 100%j "odd"`);
  mkdirSync(folder);
  const { cwd, batch } = survey(names, folder);
  writeFileSync(join(cwd, 'bad.fil'), '');
  const args = [
    ...names,
    ...SEARCH,
    '--slurm',
    '--sbatch=--time=7 --hold',
    '--sbatch',
    '--comment="two words"',
  ];

  const { status, statuses, jobs } = batch('bad.fil', ...args);
  expect([status, statuses, jobs.tasks]).toEqual([1, ['failed', ...names.map(() => 'submitted')], 4]);
  expect(fieldOf(jobs.array, '%K|%c|%m|%l|%k')).toMatch(/^0-3\|1\|[2-7]\d\dM\|7:00\|two words$/);
  expect(fieldOf(jobs.merge, '%E')).toContain(`afterany:${jobs.array}`);
  const again = batch(...args);
  expect([again.status, again.statuses, again.jobs]).toEqual([0, names.map(() => 'queued'), undefined]);

  slurm('scontrol', 'release', `${jobs.array},${jobs.merge}`);
  expect(await endOf(jobs.merge)).toBe('FAILED');
  const logs = contents(join(cwd, jobs.logs), /\.log$/);
  expect(Object.keys(logs)).toHaveLength(5);
  expect(logs[`merge-${jobs.merge}.log`]).toContain('error: 1 of 7 failed');

  const local = batch(...names, ...SEARCH, '-o', 'local');
  expect(readFileSync(join(cwd, 'out/candidates.csv'))).toEqual(readFileSync(join(cwd, local.candidates)));
  expect(listing(join(cwd, 'out'))).toEqual([...listing(join(cwd, 'local')), 'slurm-logs'].sort());
  expect(listing(cwd)).not.toContain('ran');
  expect(batch(...args)).toMatchObject({ status: 0, statuses: names.map(() => 'skipped') });
  expect(slurm('squeue', '--noheader')).toBe('');
});

test('a task that is cancelled while it runs leaves no results, and it alone is redone', async () => {
  const { cwd, batch } = survey(['a.fil', 'c.fil']);
  const slow = endlessFile(join(cwd, 'b.fil'));
  const args = ['a.fil', 'b.fil', 'c.fil', ...SCRUNCHED_RUN, '--format', 'dat,csv', '-o', 'out', '--slurm'];
  const { jobs } = batch(...args);
  expect(fieldOf(`${jobs.array}_1`, '%c')).toBe('2');
  await untilWriting(join(cwd, 'out/b'));
  slurm('scancel', `${jobs.array}_1`);
  expect(await endOf(jobs.merge)).toBe('FAILED');
  expect(contents(join(cwd, jobs.logs))[`merge-${jobs.merge}.log`]).toContain(
    'b.fil: its task did not finish',
  );
  expect(contents(join(cwd, 'out/b'))).toEqual({});

  copyFileSync(BURST, slow);
  const again = batch(...args);
  expect([again.statuses, again.jobs.tasks]).toEqual([['skipped', 'submitted', 'skipped'], 1]);
  expect(await endOf(again.jobs.merge)).toBe('COMPLETED');
  expect(listing(join(cwd, 'out/b'))).toEqual(
    listing(join(cwd, 'out/a')).map((name) => name.replace('a', 'b')),
  );
  expect(contents(join(cwd, 'out/b'))['b_DM350.00.dat']).toBe(contents(join(cwd, 'out/a'))['a_DM350.00.dat']);
});

test.each([
  ['flags', ['--sbatch=--gpus=1 --cpus-per-gpu=2'], {}],
  ['variables', [], { SBATCH_GPUS: '1', SBATCH_CPUS_PER_GPU: '2', SBATCH_MEM_PER_GPU: '900M' }],
  ['a variable for GRES', [], { SBATCH_GRES: 'gpu:1', SBATCH_JOB_NAME: 'mine', SBATCH_ARRAY_INX: '0-2' }],
])('GPUs that are asked for by %s go to the array and not to the merge job', async (_, flags, variables) => {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  onTestFinished(() => void vi.unstubAllEnvs());
  const { batch } = survey(['a.fil']);
  const args = ['a.fil', ...SEARCH, '--slurm', '--sbatch=--hold', ...flags];
  const { jobs, stderr } = batch(...args);
  expect(stderr).not.toMatch(/error|warning/);
  expect(slurm('scontrol', 'show', 'job', jobs.array)).toMatch(/TresPer\w+=gres.gpu/);
  expect(slurm('scontrol', 'show', 'job', jobs.merge)).not.toMatch(/gres.gpu|ArrayTaskId/);
  expect(batch(...args).statuses).toEqual(['queued']);
  slurm('scontrol', 'release', `${jobs.array},${jobs.merge}`);
  expect(await endOf(jobs.merge)).toBe('COMPLETED');
});

test("sbatch's refusal is passed on, and leaves nothing", () => {
  const { cwd, batch } = survey(['a.fil']);
  const result = batch('a.fil', ...SEARCH, '--slurm', '--sbatch=--partition=absent');
  expect(result).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/sbatch failed: .*invalid partition/),
  });
  expect(listing(cwd)).toEqual(['a.fil']);
});
