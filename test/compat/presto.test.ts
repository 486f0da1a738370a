import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { prepdata, prepsubband } from '../../src/compat/presto.js';
import { scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import {
  countDifferences,
  mean,
  readInf,
  readSamples,
  writeNoise,
  writeSpectra,
} from '../support/series-files.js';
import { ASCENDING_MHZ, lowestFirst, PLAIN, seriesByFormula, subbandsByFormula } from './support.js';

function paths() {
  const folder = scratchFolder();
  return { folder, input: join(folder, 'obs.fil'), out: join(folder, 'out') };
}

function prepdataByFormula(values, dm, downsamp = 1) {
  return subbandsByFormula(lowestFirst(values), ASCENDING_MHZ, 0.001, { nsub: 1, subdm: dm, downsamp })[0]
    .sums;
}

test("prepsubband gives PRESTO's two stages, to the end of the data, for any -downsamp and either band order", async () => {
  const { input, out } = paths();
  const calls = fc.record({
    spectra: fc.integer({ min: 1500, max: 2500 }),
    ascending: fc.boolean(),
    nsub: fc.constantFrom(1, 2, 8, 16),
    downsamp: fc.constantFrom(1, 2, 3, 7, 22, 64),
    lodm: fc.nat(300),
    ignorechan: fc.constantFrom([], [0, 1], [5, 14, 15]),
  });
  await fc.assert(
    fc.asyncProperty(calls, async ({ spectra, ascending, ...call }) => {
      const written = writeNoise(input, spectra, ascending ? { fch1: 1200, foff: 20 } : {});
      await prepsubband([input], { ...PLAIN, ...call, out, dmstep: 20, numdms: 3 }, {});
      const values = ascending ? written : lowestFirst(written);
      const bands = subbandsByFormula(values, ASCENDING_MHZ, 0.001, { ...call, subdm: call.lodm + 20 });
      for (const dm of [call.lodm, call.lodm + 40]) {
        const sums = seriesByFormula(bands, dm, call.downsamp * 0.001);
        const expected = Float32Array.from(sums, (sum) => sum / call.downsamp);
        const samples = readSamples(`${out}_DM${dm}.00.dat`);
        expect(samples.slice(0, expected.length)).toEqual(expected);
        const padding = samples.slice(expected.length);
        expect(padding.every((sample) => sample === Math.fround(mean(expected)))).toBe(true);
      }
    }),
    { seed: 6, numRuns: 10 },
  );
});

test('prepdata adds samples up when it scrunches, and adds two IFs', async () => {
  const { input, out } = paths();
  const columns = writeNoise(input, 1000, { nifs: 2 });
  const total = columns.map((row) => row.slice(0, 16).map((value, c) => value + row[16 + c]));
  await prepdata([input], { ...PLAIN, out, dm: 100, downsamp: 4, numout: 224 }, {});
  expect([...readSamples(`${out}.dat`)]).toEqual(prepdataByFormula(total, 100, 4));

  await prepdata([input], { ...PLAIN, out, dm: 100, polarisation: 1, numout: 896 }, {});
  expect([...readSamples(`${out}.dat`)]).toEqual(
    prepdataByFormula(
      columns.map((row) => row.slice(16)),
      100,
    ),
  );
});

test('-zerodm takes its bandpass from the first 2400 spectra, however long the sweep', async () => {
  const { input, out } = paths();
  const values = writeNoise(input, 5000);
  await prepdata([input], { ...PLAIN, out, dm: 3000, zerodm: true, clip: 6 }, {});
  const bandpass = values[0].map((_, c) => mean(values.slice(0, 2400).map((row) => row[c])));
  const cleaned = values.map((row) =>
    row.map((value, c) => value - bandpass[c] * (mean(row) / mean(bandpass) - 1)),
  );
  const expected = prepdataByFormula(cleaned, 3000);
  expect(countDifferences(readSamples(`${out}.dat`), expected, expected.length, 1e-5)).toBe(0);
});

test.each([
  [{ offset: 123 }, 123],
  [{ start: 0.55 }, 2400],
])('%o skips spectra and moves the epoch', async (skip, spectra) => {
  const { input, out } = paths();
  const values = writeNoise(input, 6000);
  await prepdata([input], { ...PLAIN, ...skip, out, dm: 100, numout: 500 }, {});
  expect([...readSamples(`${out}.dat`)]).toEqual(prepdataByFormula(values.slice(spectra), 100).slice(0, 500));
  expect(Number(readInf(`${out}.inf`)['Epoch of observation (MJD)'])).toBeCloseTo(
    60300.25 + spectra / 86400e3,
    10,
  );
});

test('-numout stops the reading early, and changes no clipped or barycentred sample', async () => {
  const { input, out } = paths();
  const values = writeNoise(input, 30000, {}, 20);
  values[11000].fill(255);
  writeSpectra(input, values, { tstart: 60100.25 });
  const call = { ...PLAIN, out, dm: 100, clip: 6, bary: true };
  await prepdata([input], call, {});
  const whole = readSamples(`${out}.dat`);
  let spectraRead = 0;
  const onProgress = ({ spectraDone }) => {
    spectraRead = spectraDone;
  };
  await prepdata([input], { ...call, numout: 11500 }, { onProgress });
  expect(readSamples(`${out}.dat`)).toEqual(whole.slice(0, 11500));
  expect(spectraRead).toBe(12000);
  expect(Math.max(...whole)).toBeLessThan(300);
});

test('trials whose sweep outgrows the file are left out with a warning, and none is an error', async () => {
  const { folder, input, out } = paths();
  writeNoise(input, 300);
  const { log, warnings } = recordingLog();
  const call = { ...PLAIN, out, nsub: 16, numdms: 4, dmstep: 100 };
  expect(await prepsubband([input], { ...call, lodm: 100 }, { log })).toHaveLength(4);
  expect(warnings).toEqual([expect.stringMatching(/2 of the 4 fit, up to DM 200.00/)]);
  await expect(prepsubband([input], { ...call, lodm: 1e15, dmstep: 1e15 }, {})).rejects.toThrow(/too short/);
  expect(readdirSync(folder)).toHaveLength(5);
});

test('trials that -dmprec would give one name get more decimals', async () => {
  const { input, out } = paths();
  writeNoise(input, 100);
  const names = await prepsubband([input], { ...PLAIN, out, nsub: 4, lodm: 1, dmstep: 0.001, numdms: 2 }, {});
  expect(names).toEqual(['out_DM1.000.dat', 'out_DM1.000.inf', 'out_DM1.001.dat', 'out_DM1.001.inf']);
});

test('the .inf names the folder as it was typed, unless there is no room for it', async () => {
  const { folder, input, out } = paths();
  writeNoise(input, 100);
  const long = join(folder, 'x'.repeat(200), 'out');
  for (const [path, name] of [
    [out, out],
    [long, 'out'],
  ]) {
    await prepdata([input], { ...PLAIN, out: path, dm: 0 }, {});
    expect(readInf(`${path}.inf`)['Data file name without suffix']).toBe(name);
  }
});

test.each([
  [{ nsub: 5 }, /-nsub 5 does not divide the 16 channels/],
  [{ nsub: 1e12 }, /does not divide the 16 channels.*such as 16/],
  [{ ignorechan: [16] }, /-ignorechan: .* channels 0 to 15, and no 16/],
  [{ downsamp: 101 }, /-downsamp 101 is more than its 100 spectra/],
  [{ start: 0.5, offset: 1 }, /-start and -offset/],
  [{ dmstep: 0 }, /same DM/],
  [{ out: '' }, /names no file/],
])('%o is refused, and nothing is written', async (changes, message) => {
  const { folder, input, out } = paths();
  writeNoise(input, 100);
  const call = { ...PLAIN, out, nsub: 4, lodm: 0, dmstep: 1, numdms: 2, ...changes };
  await expect(async () => prepsubband([input], call, {})).rejects.toThrow(message);
  expect(readdirSync(folder)).toEqual(['obs.fil']);
});
