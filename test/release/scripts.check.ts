// A script written for the released command works with this one. New flags, files, fields and last columns are
// allowed, and so are other candidates.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { describe, expect, test } from 'vitest';
import { contents, listing } from '../support/folders.js';
import { countDifferences, readSamples } from '../support/series-files.js';
import { expectBurst, folderWithInputs, shapeOf, withCurrent, withReleased } from './support.js';

/** What a script prints and leaves in `out`, with the released command and with the current one. */
function both(script) {
  return [withReleased, withCurrent].map((shell) => {
    const cwd = folderWithInputs();
    const { stdout } = shell(`mkdir out; ${script}`, cwd);
    const out = join(cwd, 'out');
    return {
      stdout: stdout.replaceAll(cwd, ''),
      out,
      names: listing(out),
      read: (name) => readFileSync(join(out, name), 'utf8'),
    };
  });
}

/** [flag] what a help page says of it. */
function flagsIn(help) {
  const entries = help.replace(/\n {4,}/g, ' ').matchAll(/^ {2}(-\S+(?: \S+)*?) {2,}(.*)/gm);
  return new Map(
    [...entries].flatMap(([, term, text]) => {
      const facts = {
        value: /[<[]/.exec(term)?.[0],
        choices: /choices: ("[^"]*"(?:, "[^"]*")*)/.exec(text)?.[1].split(', ') ?? [],
        fallback: /default: ("[^"]*"|[-\d.]+|true|false)[,)]/.exec(text)?.[1],
      };
      return term.match(/(?<=^| )-[\w-]+/g).map((flag) => [flag, facts]);
    }),
  );
}

describe('flags', () => {
  const [, list] = withReleased('dedisp --help').stdout.split('Commands:');
  const commands = Array.from(list.matchAll(/^ {2}(?!help|dedisp )([a-z]+) /gm), (match) => match[1]);

  test('all 14 released commands are compared', () => expect(commands).toHaveLength(14));

  test.each(commands)('%s keeps its flags, with their values, choices and defaults', (command) => {
    const [before, now] = [withReleased, withCurrent].map((shell) =>
      flagsIn(shell(`dedisp ${command} --help`).stdout),
    );
    expect(before.size).toBeGreaterThan(1);
    for (const [flag, { value, choices, fallback }] of before) {
      expect([...now.keys()]).toContain(flag);
      const current = now.get(flag);
      expect(current.value, flag).toBe(value);
      expect(current.choices, flag).toEqual(expect.arrayContaining(choices));
      // A default that now depends on the data has no value to compare; the runs below cover those.
      if (fallback && current.fallback) expect(current.fallback, flag).toBe(fallback);
    }
  });
});

const SERIES = /\.(dat|inf|tim|sub\d+|fil|txt)$/;

test.each([
  'dedisp run burst.fil --dm 900:2000 --format dat,tim -o out',
  'dedisp run pulsar.fil --dm 0:100 --tolerance 1.25 --no-scrunch --algorithm direct -o out',
  ...['subband', 'tree', 'tree-padded', 'fdmt'].map(
    (algorithm) => `dedisp run burst.fil --dm 300:400:5 --algorithm ${algorithm} --no-pad -o out`,
  ),
  'dedisp run rfi.fil --dm 60,68 --downsample 3 --start 1 --duration 4 --length 5000 --name x -o out',
  'dedisp run rfi.fil --dm 68 --zero-dm --ignore-channels 2-3 -o out',
  'dedisp run pulsar.fil --dm 30 --ignore-freq 1450-1460 --dm-constant 4148.808 -o out',
  'dedisp run rfi.fil --dm 68 --bary --format dat,tim -o out',
  'dedisp run - --name stream --dm 0:40:10 --format tim,cand -o out < pulsar.fil',
  'dedisp run burst.fil --dm 0:100 --shard 1/3 -o out',
  'dedisp prepdata -noclip -dm 68 -o out/x rfi.fil',
  'dedisp prepsubband -lodm 60 -numdms 4 -nsub 4 -downsamp 2 -zerodm -o out/x rfi.fil',
  'dedisp prepsubband -sub -subdm 30 -nsub 8 -o out/x pulsar.fil',
  'dedisp dedisperse pulsar.fil -d 30 -b 2 > out/x.tim',
  'dedisp ddplan -d 1000 -s 32 > out/x.txt',
  'dedisp fake -o out/x.fil --nchans 50 --duration 1 --pulsar dm=30,period=0.1 --spike time=0.5 --hum channel=2',
])('%s writes the same bytes', (script) => {
  const [before, now] = both(script);
  const [expected, found] = [before, now].map(({ out }) => contents(out, SERIES));
  expect(Object.keys(expected)).not.toEqual([]);
  expect(now.names).toEqual(expect.arrayContaining(before.names));
  expect(Object.keys(found)).toEqual(Object.keys(expected));
  expect(Object.keys(expected).filter((name) => found[name] !== expected[name])).toEqual([]);
});

// Their replaced samples are fractions, so the order of the sums moves the last bit.
test.each([
  'dedisp run rfi.fil --dm 68 --mask rfi_rfifind.mask --clip --zero-dm --ignore-channels 2-3 -o out',
  'dedisp run rfi.fil --dm 68 --mask rfi_rfifind.mask -o out',
  'dedisp run pulsar.fil --dm 30 --clip 3 -o out',
  'dedisp prepdata -dm 68 -o out/x rfi.fil',
])('%s writes the same samples, to 1e-6', (script) => {
  const [before, now] = both(script);
  expect(now.names).toEqual(expect.arrayContaining(before.names));
  expect(contents(now.out, /\.inf$/)).toEqual(contents(before.out, /\.inf$/));
  const name = before.names.find((each) => each.endsWith('.dat'));
  const [expected, found] = [before, now].map(({ out }) => readSamples(join(out, name)));
  expect(found).toHaveLength(expected.length);
  expect(countDifferences(found, expected, expected.length, 1e-6)).toBe(0);
});

test.each(['dat,cand', 'tim,csv', 'singlepulse,cand'])(
  'a search that writes %s keeps its trials',
  (formats) => {
    const [before, now] = both(`dedisp search burst.fil --dm 900:2000 --format ${formats} -o out`);
    // A .singlepulse has gained an .inf beside it.
    const ofTrials = ({ names }) => names.filter((name) => name.includes('_DM') && !name.endsWith('.inf'));
    expect(ofTrials(before).length).toBeGreaterThan(200);
    expect(ofTrials(now)).toEqual(ofTrials(before));
    expect(now.names).toEqual(expect.arrayContaining(before.names));
  },
);

test('candidate lists keep their columns, and what those mean', () => {
  const [before, now] = both(
    'dedisp search burst.fil --dm 0:1000 -o out; dedisp search burst.fil --dm 350 --format singlepulse --name one -o out',
  );
  expect(now.names).toEqual(expect.arrayContaining(before.names));
  for (const { read } of [before, now]) {
    const row = expectBurst(parse(read('burst.csv'), { columns: true, cast: true }), 'stime');
    expect(row).toMatchObject({ label: 0, num_files: 1, verdict: 'astrophysical', source: 'burst' });
    expect((row.mjd - 60000) * 86400).toBeCloseTo(row.stime, 4);
    expect(row.sample).toBeCloseTo(1000 * row.stime, -0.5);
    expect(row.width).toBe(Math.round(Math.log2(1000 * row.width_seconds)));
    const [line] = read('burst.cand')
      .split('\n')
      .map((text) => text.split('\t').map(Number))
      .filter((cells) => cells[1] === row.sample);
    const [snr, seconds, dm] = [row.snr, row.stime, row.dm].map((value) => expect.closeTo(value, 1));
    const extent = [expect.closeTo(1500, -3), expect.closeTo(1500, -3)];
    expect(line).toEqual([snr, row.sample, seconds, row.width, row.trial, dm, row.members, ...extent]);
  }
  const [oldColumns, columns] = [before, now].map(({ read }) => parse(read('burst.csv'))[0]);
  expect(columns.slice(0, oldColumns.length)).toEqual(oldColumns);

  const [oldLines, lines] = [before, now].map(({ read }) =>
    read('one_DM350.00.singlepulse').trim().split('\n'),
  );
  expect(lines[0]).toBe(oldLines[0]);
  const pulses = lines.slice(1).map((text) => text.trim().split(/\s+/).map(Number));
  expect(new Set(pulses.map((cells) => cells.length))).toEqual(new Set([5]));
  expectBurst(
    pulses.map(([dm, snr, seconds]) => ({ dm, snr, seconds })),
    'seconds',
  );
});

test("a batch's list keeps its columns", () => {
  const [before, now] = both('dedisp batch burst.fil --search --dm 300:400 -o out').map(
    ({ read }) => parse(read('candidates.csv'))[0],
  );
  expect(now.slice(0, before.length)).toEqual(before);
});

const SHARDS = 'for i in 0 1; do dedisp search burst.fil --dm 300:400 --shard $i/2 -o out >&2; done';

test.each([
  'dedisp run burst.fil --dm 350 -o out --json',
  'dedisp search burst.fil --dm 300:400 -o out --json',
  'dedisp search - --dm 300:400 -o out --json < burst.fil',
  'dedisp run rfi.fil --dm 68 --mask rfi_rfifind.mask -o out; cat out/rfi.dedisp.json',
  'dedisp search burst.fil --dm 300:400 -o out >&2; cat out/burst.dedisp.json',
  `${SHARDS}; dedisp merge out --json`,
  'dedisp batch burst.fil --search --dm 350 -o out --json',
  'dedisp plan burst.fil --dm 0:1000 --json',
  'dedisp devices --json',
  'dedisp bench --nchans 16 --duration 2 --dm 0:10 --json',
  'dedisp run burst.fil --dm 350 -o out --log-format json 2>&1',
])('%s keeps its JSON fields', (script) => {
  const [before, now] = both(script).map(({ stdout }) => {
    const lines = stdout.trim().split('\n');
    return (lines[0] === '{' ? [stdout] : [lines[0], lines.at(-1)]).map((text) => shapeOf(JSON.parse(text)));
  });
  expect(now).toMatchObject(before);
});

test('header --json keeps its values', () => {
  const [before, now] = both('dedisp header rfi.fil --json').map(({ stdout }) => JSON.parse(stdout));
  expect(now).toMatchObject(before);
});

test.each([
  ['dedisp run missing.fil --dm 1', 1],
  ['dedisp run burst.fil --dm 1; dedisp run burst.fil --dm 1', 1],
  ['dedisp run burst.fil --dm 5:1', 2],
])('%s keeps its exit status', (script, status) => {
  expect(both(`${script} || echo $?`).map(({ stdout }) => Number(stdout))).toEqual([status, status]);
});
