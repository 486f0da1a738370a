import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { dedisp, startDedisp } from '../support/cli.js';
import { contents, listing } from '../support/folders.js';
import {
  BURST,
  endlessFile,
  expectCleanFailure,
  freshOut,
  heldRun,
  RUN,
  SCRUNCHED_RUN,
  untilWriting,
} from './support.js';

const OUTPUTS = [
  'burst.dedisp.json',
  'burst_DM0.00.dat',
  'burst_DM0.00.inf',
  'burst_DM350.00.dat',
  'burst_DM350.00.inf',
];

test('SIGHUP while waiting for a stream gives status 129 and leaves nothing', async () => {
  const out = freshOut();
  const { child, ended } = await heldRun(out, ['--format', 'dat,tim,cand']);
  child.kill('SIGHUP');
  expectCleanFailure(await ended, out, 'stopped by SIGHUP', 129);
});

test.each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
])('%s ends a stream, whose outputs take their names, with status %d', async (signal, status) => {
  const out = freshOut();
  const { child, ended } = await heldRun(out, ['--format', 'dat,csv']);
  child.kill(signal);
  expect((await ended).status).toBe(status);
  expect(listing(out)).toEqual([...OUTPUTS, 'burst.csv', 'burst.sources.csv'].sort());
  const { stopped, spectra } = JSON.parse(readFileSync(join(out, 'burst.dedisp.json')));
  expect(stopped).toBe(true);
  expect(spectra).toBe(3500);
  expect(readFileSync(join(out, 'burst.sources.csv'), 'utf8')).toMatch(/^1,3[45]\d\./m);
});

test('a stream that is stopped before any trial fits has the status of the signal, and says why', async () => {
  const out = freshOut();
  const { child, ended } = startDedisp(['run', '-', '--dm', '9000', '-o', out]);
  await new Promise((resolve) => child.stdin.write(readFileSync(BURST), resolve));
  await vi.waitUntil(() => existsSync(out), { timeout: 30_000 });
  child.kill('SIGINT');
  expect(await ended).toMatchObject({ status: 130, stderr: expect.stringMatching(/warning: .*too short/) });
});

test("a stream's candidates can be read meanwhile, and outlast SIGKILL and the next run", async () => {
  const out = freshOut();
  const args = ['search', '-', ...RUN, '--max-width', '0.01', '--no-report', '-o', out];
  const { child, ended } = startDedisp(args);
  const noise = readFileSync(BURST).subarray(-32768);
  const input = Buffer.concat([readFileSync(BURST), ...Array(40).fill(noise)]);
  await new Promise((resolve) => child.stdin.write(input, resolve));
  const partial = () => readFileSync(join(out, 'stdin.partial.csv'), 'utf8');
  await vi.waitFor(() => expect(partial()).toMatch(/^-,[\d.]+,1\.[45]\d+,.*astrophysical/m), {
    timeout: 100_000,
  });
  child.kill('SIGKILL');
  await ended;
  const left = partial();
  expect(dedisp(args, { input }).stderr).toContain(
    'stdin.partial.csv is left from a search that did not finish',
  );
  expect(partial()).toBe(left);
  expect(readFileSync(join(out, 'stdin.csv'), 'utf8').slice(0, left.length)).toBe(left);
  expect(listing(out).filter((name) => name.includes('partial'))).toEqual(['stdin.partial.csv']);
});

test.each(['run', 'batch'])(
  'SIGTERM while %s computes gives status 143 and leaves nothing',
  async (command) => {
    const out = freshOut();
    const later = command === 'batch' ? [BURST] : [];
    const { child, ended } = startDedisp([command, endlessFile(), ...later, ...SCRUNCHED_RUN, '-o', out]);
    await untilWriting(out);
    child.kill('SIGTERM');
    expectCleanFailure(await ended, out, 'stopped by SIGTERM', 143);
  },
);

test('after SIGKILL nothing looks finished, and the same command works and clears what was left', async () => {
  const out = freshOut();
  const { child, ended } = await heldRun(out);
  child.kill('SIGKILL');
  await ended;
  expect(listing(out)).toEqual([expect.stringMatching(/^\.dedisp-partial-/)]);
  const again = dedisp(['run', '-', '--name', 'burst', ...RUN, '-o', out], { input: readFileSync(BURST) });
  expect(again.status).toBe(0);
  expect(listing(out)).toEqual(OUTPUTS);
});

test('a second run on the same names is refused, even by force, and the first is unharmed', async () => {
  const out = freshOut();
  const { child, ended } = await heldRun(out);
  const second = dedisp(['run', BURST, ...SCRUNCHED_RUN, '--force', '-o', out]);
  expect(second.stderr).toContain(`another run (process ${child.pid}) is writing it`);
  expect(second.status).toBe(1);
  child.stdin.end();
  expect((await ended).status).toBe(0);
  expect(listing(out)).toEqual(OUTPUTS);
  expect(JSON.parse(contents(out)['burst.dedisp.json']).plan.passes[0].downsample).toBe(1);
});

test('a finished run outlives both a repeat without --force and a forced one that is stopped', async () => {
  const out = freshOut();
  dedisp(['run', BURST, '--dm', '1', '-o', out, '--format', 'tim']);
  const finished = contents(out);
  expect(dedisp(['run', BURST, ...RUN, '-o', out])).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('--force'),
  });
  const { child, ended } = await heldRun(out, ['--force']);
  child.kill('SIGHUP');
  await ended;
  expect(Object.keys(finished)).toEqual(['burst.dedisp.json', 'burst_DM1.00.tim']);
  expect(contents(out, /./)).toEqual(finished);
});
