import { spawnSync } from 'node:child_process';
import { copyFileSync, readdirSync, readFileSync, statSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, vi } from 'vitest';
import { BIN, fixture, scratchFolder, startDedisp } from '../support/cli.js';
import { listing } from '../support/folders.js';
import { NODE_FLAGS } from '../support/node-flags.js';

export const BURST = fixture('burst.fil');
export const RUN = ['--dm', '0,350', '--backend', 'cpu', '--threads', '2'];
/** Keeps the outputs of an endless file small. */
export const SCRUNCHED_RUN = [...RUN, '--downsample', '64'];

/** A sparse file that takes far longer to read than any test waits. */
export function endlessFile(path = join(scratchFolder(), 'endless.fil')) {
  copyFileSync(BURST, path);
  truncateSync(path, statSync(BURST).size + 2 ** 38);
  return path;
}

/** Waits until a run has written samples that it has not yet named. */
export function untilWriting(out) {
  const hasSamples = (name) => name.endsWith('.dat') && statSync(join(out, name)).size > 0;
  return vi.waitFor(() => expect(readdirSync(out, { recursive: true }).some(hasSamples)).toBe(true), {
    timeout: 100_000,
  });
}

/** A run that has had all of BURST from a pipe, has written some of it, and waits for the pipe to close. */
export async function heldRun(out, args = []) {
  const run = startDedisp(['run', '-', '--name', 'burst', ...RUN, '-o', out, ...args]);
  await new Promise((resolve) => run.child.stdin.write(readFileSync(BURST), resolve));
  await untilWriting(out);
  return run;
}

/** Runs a shell script in which `dedisp "$@"` is the built command with `args`. */
export function inShell(script, args, { prefix = [], ...options } = {}) {
  const [program, ...words] = [
    ...prefix,
    'bash',
    '-c',
    `dedisp() { "$NODE" ${NODE_FLAGS.join(' ')} "$BIN" "$@"; }; ${script}`,
    'bash',
    ...args,
  ];
  return spawnSync(program, words, {
    encoding: 'utf8',
    ...options,
    env: { ...process.env, NODE: process.execPath, BIN },
  });
}

/** The run failed with one line that names the cause, and left not even its folder. */
export function expectCleanFailure({ status, stderr }, out, cause, expectedStatus = 1) {
  expect(stderr.split('\n').filter((line) => line.startsWith('error: '))).toEqual([
    expect.stringMatching(cause),
  ]);
  expect(stderr).not.toMatch(/^\s+at /m);
  expect(status).toBe(expectedStatus);
  expect(listing(join(out, '..'))).toEqual([]);
}

export function freshOut() {
  return join(scratchFolder(), 'out');
}
