import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { prepdata, prepsubband } from '../../src/compat/presto.js';
import { psrfits, relativeError } from '../input/psrfits-support.js';
import { filterbank, saved, sequence } from '../input/support.js';
import { fixture, scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';
import { readInf, readSamples } from '../support/series-files.js';

const CALL = { dm: 0, downsamp: 1, offset: 0, start: 0, clip: 0, zerodm: false, bary: false, threads: 1 };
const SUBBANDS = { lodm: 0, dmstep: 1, numdms: 1, nsub: 1, dmprec: 2 };
/** Two channels that are 2 samples apart at DM 1. */
const BAND = { nchans: 2, fch1: 1000, foff: -180 };

async function prepared(input, options) {
  const out = join(scratchFolder(), 'out');
  const { log, warnings } = recordingLog();
  await prepdata([input], { ...CALL, ...options, out }, { log });
  const samples = options.shorts ? readSamples(`${out}.sdat`, Int16Array) : readSamples(`${out}.dat`);
  return { out, samples: [...samples], inf: readInf(`${out}.inf`), warnings };
}

test("PSRFITS gives its own .inf, and PRESTO's zeros for a dropped row, which counts as time", async () => {
  const made = psrfits({
    channels: 1,
    rows: [0, 2],
    primary: { BACKEND: 'GUPPI', OBSERVER: 'AB', BMIN: 0.1 },
  });
  const { samples, inf } = await prepared(saved(made.bytes), { weights: false, numout: 24 });
  const values = made.valuesOf([0], { weights: false });
  expect(relativeError(samples, values.toSpliced(8, 0, ...Array(8).fill(0)))).toBeLessThan(1e-6);
  expect(inf).toMatchObject({
    'Instrument used': 'GUPPI',
    'Data observed by': 'AB',
    'Beam diameter (arcsec)': '360',
  });
  expect(inf.pairs.flat()).toEqual([0, 7, 16, 23]);
});

test('simulated PSRFITS gives the samples that PRESTO made of it', async () => {
  const { samples } = await prepared(fixture('peers/small.fits'), { dm: 100 });
  // The sweep takes 77 samples.
  expect(samples.slice(0, -77)).toEqual([...readSamples(fixture('peers/small_prepdata.dat'))].slice(0, -77));
});

test('-invert delays the other channel, except where PRESTO passes over it', async () => {
  const values = [1, 10, 2, 20, 3, 30, 4, 40];
  const options = { dm: 1, invert: true, numout: 2 };
  expect((await prepared(saved(filterbank(BAND, values)), options)).samples).toEqual([13, 24]);
  const falling = psrfits({
    channels: 2,
    rowSpectra: 4,
    rows: [0],
    frequencies: [1000, 820],
    isScaled: false,
    change: (row) => ({ ...row, samples: values }),
  });
  const { samples, warnings } = await prepared(saved(falling.bytes), options);
  expect([samples, warnings]).toEqual([[31, 42], [expect.stringContaining('-invert has no effect')]]);
});

test('-shorts takes the whole part of the mean off, and prepdata reads that back, or a .dat', async () => {
  const input = saved(filterbank({ nchans: 1, nbits: 32 }, [1000.5, 990, 1020.75, 1000]));
  const shorts = await prepared(input, { shorts: true, dm: 30 });
  expect(shorts.samples).toEqual([-1, -12, 18, -2]);
  expect(readdirSync(join(shorts.out, '..'))).toEqual(['out.inf', 'out.sdat']);
  const again = await prepared(`${shorts.out}.sdat`, { downsamp: 2, clip: 0.1 });
  expect([again.samples, again.inf['Dispersion measure (cm-3 pc)']]).toEqual([[-13, 16], '30']);
  const padded = await prepared(input, { numout: 6 });
  const cut = await prepared(`${padded.out}.dat`, { offset: 2 });
  expect([cut.samples, cut.inf.pairs.flat()]).toEqual([
    [1020.75, 1000, 1002.8125, 1002.8125],
    [0, 1, 3, 3],
  ]);
});

test('-shorts moves its offset to keep a pulse, and refuses a range that is far too wide', async () => {
  const pulse = (height) => saved(filterbank({ nchans: 1, nbits: 32 }, [0, 0, 0, height]));
  expect((await prepared(pulse(60000), { shorts: true })).samples).toEqual([-27233, -27233, -27233, 32767]);
  await expect(prepared(pulse(1e5), { shorts: true })).rejects.toThrow('leave out -shorts');
});

test('a filterbank file that is named .dat is still read as one', async () => {
  expect((await prepared(saved(filterbank(BAND, [1, 2, 3, 4]), 'raw.dat'), {})).samples).toEqual([3, 7]);
});

test("-runavg takes each block's mean off a sub-band", async () => {
  const out = join(scratchFolder(), 'out');
  const input = saved(
    filterbank(
      { nchans: 1 },
      sequence(1030, (at) => (at < 1024 ? 10 : 50) + 2 * (at % 2)),
    ),
  );
  await prepsubband([input], { ...CALL, ...SUBBANDS, sub: true, out }, {});
  await prepsubband([`${out}_DM0.00.sub0`], { ...CALL, ...SUBBANDS, runavg: true, numout: 1030, out }, {});
  expect([...readSamples(`${out}_DM0.00.dat`)]).toEqual(sequence(1030, (at) => 2 * (at % 2) - 1));
});
