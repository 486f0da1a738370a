import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { configOf } from '../../src/run/config.js';
import { openResources } from '../../src/run/pipeline.js';
import { runToFiles } from '../../src/run/run.js';
import { dedisp, scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { HEADER, mean, parseTim, readInf, readSamples, writeNoise } from '../support/series-files.js';

const BINS = 'Number of bins in the time series';
const resources = await openResources(configOf({ threads: 2, backend: 'cpu' }));
afterAll(() => resources.close());

/** Runs DM 100, whose sweep is 104 samples, on files of noise: [spectra, changes to the header] for each. */
async function written(parts, options = {}) {
  const folder = scratchFolder();
  const files = parts.map(([spectra, header], part) => {
    const path = join(folder, `${part}.fil`);
    writeNoise(path, spectra, header);
    return path;
  });
  const { log, warnings } = recordingLog();
  await runToFiles(
    files,
    configOf({ dm: '100', folder, name: 'obs', formats: ['dat', 'tim'], log, ...options }),
    resources,
  );
  const stem = join(folder, 'obs_DM100.00');
  const tim = parseTim(readFileSync(`${stem}.tim`));
  return { dat: readSamples(`${stem}.dat`), inf: readInf(`${stem}.inf`), tim, warnings };
}

test.each([
  [{}, 1120, '0,1000 1119,1119'],
  [{ pad: false }, 1002, '0,1000 1001,1001'],
  [{ length: 70000 }, 70000, '0,1000 69999,69999'],
  [{ length: 500 }, 500, ''],
  [{ length: 501 }, 502, ''],
])('with %o, 1001 valid samples make a .dat of %d', async (options, length, pairs) => {
  const { dat, inf, tim, warnings } = await written([[1105]], options);
  expect(tim.samples).toHaveLength(1001);
  expect(dat).toHaveLength(length);
  const padding = Math.fround(mean(tim.samples));
  expect(dat.every((sample, t) => sample === (tim.samples[t] ?? padding))).toBe(true);
  expect([inf[BINS], inf.pairs.join(' ')]).toEqual([String(length), pairs]);
  expect(warnings).toHaveLength(options.length === 501 ? 1 : 0);
});

test.each([
  [{ length: 10, pad: false }, /give only one/],
  [{ length: 10, formats: ['tim'] }, /add dat to --format/],
  [{ length: 0.5 }, /whole number/],
])('%o is refused', async (options, message) => {
  await expect(written([[200]], options)).rejects.toThrow(message);
});

test('a gap between files is recorded in scrunched samples', async () => {
  const later = { tstart: HEADER.tstart + 0.801 / 86400 };
  const { inf } = await written([[1199, later], [501]], { downsample: 2 });
  // Spectra 501 to 800 are missing, and the sweep is 52 of the 1000 samples.
  expect(inf.pairs.join(' ')).toBe('0,249 401,947 999,999');
});

test('the headers give the position, band and time, and keep text as text', async () => {
  const header = {
    source_name: `a\nb${'é'.repeat(60)}`,
    src_raj: 235959.99996,
    src_dej: -1214.966,
    fch1: 1200,
    foff: 20,
  };
  const { inf, tim } = await written([[1200, header]], { startSeconds: 0.864, downsample: 2 });
  expect(inf).toMatchObject({
    'Object being observed': `a b${'é'.repeat(48)}`,
    'J2000 Right Ascension (hh:mm:ss.ssss)': '00:00:00.0000',
    'J2000 Declination     (dd:mm:ss.ssss)': '-00:12:14.9660',
    'Width of each time series bin (sec)': '0.002',
    'Central freq of low channel (MHz)': '1200',
    'Channel bandwidth (MHz)': '20',
    'Beam diameter (arcsec)': '859',
  });
  expect(Number(inf['Epoch of observation (MJD)'])).toBeCloseTo(60300.25001, 10);
  expect(tim.header).toMatchObject({
    source_name: `a b${'é'.repeat(38)}`,
    data_type: 2,
    refdm: 100,
    fch1: 1500,
    tsamp: 0.002,
  });
  expect(tim.header.tstart).toBeCloseTo(60300.25001, 10);
});

test('barycentring drops samples while the Earth recedes, and moves the gaps with them', async () => {
  // PRESTO gives v/c = 9.8e-5 here, so a sample goes after every 10,200, the first after 5,100.
  const crab = { telescope_id: 1, src_raj: 53000, src_dej: 220000, tstart: 50900.25 };
  const parts = [
    [20000, crab],
    [9000, { ...crab, tstart: crab.tstart + 21 / 86400 }],
  ];
  const [topocentric, barycentric] = [await written(parts), await written(parts, { bary: true })];
  expect(topocentric.inf.pairs.join(' ')).toBe('0,19999 21000,29895 30239,30239');
  expect(barycentric.inf.pairs.join(' ')).toBe('0,19997 20998,29892 30239,30239');
  expect(barycentric.dat.slice(26000, 26100)).toEqual(topocentric.dat.slice(26003, 26103));
  expect(barycentric.tim.samples).toEqual(barycentric.dat.slice(0, 29893));
  expect(barycentric.tim.header).toMatchObject({
    barycentric: 1,
    tstart: Number(barycentric.inf['Epoch of observation (MJD)']),
  });
});

test('trials that a stream turns out too short for leave no file', () => {
  const cwd = scratchFolder();
  writeNoise(join(cwd, 'obs.fil'), 1000);
  const args = 'run - --dm 100,2000 --name obs --format dat,tim --backend cpu -o out'.split(' ');
  expect(dedisp(args, { cwd, input: readFileSync(join(cwd, 'obs.fil')) }).status).toBe(0);
  expect(readdirSync(join(cwd, 'out')).sort().join(' ')).toBe(
    'obs.dedisp.json obs_DM100.00.dat obs_DM100.00.inf obs_DM100.00.tim',
  );
  expect(readInf(join(cwd, 'out/obs_DM100.00.inf')).pairs.join(' ')).toBe('0,895 999,999');
});
