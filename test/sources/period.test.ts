import { expect, test } from 'vitest';
import { findPeriod } from '../../src/sources/period.js';
import { runs } from '../support/long.js';
import { randomFrom } from './support.js';

const WIDTH = 0.004;
const periodOf = (times) =>
  findPeriod(
    times.toSorted((a, b) => a - b),
    WIDTH,
    2000,
  );

test('an RRAT seen in 6 of 2000 turns has its period, and not a fraction of it', () => {
  const { normal } = randomFrom(1);
  const found = periodOf([3, 210, 417, 530, 1201, 1999].map((turn) => turn * 1.3579 + 0.0005 * normal()));
  expect(found.members.length).toBe(6);
  expect(Math.abs(found.seconds - 1.3579)).toBeLessThan(4 * found.errorSeconds);
  expect(found.errorSeconds).toBeLessThan(1e-5);
});

test('three pulses are too few, however regular', () => {
  expect(periodOf([1, 2, 3])).toBeUndefined();
});

test('jitter of several widths and a third of unrelated pulses leave the period', () => {
  const { normal, uniform } = randomFrom(2);
  const pulses = Array.from({ length: 40 }, () => Math.floor(400 * uniform()) * 0.9 + 0.015 * normal());
  const others = Array.from({ length: 20 }, () => 360 * uniform());
  expect(periodOf([...pulses, ...others]).seconds).toBeCloseTo(0.9, 3);
});

test('a weak interpulse does not halve the period', () => {
  const turns = [...Array(200).keys()];
  const found = periodOf([...turns, ...turns.filter((turn) => turn % 3 === 0).map((turn) => turn + 0.5)]);
  expect(found.seconds).toBeCloseTo(1, 6);
});

test('the phase is kept through a day of Doppler shift', () => {
  const times = Array.from({ length: 8000 }, (_, at) => 3 * 3.3 * at).map(
    (t) => t + 0.021 * Math.sin(t / 13713) + 1e-11 * t * t,
  );
  const found = periodOf(times);
  expect(found.members.length).toBe(8000);
  expect(found.seconds).toBeCloseTo(9.9, 4);
});

test.each([
  ['at random', ({ uniform }) => [60 * uniform()]],
  ['in clumps', ({ uniform }, at = 60 * uniform()) => [at, at + 0.05 * uniform(), at + 0.3 * uniform()]],
])('pulses that come %s have no period', (_, arrivals) => {
  const tries = runs(60, 1000);
  let found = 0;
  for (let seed = 0; seed < tries; seed++) {
    const random = randomFrom(seed);
    const times = Array.from({ length: 4 + (seed % 40) }, () => arrivals(random)).flat();
    if (periodOf(times)) found++;
  }
  // The bound on the chance is 1 in 1000.
  expect(found).toBeLessThanOrEqual(Math.floor(tries / 300));
});
