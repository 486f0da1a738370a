import { readdirSync } from 'node:fs';
import { expect, test } from 'vitest';
import { dedisp, fixture, scratchFolder } from '../support/cli.js';

test.each([
  ['prepsubband -o out -window', '-window'],
  ['prepdata -o out -ofset 5', '-ofset'],
  ['dedisperse -o out -c 3', '-c'],
])('%s is refused by the name of the flag', (line, flag) => {
  const cwd = scratchFolder();
  const { status, stderr } = dedisp([...line.split(' '), fixture('burst.fil')], { cwd });
  expect(status).toBe(2);
  expect(stderr).toMatch(new RegExp(`^error: ${flag} is not supported.*\\n$`));
  expect(readdirSync(cwd)).toEqual([]);
});

test('flags may follow the file, a value may start with a dash, and a second call overwrites', () => {
  const cwd = scratchFolder();
  const flags = '-o -out -offset 10 -nobary -filterbank -numdms 1 -dmprec 3 --dec -00:30:00'.split(' ');
  for (let call = 0; call < 2; call++) {
    expect(dedisp(['prepsubband', fixture('burst.fil'), ...flags], { cwd }).status).toBe(0);
  }
  expect(readdirSync(cwd).sort()).toEqual(['-out_DM0.000.dat', '-out_DM0.000.inf']);
});
