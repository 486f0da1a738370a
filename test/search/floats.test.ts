import { expect, test } from 'vitest';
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
