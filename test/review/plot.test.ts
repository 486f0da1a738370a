import { writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { run } from '../../src/index.js';
import { silentLog } from '../../src/log.js';
import { groupsOfList } from '../../src/review/plot-list.js';
import { saved } from '../input/support.js';
import { burst, SMALL, simulatedBytes } from '../search/simulated.js';
import { dedisp, fixture, scratchFolder } from '../support/cli.js';
import { longTest } from '../support/long.js';
import { plotted } from './support.js';

const boxcar = (...args) => ({ ...burst(...args), shape: 'boxcar' });

test('a rough time leads to the pulse, narrow or wide, and an empty place gets a warning', async () => {
  const bursts = [boxcar(50, 1, 0.001, 30), boxcar(200, 2.5, 0.04, 30)];
  const files = [saved(await simulatedBytes({ bursts }), 'obs.fil')];
  const targets = [
    { dm: 50, timeSeconds: 1.02 },
    { dm: 200, timeSeconds: 2.47 },
    { dm: 50, timeSeconds: 3.5 },
  ];
  const { paths, data, warnings } = await plotted([{ files, targets }], { pageName: 'obs.plots' });
  expect(paths.map((path) => basename(path))).toEqual([
    'obs_DM50.00_T1.0200.png',
    'obs_DM200.00_T2.4700.png',
    'obs_DM50.00_T3.5000.png',
    'obs.plots.html',
  ]);
  const { timeSeconds, widthMs, snr } = data.candidates;
  expect(timeSeconds).toEqual([expect.closeTo(1, 3), expect.closeTo(2.5, 2), 3.5]);
  expect(widthMs[0]).toBeLessThan(2);
  expect(widthMs[1]).toBeCloseTo(40, -1);
  expect(snr.slice(0, 2).map((value) => Math.abs(value - 30) < 4)).toEqual([true, true]);
  expect(warnings).toEqual([expect.stringContaining('nothing stands out at DM 50 near 3.5 s')]);
  await expect(plotted([{ files, targets: [{ dm: 50, timeSeconds: 5 }] }])).rejects.toThrow(
    'it lasts 4.096 s',
  );
});

test('a row of the second of two files is found by the record beside its list', async () => {
  const folder = scratchFolder();
  const seconds = SMALL.spectra * SMALL.tsampSeconds;
  const parts = [{}, { seed: 2, startMjd: 60000 + seconds / 86400, bursts: [burst(100, 1, 0.003, 25)] }];
  const files = ['a.fil', 'b.fil'].map((name) => join(folder, name));
  for (const [at, part] of parts.entries()) writeFileSync(files[at], await simulatedBytes(part));
  await run(files, { dm: [100], formats: ['csv', 'cand'], folder, threads: 1, minBand: 1 });
  for (const list of ['a.csv', 'a.sources.csv', 'a.cand']) {
    const { data } = await plotted(groupsOfList(join(folder, list), [], {}, silentLog));
    expect(data.candidates.timeSeconds).toEqual([expect.closeTo(seconds + 1, 2)]);
    expect(Math.max(...data.plots[0].profile)).toBeGreaterThan(12);
  }
});

test('rows are chosen by number or by S/N, and their files are looked for beside the list', () => {
  const list = saved(
    'file,snr,dm,stime,verdict\n/gone/a.fil,8,1,1,\n/gone/b.fil,99,2,1,rfi-low-dm\n/gone/a.fil,9,3,1,\n',
    'list.csv',
  );
  const chosen = (choice, files = []) =>
    groupsOfList(list, files, choice, silentLog).map(({ files, targets }) => [
      ...files,
      ...targets.map(({ dm }) => dm),
    ]);
  expect(() => chosen({})).toThrow('/gone/a.fil: no such file');
  const [a, b] = ['a.fil', 'b.fil'].map((name) => join(dirname(list), name));
  for (const path of [a, b]) writeFileSync(path, '');
  expect(chosen({})).toEqual([
    [a, 3, 1],
    [b, 2],
  ]);
  expect(chosen({ top: 1 })).toEqual([[a, 3]]);
  expect(chosen({ rows: [2] }, ['copy.fil'])).toEqual([['copy.fil', 2]]);
  expect(() => chosen({}, ['copy.fil'])).toThrow('its rows are of 2 files');
  expect(() => chosen({ rows: [4] })).toThrow('no row 4');
});

longTest('the command prints its paths, and replaces nothing unasked', () => {
  const cwd = scratchFolder();
  const args = ['plot', fixture('burst.fil'), '--dm', '350', '--time', '1500ms', '--raw'];
  expect(dedisp(args, { cwd }).stdout).toBe(
    'burst_DM350.00_T1.5000_raw.png\nburst_DM350.00_T1.5000_raw.html\n',
  );
  expect(dedisp(args, { cwd })).toMatchObject({ status: 1, stderr: expect.stringContaining('--force') });
  expect(dedisp(args.slice(0, 4), { cwd }).status).toBe(2);
});
