import { expect, test } from 'vitest';
import { openObservation } from '../../src/input/open.js';
import { Measurer } from '../../src/search/measure/measurer.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { saved } from '../input/support.js';
import { burst, SMALL, searchBytes, simulatedBytes } from './simulated.js';

test.each([
  { offset: 4e6, scale: 1, rfi: 'off' },
  { offset: 0, scale: 1e-25, rfi: 'auto' },
  { offset: 0, scale: 1e22, rfi: 'auto' },
])('the library finds a burst among extreme floats: %o', async ({ offset, scale, rfi }) => {
  const bytes = await simulatedBytes({ bits: 32, bursts: [burst(200, 2, 0.003, 20)] });
  for (let at = bytes.length - 4 * SMALL.spectra * SMALL.channels; at < bytes.length; at += 4)
    bytes.writeFloatLE(offset + scale * bytes.readFloatLE(at), at);
  const found = await searchBytes(bytes, { dm: '200', rfi });
  expect(found).toMatchObject([{ timeSeconds: expect.closeTo(2, 2) }]);
  expect(Math.abs(found[0].snr - 20)).toBeLessThan(3);
});

test('a pulse among floats and NaNs is measured alike whichever others share its reading, as in another shard', async () => {
  // The reading is cut into chunks of 16,384 of these spectra.
  const spectra = 24000;
  const bytes = await simulatedBytes({ bits: 32, spectra, bursts: [burst(200, 8.2, 0.04, 30)] });
  const count = spectra * SMALL.channels;
  for (let at = 0; at < count; at += 37) bytes.writeFloatLE(Number.NaN, bytes.length - 4 * (count - at));
  const observation = await openObservation(saved(bytes), {});
  const { frequenciesMhz, tsampSeconds } = observation;
  const setup = { frequenciesMhz, tsampSeconds, dmConstant: 1 / 0.000241, threshold: 7, mostShift: 600 };
  const pool = new WorkerPool(1);
  const input = { ...observation, open: observation.openWithNans };
  const measurer = new Measurer(input, { within: () => [] }, setup, pool);
  try {
    const pulseAt = (start) => ({ dm: 200, start, width: 96, lowMhz: 1248, highMhz: 1500 });
    const [alone] = await measurer.measure([pulseAt(16352)]);
    const shared = await measurer.measure([16352, 12500, 8500, 4500, 1000].map(pulseAt));
    expect(shared[0]).toEqual(alone);
    expect(Math.abs(alone.snr - 30)).toBeLessThan(3);
  } finally {
    measurer.close();
    await pool.close();
  }
});
