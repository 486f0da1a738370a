import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { run } from '../../dist/index.js';
import { saved } from '../input/support.js';
import { dedisp, scratchFolder } from '../support/cli.js';
import { contents, listing } from '../support/folders.js';

const root = mkdtempSync(join(tmpdir(), 'dedisp-test-'));
const [input, one, sharded] = ['obs.fil', 'one', 'sharded'].map((name) => join(root, name));
const OPTIONS = {
  dm: '0:1500',
  formats: ['dat', 'tim', 'cand', 'csv', 'singlepulse'],
  rfi: 'auto',
  report: true,
  threshold: 5,
  backend: 'cpu',
};
const SHARDS = [0, 1, 2].map((index) => ({ index, count: 3 }));

beforeAll(async () => {
  const band = '--duration 4 --tsamp 0.001 --nbits 8 --nchans 64 --fch1 1500 --foff -2'.split(' ');
  const bursts = [100, 400, 900].flatMap((dm, time) => [
    '--burst',
    `dm=${dm},time=${time + 0.5},width=0.01,snr=25`,
  ]);
  dedisp(['fake', '-o', input, ...band, ...bursts]);
  await Promise.all([
    run(input, { ...OPTIONS, folder: one, threads: 2 }),
    ...SHARDS.map((shard) => run(input, { ...OPTIONS, folder: sharded, threads: 1, shard })),
  ]);
});
afterAll(() => rmSync(root, { recursive: true }));

function copyOfShards(filter = /./) {
  const folder = scratchFolder();
  cpSync(sharded, folder, { recursive: true, filter: (path) => path === sharded || filter.test(path) });
  return folder;
}

const recordIn = (folder, name = 'obs') =>
  JSON.parse(readFileSync(join(folder, `${name}.dedisp.json`), 'utf8'));

test('shards that share a folder, once merged, are one run byte for byte', () => {
  const folder = copyOfShards();
  const { status, stdout } = dedisp(['merge', folder, '--json']);
  expect(status).toBe(0);
  const strong = JSON.parse(stdout).candidates.filter(({ snr }) => snr > 15);
  expect(strong.map(({ timeSeconds }) => timeSeconds.toFixed(1))).toEqual(['0.5', '1.5', '2.5']);
  const compared = /^obs(_DM.*|\.cand|\.csv|\.html)$/;
  const [merged, whole] = [contents(folder, compared), contents(one, compared)];
  expect(Object.keys(merged)).toEqual(Object.keys(whole));
  expect(Object.keys(whole).filter((name) => merged[name] !== whole[name])).toEqual([]);
  const sorted = (record) => ({
    ...record,
    outputs: record.outputs.toSorted((a, b) => a.name.localeCompare(b.name)),
  });
  expect(sorted(recordIn(folder))).toEqual(sorted(recordIn(one)));
  expect(recordIn(one).plan.passes.length).toBeGreaterThan(1);
  expect(dedisp(['merge', folder]).stderr).toContain('add --force');
});

test('shards may lie in several folders, and their input may have gone', () => {
  const folders = SHARDS.map(({ index }) => {
    const stem = `obs.shard-${index}-of-3`;
    const folder = copyOfShards(new RegExp(stem));
    const record = recordIn(folder, stem);
    record.inputs[0].path = join(folder, 'gone.fil');
    record.outputs = record.outputs.filter(({ name }) => name.startsWith(stem));
    writeFileSync(join(folder, `${stem}.dedisp.json`), JSON.stringify(record));
    return folder;
  });
  const out = scratchFolder();
  expect(dedisp(['merge', ...folders.toReversed(), '-o', out]).stderr).toContain('has no pictures');
  expect(listing(out)).toEqual(['obs.cand', 'obs.csv', 'obs.dedisp.json', 'obs.html', 'obs.sources.csv']);
  expect(contents(out, /\.cand$/)).toEqual(contents(one, /\.cand$/));
});

function alter(changes) {
  return (folder) => {
    const record = { ...recordIn(folder, 'obs.shard-1-of-3'), ...changes };
    writeFileSync(join(folder, 'obs.shard-1-of-3.dedisp.json'), JSON.stringify(record));
  };
}

test.each([
  [(folder) => rmSync(join(folder, 'obs.shard-1-of-3.dedisp.json')), /only 2 of 3 .* run --shard 1\/3$/m],
  [() => {}, /is missing or has changed; run --shard 0\/3 again/],
  [alter({ options: {} }), /another set of options/],
  [alter({ plan: { passes: [] } }), /another plan/],
  [alter({ spectra: 5 }), /another input/],
  [alter({ shard: { index: 1, count: 4 } }), /another number of shards/],
  [alter({ shard: { index: 0, count: 3 } }), /are the same shard/],
])('a set that is incomplete or mixed is refused (%#)', (damage, message) => {
  const folder = copyOfShards(/\.json$/);
  damage(folder);
  const before = listing(folder);
  expect(dedisp(['merge'], { cwd: folder })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(message),
  });
  expect(listing(folder)).toEqual(before);
});

test('shards may read copies of a file, but not another of the same name and size', async () => {
  const bytes = readFileSync(input);
  const other = Buffer.concat([bytes.subarray(0, -100), Buffer.alloc(100)]);
  const merged = async (second) => {
    const folder = scratchFolder();
    for (const [index, path] of [input, saved(second)].entries())
      await run(path, { dm: [1, 2], backend: 'cpu', threads: 1, folder, shard: { index, count: 2 } });
    return dedisp(['merge', folder]).stderr;
  };
  expect(await merged(bytes)).toContain('merged 2 shards');
  expect(await merged(other)).toContain('has another input');
});

test('two observations of one name are not merged over each other', () => {
  const out = scratchFolder();
  const { status, stderr } = dedisp(['merge', sharded, copyOfShards(), '-o', out, '--force']);
  expect([status, stderr]).toEqual([1, expect.stringContaining('each hold an observation called obs')]);
  expect(listing(out)).toEqual([]);
});

test('a folder without shards is refused', () => {
  expect(dedisp(['merge', one]).stderr).toContain('no shard has finished here');
});
