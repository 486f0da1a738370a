import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));
const SOURCE = join(ROOT, 'src');
const page = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8');
const layers = [...page.matchAll(/^\| `([a-z-]+)` \|/gm)].map(([, folder]) => folder);
/** Files directly in src/ lie below every folder. */
const layerOf = (path) => layers.indexOf(path.split(sep)[0]);

test('the page lists every folder', () => {
  const folders = readdirSync(SOURCE, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(layers.toSorted()).toEqual(folders.map((folder) => folder.name).sort());
});

test('imports point one way', () => {
  const files = readdirSync(SOURCE, { recursive: true }).filter(
    (path) => path.endsWith('.ts') && path !== 'index.ts',
  );
  const imports = files.flatMap((from) =>
    [...readFileSync(join(SOURCE, from), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(
      ([, path]) => ({
        from,
        to: join(dirname(from), path),
      }),
    ),
  );
  expect(imports.length).toBeGreaterThan(files.length);
  expect(imports.filter(({ from, to }) => layerOf(to) > layerOf(from))).toEqual([]);
});
