import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';

test('the command loads no heavy package before it needs one', () => {
  const bundle = readFileSync(new URL('../../dist/dedisp.js', import.meta.url), 'utf8');
  const imported = [...bundle.matchAll(/^import [^;]*?"([^"]+)";$/gm)].map(([, name]) => name);
  expect(imported).toContain('node:fs');
  expect(imported.filter((name) => !name.startsWith('node:'))).toEqual([]);
});
