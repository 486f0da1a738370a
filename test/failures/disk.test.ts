import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/cli.js';
import { BURST, expectCleanFailure, freshOut, inShell, RUN } from './support.js';

/** Runs dedisp on a file system that only it sees, and checks that nothing is left there. */
function onSmallDisk(context, mountOptions, args, input) {
  const disk = scratchFolder();
  const options = { prefix: ['unshare', '--map-root-user', '--mount'], cwd: disk };
  const mount = `mount -t tmpfs -o ${mountOptions} tmpfs "$PWD" && cd "$PWD"`;
  context.skip(inShell(mount, [], options).status !== 0, 'mounting a tmpfs needs root or user namespaces');
  const result = inShell(`${mount} && dedisp "$@"; status=$?; ls -A; exit $status`, [...args, '-o', 'out'], {
    ...options,
    input,
  });
  expect(result.stdout).toBe('');
  return [result, join(disk, 'out')];
}

test('too little disk is noticed first, with the size needed and ways to shrink it', (context) => {
  // 100 series of about 3500 floats are 1.4 MB, and 200 files take up to 0.8 MB more in part-filled blocks.
  const outcome = onSmallDisk(context, 'size=1m', ['run', BURST, '--dm', '1:100:1']);
  expectCleanFailure(...outcome, /out: the outputs need [12]\.\d+ MB but 1\.0\d MB is free; .*--downsample/);
});

test('so is too little room for more files', (context) => {
  const outcome = onSmallDisk(context, 'nr_inodes=50', ['run', BURST, '--dm', '1:100:1']);
  expectCleanFailure(...outcome, /there are 201 outputs but room for \d+ more files/);
});

test.for(['dat', 'tim'])(
  'a disk that fills while a stream is written as .%s fails the run',
  (format, context) => {
    const args = ['run', '-', '--dm', '1:50:1', '--format', format];
    const cause = new RegExp(`out/stdin_DM\\S+\\.${format}: .*(disk is full|no space)`);
    expectCleanFailure(...onSmallDisk(context, 'size=600k', args, readFileSync(BURST)), cause);
  },
);

test('a disk that has no room for the report fails the whole search', (context) => {
  const outcome = onSmallDisk(context, 'size=48k', ['search', BURST, ...RUN]);
  expectCleanFailure(...outcome, /burst\.html.*(disk is full|no space)/);
});

test('a read-only disk is named', (context) => {
  expectCleanFailure(
    ...onSmallDisk(context, 'ro', ['run', BURST, ...RUN]),
    /out: the file system is read-only/,
  );
});

test('a write that is cut short by a limit on file size fails the run', () => {
  const out = freshOut();
  const result = inShell('ulimit -f 10; dedisp "$@"', ['run', BURST, ...RUN, '-o', out]);
  expectCleanFailure(result, out, /burst_DM\S+\.dat: .*ulimit -f/);
});
