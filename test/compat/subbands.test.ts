import { rmSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { prepsubband } from '../../src/compat/presto.js';
import { openSeries } from '../../src/compat/series-input.js';
import { subbandName, subbandSet } from '../../src/compat/subband-files.js';
import { scratchFolder } from '../support/cli.js';
import { comparableInf, readInf, readSamples, writeNoise, writeSpectra } from '../support/series-files.js';
import { ASCENDING_MHZ, lowestFirst, PLAIN, subbandsByFormula } from './support.js';

async function writeSubbands(changes = {}) {
  const folder = scratchFolder();
  const [input, out] = [join(folder, 'obs.fil'), join(folder, 'obs')];
  const values = writeNoise(input, 20000);
  const call = { ...PLAIN, out, sub: true, subdm: 100, nsub: 4, ...changes };
  const names = await prepsubband([input], call, {});
  return { folder, input, values, call, names, files: names.slice(0, -1).map((name) => join(folder, name)) };
}

test('names have as many digits as the last sub-band needs', () => {
  expect([1, 10, 11, 100, 128].map((bands) => subbandName('a.sub', 0, bands)).join(' ')).toBe(
    'a.sub0 a.sub0 a.sub00 a.sub00 a.sub000',
  );
});

test('-sub writes rounded means as 16-bit integers, and zeros for a sub-band that is ignored', async () => {
  const { folder, values, call, names, files } = await writeSubbands({
    downsamp: 2,
    ignorechan: [8, 9, 10, 11],
    bary: true,
  });
  expect(names).toEqual([0, 1, 2, 3, '.inf'].map((ending) => `obs_DM100.00.sub${ending}`));
  const bands = subbandsByFormula(lowestFirst(values), ASCENDING_MHZ, 0.001, call);
  const length = bands[0].sums.length;
  for (const [band, { sums }] of bands.entries()) {
    expect(readSamples(files[band], Int16Array)).toEqual(
      Int16Array.from(sums.slice(0, length), (sum) => sum / 2 + 0.5),
    );
  }
  expect(readInf(join(folder, names[4]))).toMatchObject({
    'Barycentered?           (1 yes, 0 no)': '0',
    'Number of bins in the time series': String(length),
    'Width of each time series bin (sec)': '0.002',
    'Dispersion measure (cm-3 pc)': '100',
    'Number of channels': '16',
  });
});

test('two steps give the barycentred series and .inf of one step, whatever the order of the files', async () => {
  const { folder, input, files } = await writeSubbands();
  const out = join(folder, 'series');
  const call = {
    ...PLAIN,
    out,
    lodm: 90,
    dmstep: 10,
    numdms: 3,
    nsub: 4,
    downsamp: 2,
    numout: 9000,
    bary: true,
  };
  const outputs = () => [readSamples(`${out}_DM110.00.dat`), comparableInf(`${out}_DM110.00.inf`)];
  await prepsubband([input], call, {});
  const oneStep = outputs();
  await prepsubband(files.toReversed(), { ...call, nsub: 32 }, {});
  expect(outputs()).toEqual(oneStep);
});

test('a set that is incomplete, mixed or cut is refused', async () => {
  const { folder, files } = await writeSubbands({ numout: 100 });
  const opening = (paths) =>
    expect((async () => openSeries({ ...subbandSet(paths), type: Int16Array }, 0))()).rejects;
  await opening(files.slice(0, 2)).toThrow(/sub2 is not given/);
  await opening([files[0], files[3]]).toThrow(/sub1 is not given/);
  await opening([...files, files[1]]).toThrow(/sub1 repeats/);
  await opening([...files, join(folder, 'other.sub4')]).toThrow(/other.sub4: this is not a sub-band of/);
  truncateSync(files[3], 50);
  await opening(files).toThrow(/sub3: it has 50 bytes, but .* has 200/);
  rmSync(files[3]);
  await opening(files.slice(0, 3)).toThrow(/3 sub-bands do not divide its 16 channels/);
});

test('fewer sub-bands are not written over more, whose remains would join them', async () => {
  const { input, call } = await writeSubbands({ numout: 100 });
  await expect(prepsubband([input], { ...call, nsub: 2 }, {})).rejects.toThrow(/sub2 is left from a call/);
  expect(await prepsubband([input], call, {})).toHaveLength(5);
});

test('a sum past 16 bits is an error, and does not wrap round', async () => {
  const folder = scratchFolder();
  const input = join(folder, 'obs.fil');
  writeSpectra(input, Array(10).fill(Array(256).fill(200)), { nchans: 256, foff: -1 });
  const call = { ...PLAIN, out: join(folder, 'obs'), sub: true, nsub: 1, signed: false };
  await expect(prepsubband([input], call, {})).rejects.toThrow(/adds up to 51200/);
});
