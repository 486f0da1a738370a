import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { dedisp, fixture, scratchFolder } from '../support/cli.js';

// The rows in these tests are what PRESTO's DDplan.py printed.

test("takes DDplan.py's flags, prints its table and draws the plot", () => {
  const cwd = scratchFolder();
  const { stdout } = dedisp(
    'ddplan -d 500 -f 1400 -b96 --numchan=96 -t 0.000072 -s 32 -r 0.5 -o plan.eps'.split(' '),
    { cwd },
  );
  expect(stdout).toContain(`
  Low DM    High DM     dDM  DownSamp  dsubDM   #DMs  DMs/call  calls  WorkFract
    0.000    336.000    2.00       4   48.00     168      24       7    0.8235
  336.000    552.000    3.00       8   72.00      72      24       3    0.1765
`);
  expect(readFileSync(join(cwd, 'plan.svg'), 'utf8')).toContain('Smearing of 240 trials');
});

test('-w writes a script that makes every call, and passes a file name on as it is', (context) => {
  const cwd = scratchFolder();
  const base = `it's "é" $(echo x) \\n`;
  copyFileSync(fixture('burst.fil'), join(cwd, `${base}.fil`));
  const { stdout } = dedisp(['ddplan', '-s', '32', '-w', `${base}.fil`], { cwd });
  expect(stdout).toContain('\n    0.000   1040.000    2.00       1   52.00     520      26      20    1\n');

  writeFileSync(join(cwd, 'dedisp'), '#!/bin/sh\nprintf "%s|" "$@" >> calls\necho >> calls\n', {
    mode: 0o755,
  });
  const env = { ...process.env, PATH: cwd + delimiter + process.env.PATH };
  const script = spawnSync('python3', [`dedisp_${base}.py`, '-nobary'], { cwd, env });
  context.skip(script.error?.code === 'ENOENT', 'python3 is not installed');
  const call = (index) =>
    `prepsubband|-nsub|32|-lodm|${52 * index}|-dmstep|2|-numdms|26|-downsamp|1|-nobary|-o|${base}|${base}.fil|\n`;
  expect(readFileSync(join(cwd, 'calls'), 'utf8')).toBe(
    Array.from({ length: 20 }, (_, index) => call(index)).join(''),
  );
});

test.each([
  ['-p 4', '-p (--procs)'],
  ['-x', "unknown option '-x'"],
  ['-w', '-w needs the filterbank file'],
  ['-l 20 -d 10', 'runs backwards'],
  ['-f 1.4', 'both are in MHz'],
])('refuses %s', (flags, message) => {
  expect(dedisp(['ddplan', ...flags.split(' ')])).toMatchObject({
    status: 2,
    stdout: '',
    stderr: expect.stringContaining(message),
  });
});
