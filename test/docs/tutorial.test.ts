import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, symlinkSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { BIN, scratchFolder } from '../support/cli.js';

test("the tutorial's commands work, and print what it shows", () => {
  const page = readFileSync(new URL('../../docs/tutorial.md', import.meta.url), 'utf8');
  const steps = [...page.matchAll(/```sh\n([^`]+)```(?:\s+```text\n([^`]+)```)?/g)];
  expect(steps).toHaveLength(4);
  const cwd = scratchFolder();
  mkdirSync(join(cwd, 'bin'));
  symlinkSync(BIN, join(cwd, 'bin/dedisp'));
  const env = { ...process.env, LC_ALL: 'C', PATH: join(cwd, 'bin') + delimiter + process.env.PATH };
  for (const [, script, shown] of steps) {
    const { status, stdout, stderr } = spawnSync('sh', ['-ec', script], { cwd, env, encoding: 'utf8' });
    expect(status, stderr).toBe(0);
    if (shown) expect(stdout).toBe(shown);
  }
});
