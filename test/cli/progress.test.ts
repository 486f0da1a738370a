import { spawnSync } from 'node:child_process';
import { expect, test } from 'vitest';
import { filterbank, saved, sequence } from '../input/support.js';
import { BIN, fixture, scratchFolder } from '../support/cli.js';

const hasScript = spawnSync('script', ['--version'], { encoding: 'utf8' }).stdout?.includes('util-linux');

/** What a terminal that is tall enough shows in the end. */
function screenOf(output) {
  const lines = [''];
  let [row, column] = [0, 0];
  let kept = [0, 0];
  for (const [token] of output.replaceAll('\x1b', '␛').matchAll(/␛(?:[78]|\[[?\d]*[A-Za-z])|./gsu)) {
    if (token === '␛7') kept = [row, column];
    else if (token === '␛8') [row, column] = kept;
    else if (token === '\r' || token === '␛[1G') column = 0;
    else if (token === '\n') lines[++row] ??= '';
    else if (token === '␛[2K') lines[row] = '';
    else if (/^␛\[0?K/.test(token)) lines[row] = lines[row].slice(0, column);
    else lines[row] = lines[row].slice(0, column) + token + lines[row].slice(++column);
  }
  return lines.filter(Boolean);
}

/** Runs a shell command on a pseudo-terminal, with the input in $INPUT. */
function onTerminal(command, input) {
  const env = { ...process.env, NODE: process.execPath, BIN, INPUT: input, DEDISP_BACKEND: 'cpu' };
  const options = { cwd: scratchFolder(), env, encoding: 'utf8' };
  return spawnSync('script', ['-qec', command, '/dev/null'], options).stdout;
}

test.skipIf(!hasScript)('the bar goes, and the closing line stays', () => {
  const output = onTerminal('"$NODE" "$BIN" run "$INPUT" --dm 1', fixture('burst.fil'));
  expect(output).toMatch(/\d+ %/);
  expect(screenOf(output)).toEqual([expect.stringMatching(/^1 trial of 3.5 s/)]);
});

test.skipIf(!hasScript)('a warning that comes while the bar is shown stays', () => {
  const samples = sequence(4 * 20_000, (index) => (index === 4 * 19_000 ? Number.NaN : index % 7));
  const output = onTerminal(
    'cat "$INPUT" | "$NODE" "$BIN" run - --dm 1',
    saved(filterbank({ nbits: 32 }, samples)),
  );
  expect(output).toMatch(/\d+ spectra.*warning/s);
  expect(screenOf(output)).toEqual([
    expect.stringMatching(/^warning: .*NaN/),
    expect.stringMatching(/^1 trial/),
  ]);
});

test.skipIf(!hasScript).each(['"$NODE" "$BIN" search "$INPUT"', 'cat "$INPUT" | "$NODE" "$BIN" search -'])(
  'the table of candidates stays whole: %s',
  (command) => {
    const screen = screenOf(onTerminal(`${command} --dm 340:360:2 --no-report`, fixture('burst.fil')));
    expect(screen).toContainEqual(expect.stringMatching(/^ *S\/N +DM/));
    expect(screen).toContainEqual(expect.stringMatching(/^ *[\d.]+ +3\d\d.*astrophysical$/));
  },
);

test.skipIf(!hasScript)("a batch's line for each file stays", () => {
  const screen = screenOf(onTerminal('"$NODE" "$BIN" batch "$INPUT" --dm 1', fixture('burst.fil')));
  expect(screen[0]).toMatch(/^\[1\/1\] .*burst/);
});
