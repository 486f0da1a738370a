// Real and constructed PSRFITS files, against what PRESTO's `prepdata -nobary -noclip` made of them.
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { prepdata } from '../../src/compat/presto.js';
import { open, run } from '../../src/index.js';
import { relativeError } from '../input/psrfits-support.js';
import { referenceFile, scratchFolder } from '../support/cli.js';
import { readInf, readSamples } from '../support/series-files.js';

const RAW = { scales: false, offsets: false, weights: false };
const CALL = { downsamp: 1, offset: 0, start: 0, clip: 0, zerodm: false, bary: false, threads: 1 };
const OWN_LINES = /^(Data file name|Data analyzed|Epoch|Any breaks|pairs)/;

// The samples compared are those whose sweep lies in data that PRESTO read, and those that cross dropped rows.
test.for([
  ['28', ['28.fits'], { dm: 475 }, 0, [0, 5029]],
  ['small', ['small.fits'], { dm: 0 }, 0, [0, 789]],
  ['parkes', ['parkes_4bit.sf'], { dm: 56.7 }, 1e-5, [0, 3208]],
  ['parkes_raw', ['parkes_4bit.sf'], { dm: 56.7, ...RAW }, 0, [0, 3208]],
  ['parkes_if1', ['parkes_4bit.sf'], { dm: 56.7, polarisation: 1 }, 1e-5, [0, 3208]],
  ...['1bit', '2bit', '16bit', '32bit', 'iquv', 'ascending'].map((name) => [
    name,
    [`made_${name}.fits`],
    { dm: 100 },
    1e-5,
    [0, 982],
  ]),
  ['dropped', ['made_dropped.fits'], { dm: 100, numout: 1280 }, 1e-5, [0, 1238]],
  ['parts', ['made_part1.fits', 'made_part2.fits'], { dm: 100 }, 1e-5, [0, 982, 1074, 2006]],
])('psrfits_%s', async ([name, files, options, tolerance, bounds], context) => {
  const expected = referenceFile(context, `expected/psrfits_${name}.dat`);
  const inputs = files.map((file) => referenceFile(context, file));
  const folder = scratchFolder();
  await prepdata(inputs, { ...CALL, ...options, out: join(folder, 'p') }, {});
  const valid = (path, [first, end, nextFirst = 0, nextEnd = 0]) => {
    const samples = readSamples(path);
    return [...samples.slice(first, end), ...samples.slice(nextFirst, nextEnd)];
  };
  expect(relativeError(valid(join(folder, 'p.dat'), bounds), valid(expected, bounds))).toBeLessThanOrEqual(
    tolerance,
  );

  const [ours, theirs] = [join(folder, 'p.inf'), expected.replace(/dat$/, 'inf')].map(readInf);
  const shared = (inf) => Object.entries(inf).filter(([label]) => !OWN_LINES.test(label));
  expect(shared(ours)).toEqual(shared(theirs));
  expect(Number(ours['Epoch of observation (MJD)'])).toBeCloseTo(
    Number(theirs['Epoch of observation (MJD)']),
    10,
  );

  const polarisations = options.polarisation && [options.polarisation];
  const { outputs } = await run(inputs, {
    ...options,
    dm: String(options.dm),
    polarisations,
    algorithm: 'direct',
    folder,
    threads: 1,
  });
  const recorded = name === 'dropped' ? [0, 342, 640, 1238] : bounds;
  const series = outputs.find((path) => path.endsWith('.dat'));
  expect(relativeError(valid(series, recorded), valid(expected, recorded))).toBeLessThanOrEqual(tolerance);
});

test('a file of four products with the scales of one is read, and one with no row is refused', async (context) => {
  const observation = await open(referenceFile(context, 'test_4pol.fits'));
  expect(observation).toMatchObject({ spectra: 200, layout: { sampleType: 'u8', channels: 512, ifs: 1 } });
  await expect(open(referenceFile(context, 'empty.fits'))).rejects.toThrow('not one whole row of data');
});
