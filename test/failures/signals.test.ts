import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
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

test.each([
  ['SIGINT', 130],
  ['SIGHUP', 129],
])('%s while waiting for a stream gives status %d and leaves nothing', async (signal, status) => {
  const out = freshOut();
  const { child, ended } = await heldRun(out, ['--format', 'dat,tim,cand']);
  child.kill(signal);
  expectCleanFailure(await ended, out, `stopped by ${signal}`, status);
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
  child.kill('SIGINT');
  await ended;
  expect(Object.keys(finished)).toEqual(['burst.dedisp.json', 'burst_DM1.00.tim']);
  expect(contents(out, /./)).toEqual(finished);
});
