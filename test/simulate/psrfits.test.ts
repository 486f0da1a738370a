import { expect, test } from 'vitest';
import { simulatedPsrfits } from '../../src/simulate/psrfits.js';
import { simulatedFile } from '../../src/simulate/source.js';
import { readAll, saved } from '../input/support.js';

async function read(file) {
  const pieces = [];
  for await (const piece of file) pieces.push(piece);
  const bytes = Buffer.concat(pieces);
  expect(bytes.length).toBe(file.bytes);
  return readAll(saved(bytes));
}

test.each([1, 2, 4, 8, 16, 32])('%d-bit PSRFITS holds what the filterbank file does', async (bits) => {
  const simulation = {
    ...{ bits, channels: 5, fch1Mhz: 1400.1, foffMhz: -0.25, tsampSeconds: 64e-6, spectra: 2100, seed: 2 },
    ...{
      sourceName: "it's",
      startMjd: 60000.123,
      pointing: { telescope: 'GBT', raHours: 5.5, decDegrees: -0.5 },
    },
  };
  const [fits, fil] = [await read(simulatedPsrfits(simulation)), await read(simulatedFile(simulation))];
  expect(fits.samples).toEqual(fil.samples);
  expect(fits.warnings).toEqual([]);
  expect(fits.observation.header).toMatchObject(fil.observation.header);
});
