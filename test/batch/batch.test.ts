import { spawnSync } from 'node:child_process';
import { appendFileSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { checkRepeatable, mergeEnvironment, withCpus, withoutGpus } from '../../src/batch/slurm/script.js';
import { inShell } from '../failures/support.js';
import { filterbank, sequence } from '../input/support.js';
import { dedisp } from '../support/cli.js';
import { contents, listing } from '../support/folders.js';
import { AWKWARD_NAMES, SEARCH, survey } from './support.js';

test('a batch goes past bad files, gives the others what `search` gives, and joins their candidates', () => {
  const { cwd } = survey(['a/beam.fil', 'b/beam.fil', 'c.fil']);
  writeFileSync(join(cwd, 'bad.fil'), '');
  writeFileSync(join(cwd, 'list.txt'), 'bad.fil\nb/beam.fil\nabsent.fil\nc.fil\n./c.fil\n');
  const { status, stdout } = dedisp(['batch', 'a/beam.fil', '--list', 'list.txt', ...SEARCH], { cwd });
  expect(stdout.split('\n')).toEqual([
    '5 observations: 3 done, 2 failed',
    expect.stringMatching(/^Failed: bad.fil: .*empty/),
    expect.stringMatching(/^Failed: absent.fil: /),
    'Candidates: out/candidates.csv',
    '',
  ]);
  expect(status).toBe(1);
  expect(listing(join(cwd, 'out')).join()).toMatch(/^beam-a-\w{8},beam-b-\w{8},c,candidates.csv$/);
  dedisp(['search', 'c.fil', ...SEARCH.slice(1), '-o', 'alone'], { cwd });
  const alone = contents(join(cwd, 'alone'));
  expect(contents(join(cwd, 'out/c'))).toEqual(alone);
  const [heading, row] = alone['c.csv'].split('\n');
  const rows = ['a/beam.fil', 'b/beam.fil', 'c.fil'].map((file) => row.replace('c.fil', file));
  expect(readFileSync(join(cwd, 'out/candidates.csv'), 'utf8')).toBe(`${[heading, ...rows].join('\n')}\n`);
});

test('it skips what is complete, redoes what lost a file, and needs --force for a file that changed', () => {
  const names = ['a.fil', 'b.fil', 'c.fil'];
  const { cwd, batch } = survey(names);
  batch(...names, ...SEARCH);
  const written = statSync(join(cwd, 'out/a/a.cand')).mtimeMs;
  rmSync(join(cwd, 'out/b/b.cand'));
  appendFileSync(join(cwd, 'c.fil'), Buffer.alloc(256, 128));
  const again = batch(...names, ...SEARCH, '--threads', '1');
  expect(again.statuses).toEqual(['skipped', 'done', 'failed']);
  expect(again.observations[2].error).toMatch(/before the file changed; add --force/);
  expect(batch(...names, ...SEARCH, '--force')).toMatchObject({
    status: 0,
    statuses: ['skipped', 'skipped', 'done'],
    stderr: expect.stringContaining('--force keeps results that are up to date'),
  });
  expect(statSync(join(cwd, 'out/a/a.cand')).mtimeMs).toBe(written);
});

test('results for other options, trials or masks do not count as complete', () => {
  const { cwd, batch } = survey(['a.fil']);
  writeFileSync(join(cwd, 'kill'), '1\n'.repeat(256));
  const errorWith = (...args) =>
    batch('a.fil', ...SEARCH, '--kill-file', 'kill', ...args).observations[0].error;
  expect(errorWith()).toBeUndefined();
  expect(errorWith('--threshold', '8', '--rfi', 'off')).toContain('other options (rfi, threshold)');
  expect(errorWith('--dm', '340:370:10')).toContain('other trials');
  writeFileSync(join(cwd, 'kill'), `0\n${'1\n'.repeat(255)}`);
  expect(errorWith()).toContain('kill file changed');
});

test('a file whose band allows no plan fails alone', () => {
  const { cwd, batch } = survey(['a.fil']);
  // Its frequencies are in GHz.
  writeFileSync(join(cwd, 'ghz.fil'), filterbank({ nchans: 4, fch1: 1.4, foff: -0.4 }, sequence(40)));
  expect(batch('ghz.fil', 'a.fil', '--dm', '0:2')).toMatchObject({ status: 1, statuses: ['failed', 'done'] });
});

test('a later file of the same name gets another folder, and each keeps its own', () => {
  const { batch } = survey(['a/beam.fil', 'b/beam.fil']);
  const [first, second] = ['a', 'b'].map(
    (name) => batch(`${name}/beam.fil`, '--dm', '1').observations[0].folder,
  );
  expect([first, second]).toEqual(['beam', expect.stringMatching(/^beam-b-/)]);
  expect(batch('b/beam.fil', 'a/beam.fil', '--dm', '1').observations).toMatchObject([
    { folder: second, status: 'skipped' },
    { folder: first, status: 'skipped' },
  ]);
});

test("somebody's own candidates.csv is not replaced", () => {
  const { cwd, batch } = survey(['a.fil']);
  writeFileSync(join(cwd, 'candidates.csv'), 'mine');
  const result = batch('a.fil', '--dm', '350', '--format', 'cand');
  expect(result).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('candidates.csv exists already'),
  });
  expect(readFileSync(join(cwd, 'candidates.csv'), 'utf8')).toBe('mine');
});

test.each([
  [['--dm', '1'], 'no input'],
  [['a.fil', 'a.fil', '--dm', '5:1'], '--dm'],
  [['a.fil', '--dm', '1', '--name', 'x'], '--name is for one observation'],
  [['a.fil', '--dm', '1', '--dry-run'], 'add --slurm'],
  [['a.fil', '--dm', '1', '--slurm', '--sbatch=-p a\nrm x'], 'on one line'],
  [['a.fil', '--dm', '1', '--slurm', '--sbatch=--array=0-9'], '--max-tasks'],
])('%j is wrong usage', (args, message) => {
  expect(survey(['a.fil']).batch(...args)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(message),
  });
});

test('a dry run needs no Slurm, writes nothing, and prints a script in which names stay text', () => {
  const { cwd } = survey(AWKWARD_NAMES);
  const withoutSlurm = { cwd, env: { ...process.env, PATH: '' }, encoding: 'utf8' };
  const args = [
    'batch',
    ...AWKWARD_NAMES,
    '--dm',
    '350',
    '-o',
    "o'$(touch ran)",
    '--slurm',
    '--max-tasks',
    '2',
  ];
  const { stdout: script } = dedisp(
    [...args, '--sbatch=--mem-per-cpu=1G -p short', '--max-running=1', '--dry-run'],
    withoutSlurm,
  );
  expect(script.match(/^#SBATCH .*/gm).slice(1)).toEqual([
    '#SBATCH --array=0-1%1',
    '#SBATCH --cpus-per-task=1',
    '#SBATCH --mem-per-cpu=1G -p short',
  ]);
  expect(dedisp(args, withoutSlurm)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('sbatch is not on the PATH'),
  });
  expect(listing(cwd)).toEqual(AWKWARD_NAMES.toSorted());

  spawnSync('sh', ['-c', script], { env: { ...process.env, SLURM_ARRAY_TASK_ID: '0' } });
  expect(listing(cwd)).toEqual([...AWKWARD_NAMES, "o'$(touch ran)"].sort());
  const done = [AWKWARD_NAMES[0], AWKWARD_NAMES[2]].map((name) => name.replace('.fil', ''));
  expect(listing(join(cwd, "o'$(touch ran)"))).toEqual(done);
  expect(dedisp([...args, '--dry-run'], withoutSlurm).stdout).toContain('--array=0-0\n');
});

test('trials from a pipe serve every file, but not Slurm', () => {
  const { cwd } = survey(['a.fil', 'b.fil']);
  const { stdout } = inShell('dedisp batch a.fil b.fil --dm-file <(echo 350) -o out', [], { cwd });
  expect(stdout).toContain('2 observations: 2 done');
  expect(() => checkRepeatable(['--dm-file=/dev/stdin'])).toThrow('is a pipe');
  checkRepeatable(['--dm-file', join(cwd, 'a.fil')]);
});

test('CPUs are asked for in one way only, and the merge job asks for no GPU', () => {
  expect(withCpus(4, ['--gpus=1'], {})).toEqual(['--cpus-per-task=4', '--gpus=1']);
  expect(withCpus(4, ['--gpus=1 --cpus-per-gpu=8'], {})).toEqual(['--gpus=1 --cpus-per-gpu=8']);
  expect(withCpus(4, [], { SBATCH_CPUS_PER_GPU: '8' })).toEqual([]);
  const given = [
    '--gpus=1',
    '-p gpu --gres gpu:a100:1 --time=30',
    '-G2 --mem-per-gpu=4G --gid=7',
    '--gpus-per-node=1 --cpus-per-gpu 8 -A x',
  ];
  expect(withoutGpus(given)).toEqual(['-p gpu --time=30', '--gid=7', '-A x']);
  const kept = { PATH: '/bin', SBATCH_ACCOUNT: 'x', SBATCH_PARTITION: 'gpu', SBATCH_MEM_PER_CPU: '1G' };
  const ofGpus =
    'GPUS GPUS_PER_NODE GPUS_PER_TASK GPU_BIND GRES GRES_FLAGS TRES_PER_TASK CPUS_PER_GPU MEM_PER_GPU';
  const variables = Object.fromEntries(ofGpus.split(' ').map((name) => [`SBATCH_${name}`, '1']));
  expect(mergeEnvironment({ ...kept, ...variables })).toEqual(kept);
});
