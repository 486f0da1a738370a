// A program written for the released library compiles and runs with this one.
import { spawnSync } from 'node:child_process';
import { copyFileSync, readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { expect, test } from 'vitest';
import { fixture, ROOT } from '../support/cli.js';
import { examplesIn, projectFolder, runExample } from '../support/examples.js';
import { RELEASED, shapeOf } from './support.js';

const libraries = await Promise.all(
  [RELEASED, ROOT].map((root) => import(pathToFileURL(join(root, 'dist/index.js')).href)),
);

test.each(examplesIn(readFileSync(join(RELEASED, 'docs/library.md'), 'utf8')))(
  'the released example "%s" prints the same',
  (_, code, output) => expect(runExample(code)).toEqual({ status: 0, stdout: output, stderr: '' }),
);

test('every export is there, and results keep their fields', async () => {
  const first = async (items) => {
    for await (const item of items) return item;
  };
  const results = [];
  for (const library of libraries) {
    const { blocks, candidates, open, plan } = library;
    const observation = await open(fixture('burst.fil'));
    const { samples, ...block } = await first(blocks(observation, { dm: 350 }));
    const candidate = await first(candidates(observation, { dm: '300:400' }));
    const trials = plan(observation, { dm: '0:2000' });
    await observation.close();
    results.push({
      shapes: shapeOf({ library: { ...library }, observation, block, candidate }),
      values: { trials, sample: samples[0], header: observation.header },
    });
  }
  expect(results[1]).toMatchObject(results[0]);
});

test("an observation with only the released fields, as a program's own would be, is searched", async () => {
  const [released, current] = libraries;
  const found = [];
  const observation = await released.open(fixture('burst.fil'));
  for await (const { timeSeconds } of current.candidates(observation, { dm: '300:400' }))
    found.push(timeSeconds);
  await observation.close();
  expect(found).toEqual([expect.closeTo(1.5, 2)]);
});

test('the types fit where the released ones did', () => {
  const cwd = projectFolder();
  symlinkSync(RELEASED, join(cwd, 'released'));
  copyFileSync(new URL('types.ts', import.meta.url), join(cwd, 'types.mts'));
  const flags = ['--strict', '--noEmit', '--skipLibCheck', '--module', 'nodenext'];
  const types = ['--typeRoots', join(ROOT, 'node_modules/@types'), '--types', 'node'];
  const tsc = join(ROOT, 'node_modules/.bin/tsc');
  const compiled = spawnSync(tsc, [...flags, ...types, 'types.mts'], { cwd, encoding: 'utf8' });
  expect(compiled).toMatchObject({ stdout: '', status: 0 });
});
