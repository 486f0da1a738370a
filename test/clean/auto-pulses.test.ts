import { describe, expect, test } from 'vitest';
import { runs } from '../support/long.js';
import {
  AUTO,
  BLOCK,
  delayAt,
  during,
  hum,
  largestBump,
  largestSwing,
  maskedChannels,
  noisy,
  snrOf,
} from './signals.js';
import { cleaned, dedispersed, range, sumOf } from './support.js';

describe.each(runs(['u2', 'f32'], ['u1', 'u2', 'u8', 'f32']))('many channels of %s', (type) => {
  test('a mask that comes and goes in a quarter of the band makes no step at any DM', async () => {
    const observation = noisy(type, 128, 14 * BLOCK, (noise, t, channel) =>
      during(channel, 40, 72) && during(t, 6 * BLOCK + 40, 10 * BLOCK - 40) ? noise + hum(t) + 1 : noise,
    );
    const result = await cleaned(observation, AUTO);
    expect(maskedChannels(result)).toEqual(range(40, 72));
    expect(largestSwing(dedispersed(observation), 2000)).toBeGreaterThan(5);
    for (const slope of [0, 1, 7])
      expect(
        largestSwing(
          dedispersed(result, (channel) => slope * channel),
          2000,
        ),
      ).toBeLessThan(5);
  });

  test.each([16, 200])('a burst of S/N 1000, %i samples wide, is not masked or flattened', async (width) => {
    const [channels, first] = [64, 6 * BLOCK - 100];
    const delayOf = delayAt(2300);
    const observation = noisy(type, channels, 9 * BLOCK, (noise, t, channel) =>
      during(t - delayOf(channel), first, first + width) ? noise + 1000 / Math.sqrt(channels * width) : noise,
    );
    const result = await cleaned(observation, AUTO);
    expect(result.maskedFraction).toBe(0);
    const [before, after] = [observation, result].map((data) =>
      snrOf(dedispersed(data, delayOf), first, width, 2000),
    );
    expect(after / before).toBeGreaterThan(0.97);
  });
});

test.each(runs(['u8'], ['u8', 'f32']))(
  'under a drift of %s, a mask or a jump in one channel leaves no pulse',
  async (type) => {
    const observation = noisy(type, 256, 20 * BLOCK, (noise, t, channel) => {
      const interference = channel < 80 && during(t, 7 * BLOCK, 11 * BLOCK) ? hum(t) : 0;
      return noise + t / BLOCK / 8 + interference + (channel === 99 && t > 14.5 * BLOCK ? 12 : 0);
    });
    const result = await cleaned(observation, AUTO);
    expect(maskedChannels(result)).toEqual([...range(0, 80), 99]);
    // The baseline takes up to two blocks to follow.
    expect(result.channelMaskedFractions[99]).toBeLessThanOrEqual(2 / 20);
    expect(largestBump(dedispersed(result), 16 * 5)).toBeLessThan(5);
  },
);

test.each([0.8, -30])('a step of the whole band by %fσ leaves no pulse', async (size) => {
  const result = await cleaned(
    noisy('f32', 64, 14 * BLOCK, (noise, t) => noise + (t >= 6.4 * BLOCK ? size : 0)),
    AUTO,
  );
  expect(result.maskedFraction).toBeLessThan(3 / 14);
  expect(largestBump(dedispersed(result), 8 * 5)).toBeLessThan(5);
});

test('the baselines take under 2 % off a faint pulse of the greatest width', async () => {
  const [first, width] = [8 * BLOCK + 100, 200];
  const withPulse = (size) =>
    noisy('f32', 64, 14 * BLOCK, (noise, t) => noise + (during(t, first, first + width) ? size : 0));
  const fluenceOf = async (size) =>
    sumOf(dedispersed(await cleaned(withPulse(size), AUTO)).subarray(first, first + width));
  expect(((await fluenceOf(0.1)) - (await fluenceOf(0))) / (5 * 0.1 * 64 * width)).toBeGreaterThan(0.98);
});

test('a broadband spike is flagged, and leaves a trace of S/N 10 for the search to label', async () => {
  const observation = noisy('u8', 64, 8 * BLOCK, (noise, t) => (t === 3000 ? noise + 12 : noise));
  const result = await cleaned(observation, AUTO);
  expect(result.flags).toEqual([
    { first: 3000, end: 3001, firstChannel: 0, endChannel: 64, kind: 'broadband' },
  ]);
  expect(snrOf(dedispersed(result), 3000, 1, 2000)).toBeCloseTo(10, 0);
});

test.each([0, -12])('a burst that crosses a gap at %iσ keeps all its other samples', async (gap) => {
  const [first, end] = [4.5 * BLOCK, 5.25 * BLOCK];
  const delayOf = delayAt(2300);
  const observation = noisy('u8', 64, 12 * BLOCK, (noise, t, channel) => {
    if (during(t, first, end)) return gap;
    return during(t - delayOf(channel), first - 192, first - 180) ? noise + 3 : noise;
  });
  const result = await cleaned(observation, AUTO);
  expect(result.maskedFraction).toBeCloseTo((end - first) / (12 * BLOCK), 4);
  // Half of the channels hold it outside the gap.
  const snr = (3 * 32 * 12) / Math.sqrt(64 * 12);
  expect(Math.abs(snrOf(dedispersed(result, delayOf), first - 192, 12, 1400) - snr)).toBeLessThan(3);
});

test('channels that die together, even most of the band, leave no step', async () => {
  const observation = noisy('u8', 64, 14 * BLOCK, (noise, t, channel) =>
    channel > 10 && during(t, 5.1 * BLOCK, 8.9 * BLOCK) ? -1000 : noise,
  );
  const result = await cleaned(observation, AUTO);
  expect(maskedChannels(result)).toEqual(expect.arrayContaining(range(11, 64)));
  expect(result.maskedFraction).toBeCloseTo((53 / 64) * (3.8 / 14), 3);
  expect(largestSwing(dedispersed(result), 2000)).toBeLessThan(5);
});

test('a pulse as wide as widestPulseSeconds is kept, even in a few channels', async () => {
  const observation = noisy(
    'f32',
    32,
    40 * BLOCK,
    (noise, t, channel) => {
      const phase = (t - 14 * BLOCK - 300 * channel) / (4 * BLOCK);
      return channel < 8 && during(phase, 0, 1) ? noise + 3 * Math.sin(Math.PI * phase) ** 2 : noise;
    },
    { frequenciesMhz: Float64Array.from({ length: 32 }, (_, channel) => 400 - channel) },
  );
  expect(maskedChannels(await cleaned(observation, AUTO))).toEqual(range(0, 8));
  expect(maskedChannels(await cleaned(observation, { ...AUTO, widestPulseSeconds: 1 }))).toEqual([]);
});

test.each([
  ['a flash in the whole band', (noise) => noise + 1, 0, 128],
  ['a flash that it crosses from corner to corner', (noise) => noise + 1.5, 40, 88],
  ['a dip', (noise) => noise - 1, 0, 128],
  ['a burst of noise', (noise) => 1.8 * noise, 0, 128],
])('a burst survives under %s, which is flagged', async (_, spoil, low, high) => {
  const delayOf = delayAt(400);
  const [first, width, height] = [4 * BLOCK, 3, 10];
  const [from, to] = [first + delayOf(40), first + delayOf(88)];
  const result = await cleaned(
    noisy(
      'u8',
      128,
      9 * BLOCK,
      (noise, t, channel) =>
        (during(t, from, to) && during(channel, low, high) ? spoil(noise) : noise) +
        (during(channel, 36, 92) && during(t - delayOf(channel), first, first + width) ? height : 0),
    ),
    AUTO,
  );
  // The opening is some six widths long.
  expect(result.maskedFraction).toBeGreaterThan(((to - from) * (high - low)) / 3 / (128 * 9 * BLOCK));
  const snr = (height * 56 * width) / Math.sqrt(128 * width);
  expect(snrOf(dedispersed(result, delayOf), first, width, 1500) / snr).toBeGreaterThan(0.85);
});
