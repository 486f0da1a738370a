import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { dedisp } from '../support/cli.js';

test('bash completes commands, flags and choices, and leaves the rest to file names', () => {
  const lines = ['se', 'search --thres', 'run --backend ', 'prepsubband -lo', 'search obs'];
  const asks = lines.map(
    (line) =>
      `COMP_WORDS=(dedisp ${line.replace(/ $/, " ''")}); COMP_CWORD=$((\${#COMP_WORDS[@]} - 1)); _dedisp; echo "\${COMPREPLY[*]}"`,
  );
  const input = [dedisp(['completion', 'bash']).stdout, ...asks].join('\n');
  expect(execFileSync('bash', { input, encoding: 'utf8' }).split('\n')).toEqual([
    'search',
    '--threshold',
    'auto cpu gpu',
    '-lodm',
    '',
    '',
  ]);
});
