import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/cli.js';
import { examplesIn, runExample } from '../support/examples.js';

const page = readFileSync(join(ROOT, 'docs/library.md'), 'utf8');
const examples = examplesIn(page);

test('every example shows its output', () => {
  expect(examples).toHaveLength(page.match(/^```js$/gm).length);
});

test.each(examples)('%s', (_, code, output) => {
  expect(runExample(code)).toEqual({ status: 0, stdout: output, stderr: '' });
});
