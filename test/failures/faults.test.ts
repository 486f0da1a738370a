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

test('a read error on a stream is not taken for its end', async () => {
  const server = createServer().listen(0, '127.0.0.1');
  onTestFinished(() => server.close());
  await once(server, 'listening');
  const socket = connect(server.address().port, '127.0.0.1');
  const [[sender]] = await Promise.all([once(server, 'connection'), once(socket, 'connect')]);
  const out = freshOut();
  const { ended } = startDedisp(['run', '-', ...RUN, '-o', out], { stdio: [socket, 'pipe', 'pipe'] });
  socket.destroy();
  await new Promise((resolve) => sender.write(readFileSync(BURST), resolve));
  await untilWriting(out);
  sender.resetAndDestroy();
  expectCleanFailure(await ended, out, /ECONNRESET/);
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
