import { expect, test } from 'vitest';
import { AUTO, BLOCK, delayAt, during, largestSwing, noisy, snrOf } from './signals.js';
import { cleaned, dedispersed, range, seededGaussian } from './support.js';

const CHANNELS = 64;
const [ON, OFF] = [2100, 3900];

test.each([
  ['a third of the band', 'u8', 2, (c) => Number(during(c, 10, 31))],
  ['most of the band', 'f32', -1, (c) => Number(c > 20)],
  ['the whole band, unevenly', 'u8', 1, (c) => 1 + Math.sin(c / 5) / 2],
  ['half of the band of 2-bit data', 'u2', 0.4, (c) => Number(c < 32)],
])('a step in %s is taken off, and only its edges are flagged', async (_, type, height, spectrum) => {
  const result = await cleaned(
    noisy(
      type,
      CHANNELS,
      11 * BLOCK,
      (noise, t, c) => noise + (during(t, ON, OFF) ? height * spectrum(c) : 0),
    ),
    AUTO,
  );
  expect(Object.keys(result.kindFractions)).toEqual(['step']);
  // A segment is at most 32 spectra, and an edge near its end may be put in the next.
  for (const { first, end } of result.flags)
    expect([ON, OFF].some((edge) => during(edge, first - 8, end + 8) && end - first <= 32)).toBe(true);
  expect(largestSwing(dedispersed(result), 2000)).toBeLessThan(5);
});

test('a burst just after a step keeps its S/N', async () => {
  const delayOf = delayAt(300);
  const height = (t, c) => (t >= ON && c < 40 ? 2 : 0) + (during(t - delayOf(c), ON + 60, ON + 68) ? 2 : 0);
  const result = await cleaned(
    noisy('u8', CHANNELS, 8 * BLOCK, (noise, t, c) => noise + height(t, c)),
    AUTO,
  );
  expect(
    Math.abs(snrOf(dedispersed(result, delayOf), ON + 60, 8, 2000) - 2 * Math.sqrt(8 * CHANNELS)),
  ).toBeLessThan(3);
});

test('neither a random walk of the band nor a swell in some channels is a step', async () => {
  const gaussian = seededGaussian(2);
  let level = 0;
  const walk = range(0, 24 * BLOCK).map(() => (level += 0.008 * gaussian()));
  const result = await cleaned(
    noisy(
      'f32',
      CHANNELS,
      walk.length,
      (noise, t, c) => noise + walk[t] + (c < 6 ? 2 * Math.sin(t / 350) : 0),
    ),
    AUTO,
  );
  expect(result.kindFractions.step).toBeUndefined();
});

test('a swell in a third of the band is taken off', async () => {
  const height = 0.6;
  const swell = (t, c) => (c < 22 ? height * Math.exp(-(((t - 3000) / 700) ** 2)) : 0);
  const result = await cleaned(
    noisy('u8', CHANNELS, 11 * BLOCK, (noise, t, c) => noise + swell(t, c)),
    AUTO,
  );
  expect(result.maskedFraction).toBeLessThan(0.01);
  const part = { ...result, layout: { channels: 22 } };
  // A boxcar of 200 spectra has this S/N at its peak.
  const snr = height * Math.sqrt(200 * 22);
  expect(largestSwing(dedispersed(part), 1500)).toBeLessThan(snr / 5);
});

test('the edges of a noise diode leave no pulse', async () => {
  const result = await cleaned(
    noisy('f32', CHANNELS, 9 * BLOCK, (noise, t) => noise + (t % 560 < 280 ? 0 : 1.5)),
    AUTO,
  );
  expect(result.maskedFraction).toBeLessThan(0.02);
  // Noise gives a boxcar of 4 spectra 5σ × √(4 × channels) about 4 × 40 × channels.
  const series = dedispersed(result);
  const sums = range(0, series.length - 4).map(
    (t) => series[t] + series[t + 1] + series[t + 2] + series[t + 3],
  );
  expect(
    Math.max(...sums.map((sum) => Math.abs(sum - 160 * CHANNELS))) / (5 * Math.sqrt(4 * CHANNELS)),
  ).toBeLessThan(5);
});
