import { spawnSync } from 'node:child_process';
import { linkSync, mkdirSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe, expect, onTestFinished, test } from 'vitest';
import { claimOutputs } from '../../src/output/folder.js';
import { writeRecord } from '../../src/output/record.js';
import { scratchFolder } from '../support/cli.js';
import { contents, listing } from '../support/folders.js';

const NAMES = ['a.dat', 'b.dat', 'obs.dedisp.json'];
const allAre = (text) => Object.fromEntries(NAMES.map((name) => [name, text]));

function claim(folder, changes = {}) {
  return claimOutputs({
    folder,
    baseName: 'obs',
    names: NAMES,
    force: false,
    inputs: [],
    diskBytes: 0,
    ...changes,
  });
}

async function complete(folder, text, changes = {}) {
  const claimed = await claim(folder, changes);
  for (const name of changes.names ?? NAMES) writeFileSync(claimed.pathOf(name), text);
  await claimed.commit();
  await claimed.release();
}

test('outputs take their names at the commit, less those withdrawn', async () => {
  const folder = scratchFolder();
  const claimed = await claim(folder);
  for (const name of NAMES) writeFileSync(claimed.pathOf(name), 'new');
  claimed.withdraw('b.dat');
  expect(contents(folder)).toEqual({});
  await claimed.commit();
  await claimed.release();
  expect(listing(folder)).toEqual(['a.dat', 'obs.dedisp.json']);
});

test('a run that fails leaves none of the folders that it made', async () => {
  const root = scratchFolder();
  mkdirSync(join(root, 'mine'));
  const claimed = await claim(join(root, 'mine/x/y'));
  writeFileSync(claimed.pathOf('a.dat'), 'new');
  await expect(claimed.commit()).rejects.toThrow('b.dat was removed during the run');
  await claimed.release();
  expect([listing(root), listing(join(root, 'mine'))]).toEqual([['mine'], []]);
});

describe('what exists', () => {
  test('is replaced only by force, and only by a run that completes', async () => {
    const folder = scratchFolder();
    await complete(folder, 'old');
    await expect(claim(folder)).rejects.toThrow(/obs.dedisp.json exists already \(and 2 more.*--force/);
    await (await claim(folder, { force: true })).release();
    expect(contents(folder)).toEqual(allAre('old'));
    await complete(folder, 'new', { force: true });
    expect(contents(folder, /./)).toEqual(allAre('new'));
  });

  test('is kept even if it appeared during the run', async () => {
    const folder = scratchFolder();
    const claimed = await claim(folder);
    for (const name of NAMES) writeFileSync(claimed.pathOf(name), 'new');
    writeFileSync(join(folder, 'b.dat'), 'theirs');
    await expect(claimed.commit()).rejects.toThrow('b.dat exists already');
    await claimed.release();
    expect(contents(folder, /./)).toEqual({ 'b.dat': 'theirs' });
  });

  test.each([
    ['by its own name', (output) => output],
    ['through a symbolic link', (output, other) => symlinkSync(output, other) ?? other],
    ['through a hard link', (output, other) => linkSync(output, other) ?? other],
  ])('is never replaced if it is an input %s', async (_, inputFor) => {
    const folder = scratchFolder();
    writeFileSync(join(folder, 'a.dat'), 'data');
    const inputs = [inputFor(join(folder, 'a.dat'), join(folder, 'in.fil'))];
    await expect(claim(folder, { force: true, inputs })).rejects.toThrow(
      'a.dat: this output would replace an input',
    );
  });

  test('is never replaced if it is a folder', async () => {
    const folder = scratchFolder();
    mkdirSync(join(folder, 'a.dat'));
    await expect(claim(folder, { force: true })).rejects.toThrow('not a file');
  });

  test("loses its record when a run of another shape replaces the record's files", async () => {
    const folder = scratchFolder();
    for (const [index, output] of ['a.dat', 'c.dat'].entries()) {
      const record = `obs.shard-${index}-of-2.dedisp.json`;
      const claimed = await claim(folder, { names: [output, record] });
      writeFileSync(claimed.pathOf(output), 'old');
      writeRecord(claimed, record, {
        inputs: [],
        plan: { passes: [] },
        options: {},
        trials: 1,
        outputs: [output],
      });
      await claimed.commit();
      await claimed.release();
    }
    await complete(folder, 'new', { force: true });
    expect(listing(folder)).toEqual([
      'a.dat',
      'b.dat',
      'c.dat',
      'obs.dedisp.json',
      'obs.shard-1-of-2.dedisp.json',
    ]);
  });
});

test.each([
  [{ diskBytes: 2e18 }, /need 2000 PB but .* is free; choose another output folder$/],
  [{ diskBytes: 2e18, toWriteLess: '-numout' }, /folder, or write less with -numout$/],
  [{ names: ['é'.repeat(128)] }, /255 bytes; choose a shorter output name/],
  [{ names: ['../a.dat'] }, /holds a folder/],
])('%j is refused at the start', async (changes, message) => {
  const root = scratchFolder();
  await expect(claim(join(root, 'out'), changes)).rejects.toThrow(message);
  expect(listing(root)).toEqual([]);
});

test('a file cannot be the output folder', async () => {
  const file = join(scratchFolder(), 'out');
  writeFileSync(file, '');
  await expect(claim(file)).rejects.toThrow('out: it, or a part of its path, is a file');
  await expect(claim(join(file, 'below'))).rejects.toThrow('a part of its path, is a file');
});

describe('two runs', () => {
  test('cannot both have a name, even by force, but may share a folder', async () => {
    const folder = scratchFolder();
    const first = await claim(folder);
    await expect(claim(folder, { baseName: 'other', names: ['b.dat'], force: true })).rejects.toThrow(
      `b.dat: another run (process ${process.pid}) is writing it`,
    );
    await complete(folder, 'shard', { names: ['c.dat'] });
    await first.release();
    expect(listing(folder)).toEqual(['c.dat']);
  });

  test('that start together have one winner', async () => {
    const folder = scratchFolder();
    const outcomes = await Promise.allSettled([claim(folder), claim(folder), claim(folder)]);
    const winners = outcomes.filter(({ status }) => status === 'fulfilled');
    expect(winners).toHaveLength(1);
    await winners[0].value.release();
    expect(listing(folder)).toEqual([]);
  });

  function runOnAnotherMachine(folder) {
    const work = join(folder, '.dedisp-partial-0123456789-4242-1-abcd');
    mkdirSync(work);
    writeFileSync(join(work, 'names.json'), '["a.dat"]');
    utimesSync(work, 1, 1);
    return work;
  }

  test('on two machines exclude each other by heartbeat, whatever their clocks say', async () => {
    const folder = scratchFolder();
    const work = runOnAnotherMachine(folder);
    let seconds = 1;
    const heartbeat = setInterval(() => utimesSync(work, ++seconds, seconds), 50);
    onTestFinished(() => clearInterval(heartbeat));
    await expect(claim(folder)).rejects.toThrow('process 4242 on another machine');
  });

  test('on two machines: one that has long been silent is cleared', async () => {
    const folder = scratchFolder();
    runOnAnotherMachine(folder);
    await complete(folder, 'new');
    expect(listing(folder)).toEqual(NAMES);
  });
});

test('a forced run that is killed at any step ends up as the old run or the new, whole', async () => {
  const script = fileURLToPath(new URL('killed-commit.js', import.meta.url));
  const endings = new Set();
  for (let step = 1; ; step++) {
    const folder = scratchFolder();
    await complete(folder, 'old');
    const { status, signal } = spawnSync(process.execPath, [script, folder, String(step)]);
    if (status === 0) break;
    expect(signal).toBe('SIGKILL');
    const left = contents(folder);
    if (NAMES[2] in left) expect(left).toEqual(allAre(left[NAMES[2]]));
    await expect(claim(folder)).rejects.toThrow('exists already');
    const ending = contents(folder)[NAMES[2]];
    expect(contents(folder, /./)).toEqual(allAre(ending));
    endings.add(ending);
  }
  expect([...endings]).toEqual(['old', 'new']);
});

test('a first run that is killed while it names its files can simply be repeated', async () => {
  const folder = scratchFolder();
  spawnSync(process.execPath, [fileURLToPath(new URL('killed-commit.js', import.meta.url)), folder, '5']);
  expect(contents(folder)).toEqual({ 'a.dat': 'new', 'b.dat': 'new' });
  await complete(folder, 'again');
  expect(contents(folder, /./)).toEqual(allAre('again'));
});
