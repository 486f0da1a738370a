import { expect, test } from 'vitest';
import { barycentricDelay } from '../../src/bary/ephemeris.js';
import { SITES } from '../../src/bary/position.js';
import { ttMinusUtcSeconds } from '../../src/leap-seconds.js';

// UTC, hours of RA, degrees of declination and telescope; then TDB − UTC in s and v/c, from PRESTO with ERFA.
test.each([
  [50900.25, 5.5, 22, 'Arecibo', -59.288226, 9.800792e-5],
  [53735.9, 8.5, -45, 'Parkes', 213.944316, -3.768941e-5],
  [53736.1, 8.5, -45, 'Parkes', 215.597813, -3.814254e-5],
  [57000.5, 18, -23, 'GBT', -411.433783, 2.069551e-5],
  [58849.75, 3.5, 54.5, 'CHIME', 399.809456, 4.878224e-5],
  [60300.6, 12, -0.5, 'MeerKAT', 72.639976, -1.002212e-4],
  [62400.3, 20, 89, 'Effelsberg', 67.466881, -3.798212e-5],
])(
  'the delay and velocity at MJD %d agree with ERFA',
  (mjd, hours, degrees, telescope, seconds, velocity) => {
    const source = { raRadians: (hours * Math.PI) / 12, decRadians: (degrees * Math.PI) / 180 };
    const delayAfter = barycentricDelay(source, SITES.get(telescope), mjd, 3600);
    expect(Math.abs(delayAfter(0) - seconds)).toBeLessThan(0.0003);
    expect(Math.abs((delayAfter(-60) - delayAfter(60)) / 120 - velocity)).toBeLessThan(3e-10);
  },
);

test('TT − UTC steps at the midnight that begins 2017', () => {
  expect(ttMinusUtcSeconds(57753.99999)).toBeCloseTo(68.184, 9);
  expect(ttMinusUtcSeconds(57754)).toBeCloseTo(69.184, 9);
});
