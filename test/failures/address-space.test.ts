import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { BIN, ROOT, scratchFolder } from '../support/cli.js';
import { listing } from '../support/folders.js';
import { longTest } from '../support/long.js';
import { BURST, endlessFile, freshOut, inShell, SCRUNCHED_RUN, untilWriting } from './support.js';

const LIMIT = 'ulimit -v 8000000';

describe.skipIf(process.platform !== 'linux')('under a ulimit -v of 8 GB', () => {
  test('a search finds the burst on 16 threads, with its trials from a descriptor', () => {
    const out = freshOut();
    const args = ['search', BURST, '--dm-file', '/dev/fd/5', '--threads', '16', '-o', out];
    const result = inShell(`${LIMIT}; dedisp "$@" 5< <(echo 340:360:2)`, args);
    expect(result.status, result.stderr).toBe(0);
    expect(Number(readFileSync(join(out, 'burst.cand'), 'utf8').split('\t')[2])).toBeCloseTo(1.5, 2);
  });

  longTest('wrong usage keeps its status', () => {
    expect(inShell(`${LIMIT}; dedisp "$@"`, ['run', BURST]).status).toBe(2);
  });

  /** A run in a process group of its own, once it is writing. */
  async function started(out) {
    const args = ['run', endlessFile(), ...SCRUNCHED_RUN, '-o', out];
    const script = `${LIMIT}; exec "$@"`;
    const child = spawn('bash', ['-c', script, 'bash', process.execPath, BIN, ...args], { detached: true });
    onTestFinished(() => void child.kill('SIGKILL'));
    await untilWriting(out);
    return child;
  }

  longTest.each([
    ['the command', 1],
    ['its process group', -1],
  ])('SIGTERM to %s ends a run cleanly', async (_, sign) => {
    const out = freshOut();
    const child = await started(out);
    process.kill(sign * child.pid, 'SIGTERM');
    expect(await once(child, 'close')).toEqual([143, null]);
    expect(listing(out)).toEqual([]);
  });

  longTest('no process outlives one that is killed', async () => {
    const child = await started(freshOut());
    child.kill('SIGKILL');
    // The pipes close only when every process that holds them has ended.
    const closed = vi.fn();
    child.on('close', closed);
    await vi.waitFor(() => expect(closed).toHaveBeenCalled(), 30_000);
  });
});

test('a clone that npm has not built says what to run', () => {
  const clone = scratchFolder();
  for (const path of ['bin', 'package.json'])
    cpSync(join(ROOT, path), join(clone, path), { recursive: true });
  const { status, stderr } = spawnSync(process.execPath, [join(clone, 'bin/dedisp.js')], {
    encoding: 'utf8',
  });
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/^error: dedisp is not built; .*npm run build\n$/),
  ]);
});
