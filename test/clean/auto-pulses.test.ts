import { describe, expect, test } from 'vitest';
import {
  AUTO,
  BLOCK,
  during,
  hum,
  LEVELS,
  largestBump,
  largestSwing,
  maskedChannels,
  noisy,
  snrOf,
} from './signals.js';
import { cleaned, dedispersed, range, sumOf } from './support.js';

describe.each(['u1', 'u2', 'u8', 'f32'])('many channels of %s', (type) => {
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
    const delayOf = (channel) => 12 * channel;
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

test.each([
  ['u8', 5],
  ['f32', 1],
])('under a drift of %s, a mask or a jump in one channel leaves no pulse', async (type, sigma) => {
  const observation = noisy(type, 256, 20 * BLOCK, (noise, t, channel) => {
    const interference = channel < 80 && during(t, 7 * BLOCK, 11 * BLOCK) ? hum(t) : 0;
    return noise + t / BLOCK / 8 + interference + (channel === 99 && t > 14.5 * BLOCK ? 12 : 0);
  });
  const result = await cleaned(observation, AUTO);
  expect(maskedChannels(result)).toEqual([...range(0, 80), 99]);
  // Just the block that holds the jump.
  expect(result.channelMaskedFractions[99]).toBe(1 / 20);
  expect(largestBump(dedispersed(result), 16 * sigma)).toBeLessThan(5);
});

test('a step of the whole band stays a step, and a great one is cut out', async () => {
  const stepped = (size) => noisy('f32', 64, 14 * BLOCK, (noise, t) => noise + (t >= 6.4 * BLOCK ? size : 0));
  const observation = stepped(0.8);
  const [before, after] = [dedispersed(observation), dedispersed(await cleaned(observation, AUTO))];
  expect(
    largestBump(
      after.map((value, t) => value - before[t] / LEVELS.f32[1]),
      8,
    ),
  ).toBeLessThan(1);
  const result = await cleaned(stepped(-30), AUTO);
  expect(result.maskedFraction).toBeCloseTo(3 / 14, 9);
  expect(largestBump(dedispersed(result), 8)).toBeLessThan(5);
});

test('the baselines take under 2 % off a faint pulse of the greatest width', async () => {
  const [first, width] = [8 * BLOCK + 100, 200];
  const withPulse = (size) =>
    noisy('f32', 64, 14 * BLOCK, (noise, t) => noise + (during(t, first, first + width) ? size : 0));
  const fluenceOf = async (size) =>
    sumOf(dedispersed(await cleaned(withPulse(size), AUTO)).subarray(first, first + width));
  expect(((await fluenceOf(0.1)) - (await fluenceOf(0))) / (0.1 * 64 * width)).toBeGreaterThan(0.98);
});

test('a broadband spike is left for the search to label', async () => {
  const observation = noisy('u8', 64, 8 * BLOCK, (noise, t) => (t === 3000 ? noise + 12 : noise));
  const result = await cleaned(observation, AUTO);
  expect(result.maskedFraction).toBe(0);
  expect(snrOf(dedispersed(result), 3000, 1, 2000) / (12 * 8)).toBeCloseTo(1, 1);
});

test.each([0, -12])('bursts right next to a gap at %iσ are kept', async (gap) => {
  const [first, end] = [4.5 * BLOCK, 8.25 * BLOCK];
  const observation = noisy('u8', 64, 12 * BLOCK, (noise, t) => {
    if (during(t, first, end)) return gap;
    return t === first - 1 || t === end ? noise + 5 : noise;
  });
  const result = await cleaned(observation, AUTO);
  expect(result.maskedFraction).toBeCloseTo((end - first) / (12 * BLOCK), 9);
  for (const t of [first - 1, end])
    expect(Math.abs(snrOf(dedispersed(result), t, 1, 2000) - 40)).toBeLessThan(4);
});

test('channels that die together, even most of the band, leave no step', async () => {
  const observation = noisy('u8', 64, 14 * BLOCK, (noise, t, channel) =>
    channel > 10 && during(t, 5.1 * BLOCK, 8.9 * BLOCK) ? -1000 : noise,
  );
  const result = await cleaned(observation, AUTO);
  expect(maskedChannels(result)).toEqual(range(11, 64));
  expect(largestSwing(dedispersed(result), 2000)).toBeLessThan(5);
});

test('a pulse as wide as widestPulseSeconds is kept, even in a few channels', async () => {
  const observation = noisy('f32', 32, 30 * BLOCK, (noise, t, channel) =>
    channel < 4 && during(t, 12 * BLOCK, 16 * BLOCK)
      ? noise + 5 * Math.sin((Math.PI * t) / (4 * BLOCK)) ** 2
      : noise,
  );
  expect(maskedChannels(await cleaned(observation, AUTO))).toEqual([0, 1, 2, 3]);
  expect(maskedChannels(await cleaned(observation, { ...AUTO, widestPulseSeconds: 1 }))).toEqual([]);
});
