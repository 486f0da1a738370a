// What the released command stored opens whole in this one.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { parse } from 'csv-parse/sync';
import { expect, test } from 'vitest';
import { contents } from '../support/folders.js';
import { expectBurst, folderWithInputs, withCurrent, withReleased } from './support.js';

const readJson = (...path) => JSON.parse(readFileSync(join(...path), 'utf8'));
const readCsv = (...path) => parse(readFileSync(join(...path)), { columns: true, cast: true });

test.each(['900:2000', '0:600 --tolerance 1.25', '10,350.5,777 --downsample 2 --dm-constant 4148.808'])(
  'a plan of --dm %s gives the same time series, and a search of the same trials',
  (trials) => {
    const cwd = folderWithInputs();
    withReleased(`dedisp plan burst.fil --dm ${trials} --json > plan.json`, cwd);
    withReleased('dedisp run burst.fil --plan plan.json -o before', cwd);
    withCurrent(
      'dedisp run burst.fil --plan plan.json -o now; dedisp search burst.fil --plan plan.json',
      cwd,
    );
    const [before, now] = ['before', 'now'].map((name) => contents(join(cwd, name), /\.(dat|inf)$/));
    expect(Object.keys(now)).toEqual(Object.keys(before));
    expect(Object.keys(before).filter((name) => now[name] !== before[name])).toEqual([]);
    const { passes } = readJson(cwd, 'before/burst.dedisp.json').plan;
    expect(readJson(cwd, 'burst.dedisp.json').plan.passes).toMatchObject(passes);
  },
);

test.each([
  'burst.fil pulsar.fil --dm 0:40:10',
  'burst.fil pulsar.fil --search --dm 0:400',
  'burst.fil --search --dm 300:400 --threshold 6 --max-width 0.05 --zero-dm --start 0.5 --no-report',
  'burst.fil --search --dm 300:400 --shard 0/2',
  'rfi.fil --dm 60:70 --format tim,singlepulse --mask rfi_rfifind.mask --clip --ignore-channels 3 --bary',
])('batch %s skips what the released one completed', (flags) => {
  const cwd = folderWithInputs();
  const batch = `dedisp batch ${flags} -o out --json`;
  const statuses = ({ stdout }) => JSON.parse(stdout).observations.map(({ status }) => status);
  const folders = JSON.parse(withReleased(batch, cwd).stdout).observations.map(({ folder }) =>
    join(cwd, folder),
  );
  const before = folders.map((folder) => contents(folder));
  const skipped = statuses(withReleased(batch, cwd));
  expect(skipped).not.toContain('done');
  expect(statuses(withCurrent(batch, cwd))).toEqual(skipped);
  expect(folders.map((folder) => contents(folder))).toEqual(before);
});

test('a batch that the released command began is finished, with one list of candidates', () => {
  const cwd = folderWithInputs();
  withReleased('dedisp batch burst.fil --search --dm 0:400 -o out', cwd);
  withCurrent('dedisp batch burst.fil pulsar.fil --search --dm 0:400 -o out', cwd);
  const joined = readCsv(cwd, 'out/candidates.csv');
  const apart = ['burst/burst.csv', 'pulsar/pulsar.csv'].map((name) => readCsv(cwd, 'out', name));
  expect(apart.map((rows) => rows.length)).not.toContain(0);
  expect(joined).toMatchObject(apart.flat());
});

test.each(['', '--rfi off --zero-dm --no-report'])('merge joins the shards of search %s', (flags) => {
  const cwd = folderWithInputs();
  withReleased(
    `for i in 0 1 2; do dedisp search burst.fil --dm 0:1000 ${flags} --shard $i/3 -o shards; done`,
    cwd,
  );
  withReleased('dedisp merge shards -o before', cwd);
  withCurrent('dedisp merge shards -o now', cwd);
  const [before, now] = ['before', 'now'].map((name) => readJson(cwd, name, 'burst.dedisp.json'));
  const names = ({ outputs }) => outputs.map(({ name }) => name);
  expect(names(now)).toEqual(expect.arrayContaining(names(before)));
  expect(now).toMatchObject({ plan: before.plan, spectra: before.spectra, trials: before.trials });
  expect(expectBurst(readCsv(cwd, 'now/burst.csv'), 'stime').verdict).toBe('astrophysical');
});

test('runs use its tuning cache, and tuning keeps the entries', () => {
  const cwd = folderWithInputs();
  const env = { XDG_CACHE_HOME: cwd };
  const tune = (file) => `dedisp tune ${file} --dm 50 --duration 1 --max-time 0 --device 0`;
  withReleased(
    `dedisp fake -o few.fil --nchans 4 --foff -20 --nbits 8 --duration 1; ${tune('few.fil')}`,
    cwd,
    env,
  );
  // Only these stored settings can send the rows to the kernel that is broken below.
  const cache = readJson(cwd, 'dedisp/tuning.json');
  const faulty = {
    ...env,
    NODE_OPTIONS: `--import=${new URL('../support/faulty-gpu.js', import.meta.url).href}`,
    DEDISP_TEST_FAULT: 'wrongSums sum-cached',
  };
  const run = 'dedisp run few.fil --dm 50 --backend gpu --force';
  expect(withCurrent(run, cwd, faulty).stderr).not.toContain('tuning.json');
  cache.entries[0].settings.fewTerms = 0;
  writeFileSync(join(cwd, 'dedisp/tuning.json'), JSON.stringify(cache));
  expect(withCurrent(`! ${run}`, cwd, faulty).stderr).toContain('failed its check');

  withCurrent(tune('pulsar.fil'), cwd, env);
  expect(readJson(cwd, 'dedisp/tuning.json').entries.slice(1)).toMatchObject(cache.entries);
});
