import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { fixture, scratchFolder } from '../support/cli.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const page = readFileSync(join(ROOT, 'docs/library.md'), 'utf8');
const examples = [
  ...page.matchAll(/^## (.+)\n[^`#]*(?:`[^`\n]+`[^`#]*)*```js\n([\s\S]*?)```\s+```text\n([\s\S]*?)```/gm),
];

test('every example shows its output', () => {
  expect(examples).toHaveLength(page.match(/^```js$/gm).length);
});

test.each(examples.map(([, ...parts]) => parts))('%s', (_, code, output) => {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/dedisp'));
  copyFileSync(fixture('burst.fil'), join(folder, 'burst.fil'));
  writeFileSync(join(folder, 'example.mjs'), code);
  const { status, stdout, stderr } = spawnSync(process.execPath, ['example.mjs'], {
    cwd: folder,
    encoding: 'utf8',
  });
  expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: output, stderr: '' });
});
