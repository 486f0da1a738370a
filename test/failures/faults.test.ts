import { once } from 'node:events';
import { readFileSync, truncateSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { dedisp, startDedisp } from '../support/cli.js';
import { listing } from '../support/folders.js';
import {
  BURST,
  endlessFile,
  expectCleanFailure,
  freshOut,
  RUN,
  SCRUNCHED_RUN,
  untilWriting,
} from './support.js';

test('an input that shrinks while it is read fails the run', async () => {
  const [input, out] = [endlessFile(), freshOut()];
  const { ended } = startDedisp(['run', input, ...SCRUNCHED_RUN, '-o', out]);
  await untilWriting(out);
  truncateSync(input, 1000);
  expectCleanFailure(await ended, out, input);
});

/** A run that has had all of BURST from a connection, and waits for more. */
async function runOnSocket() {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const socket = connect(server.address().port, '127.0.0.1');
  const [[sender]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
  const out = freshOut();
  const { child, ended } = startDedisp(['run', '-', ...RUN, '-o', out], { stdio: [socket, 'pipe', 'pipe'] });
  socket.destroy();
  await new Promise((resolve) => sender.write(readFileSync(BURST), resolve));
  await untilWriting(out);
  return { child, ended, out, sender };
}

test('a read error on a stream is not taken for its end', async () => {
  const { ended, out, sender } = await runOnSocket();
  sender.resetAndDestroy();
  expectCleanFailure(await ended, out, /ECONNRESET/);
});

test('nor is one that arrives together with the last bytes', async () => {
  const { child, ended, out, sender } = await runOnSocket();
  child.kill('SIGSTOP');
  await new Promise((resolve) => sender.write(Buffer.alloc(1024), resolve));
  await once(sender.resetAndDestroy(), 'close');
  child.kill('SIGCONT');
  expectCleanFailure(await ended, out, /ECONNRESET/);
});

test('a connection that its sender closes is read to its end', async () => {
  const { ended, out, sender } = await runOnSocket();
  sender.end();
  expect((await ended).status).toBe(0);
  expect(listing(out)).toContain('stdin_DM350.00.dat');
});

function crashing(how, reply) {
  const preload = JSON.stringify(fileURLToPath(new URL('crash-worker.cjs', import.meta.url)));
  return {
    env: { ...process.env, NODE_OPTIONS: `--require ${preload}`, CRASH: how, CRASH_AT: reply },
    timeout: 100_000,
  };
}

test.each([
  ['exit', 1, 'status 3'],
  ['throw', 3, 'out of luck'],
])('a worker that dies by %s at its reply %d fails the run', (how, reply, cause) => {
  const out = freshOut();
  const result = dedisp(['run', BURST, ...RUN, '-o', out], crashing(how, reply));
  expectCleanFailure(result, out, new RegExp(`a worker thread crashed: .*${cause}`));
});

test('a batch goes on with new workers after a crash', () => {
  const out = freshOut();
  const args = ['batch', endlessFile(), BURST, ...SCRUNCHED_RUN, '-o', out, '--json'];
  const { status, stdout } = dedisp(args, crashing('exit', 30));
  const [crashed, done] = JSON.parse(stdout).observations;
  expect([status, crashed.error, done.status]).toEqual([1, expect.stringContaining('crashed'), 'done']);
  expect(listing(out)).toEqual(['burst']);
});
