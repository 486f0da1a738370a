import { spawnSync } from 'node:child_process';
import { copyFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fixture, ROOT, scratchFolder } from './cli.js';

const EXAMPLE = /^## (.+)\n[^`#]*(?:`[^`\n]+`[^`#]*)*```js\n([\s\S]*?)```\s+```text\n([\s\S]*?)```/gm;

/** [example][its heading, its code, its output] */
export const examplesIn = (page) => Array.from(page.matchAll(EXAMPLE), ([, ...parts]) => parts);

/** A user's project, in which this checkout is installed. It holds `burst.fil`. */
export function projectFolder() {
  const folder = scratchFolder();
  mkdirSync(join(folder, 'node_modules'));
  symlinkSync(ROOT, join(folder, 'node_modules/dedisp'));
  copyFileSync(fixture('burst.fil'), join(folder, 'burst.fil'));
  return folder;
}

export function runExample(code) {
  const cwd = projectFolder();
  writeFileSync(join(cwd, 'example.mjs'), code);
  const { status, stdout, stderr } = spawnSync(process.execPath, ['example.mjs'], { cwd, encoding: 'utf8' });
  return { status, stdout, stderr };
}
