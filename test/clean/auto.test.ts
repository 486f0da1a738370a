import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createCleaner } from '../../src/clean/cleaner.js';
import { silentLog } from '../../src/log.js';
import { runs } from '../support/long.js';
import { layoutOf } from '../support/series.js';
import {
  AUTO,
  BLOCK,
  columnOf,
  during,
  hum,
  LEVELS,
  largestSwing,
  maskedChannels,
  noisy,
  QUICK_TYPES,
  TYPES,
} from './signals.js';
import {
  cleaned,
  dedispersed,
  digitised,
  meanOf,
  observationOf,
  range,
  seededGaussian,
  testPool,
  varianceOf,
} from './support.js';

describe.each(QUICK_TYPES)('%s samples', (type) => {
  test('noise is not masked, and comes out as narrow integers', async () => {
    const observation = noisy(type, 40, 12 * BLOCK + 100);
    const result = await cleaned(observation, AUTO);
    expect(result.layout.sampleType).toBe('u8');
    expect(result.spectra).toBe(observation.spectra);
    expect(result.maskedFraction).toBe(0);
    // The loss of S/N is one less the correlation of the two series.
    const [before, after] = [dedispersed(observation), dedispersed(result)];
    const both = before.map((value, t) => value + after[t]);
    const covariance = (varianceOf(both) - varianceOf(before) - varianceOf(after)) / 2;
    expect(covariance / Math.sqrt(varianceOf(before) * varianceOf(after))).toBeGreaterThan(0.99);
    for (const channel of [0, 17, 39]) {
      const mean = meanOf(columnOf(observation, channel, 0, observation.spectra));
      expect((result.bandpass[channel] - mean) / LEVELS[type][1]).toBeCloseTo(0, 2);
    }
  });

  test('hum and dead channels are masked for as long as they last', async () => {
    const observation = noisy(type, 48, 16 * BLOCK, (noise, t, channel) => {
      if (channel === 3) return -1000;
      return noise + (channel === 9 || (channel === 47 && during(t, 5 * BLOCK, 9 * BLOCK)) ? hum(t) : 0);
    });
    const result = await cleaned(observation, AUTO);
    expect(maskedChannels(result)).toEqual([3, 9, 47]);
    expect([3, 9, 47].map((channel) => result.channelMaskedFractions[channel])).toEqual([1, 1, 0.25]);
    expect(result.maskedFraction).toBe(2.25 / 48);

    expect(varianceOf(columnOf(result, 9, 6 * BLOCK, 7 * BLOCK))).toBe(0);
    expect(varianceOf(columnOf(result, 47, 9 * BLOCK, 10 * BLOCK))).toBeGreaterThan(0.2);
  });

  test.each([-1000, 1000])('a stretch that is stuck at %iσ becomes the usual level', async (stuck) => {
    const [first, end] = [4 * BLOCK + 77, 13 * BLOCK - 5];
    const observation = noisy(type, 32, 18 * BLOCK, (noise, t) => (during(t, first, end) ? stuck : noise));
    const series = dedispersed(await cleaned(observation, AUTO));
    expect(varianceOf(series.subarray(first, end))).toBeCloseTo(0, 9);
    expect(largestSwing(series, 2000)).toBeLessThan(5);
  });

  test('zeros give a constant', async () => {
    const result = await cleaned(
      observationOf(layoutOf(type, 9), 4 * BLOCK + 9, () => 0),
      AUTO,
    );
    const series = dedispersed(result);
    expect(result.maskedFraction).toBe(1);
    expect(series.every((value) => value === series[0] && Number.isFinite(value))).toBe(true);
  });
});

test.each(['u8', 'f32'])('%s channels of unequal gain get equal weight and no mask', async (type) => {
  const gainOf = (channel) => 0.3 * 10 ** ((channel * 0.618) % 1);
  const result = await cleaned(
    noisy(type, 64, 8 * BLOCK, (noise, _, channel) => noise * gainOf(channel)),
    AUTO,
  );
  expect(result.maskedFraction).toBe(0);
  const [level, sigma] = [40, 5];
  for (let channel = 0; channel < 64; channel++) {
    const column = columnOf(result, channel, 0, result.spectra);
    expect(Math.sqrt(varianceOf(column)) / sigma).toBeCloseTo(1, 1);
    expect((meanOf(column) - level) / sigma).toBeCloseTo(0, 1);
  }
});

test('a noisy stretch is masked with its partly noisy ends, on a steep bandpass', async () => {
  const observation = noisy('f32', 64, 16 * BLOCK, (noise, t, channel) => {
    const isNoisy = channel === 20 && during(t, 4.5 * BLOCK, 9.5 * BLOCK);
    return noise * 10 ** (channel / 64) * (isNoisy ? 4 : 1);
  });
  const result = await cleaned(observation, AUTO);
  expect(maskedChannels(result)).toEqual([20]);
  expect(result.channelMaskedFractions[20]).toBe(6 / 16);
});

test.each(['u2', 'u8', 'f32'])('constant stretches of %s stay constant in every channel', async (type) => {
  const stretches = [
    [0, 1500],
    [3000, 3040],
    [4000, 4300],
  ];
  const observation = noisy(type, 40, 12 * BLOCK, (noise, t, channel) => {
    if (stretches.some(([first, end]) => during(t, first, end))) return 0.1 * (channel % 3);
    return noise + (channel === 7 ? hum(t) : 0);
  });
  const result = await cleaned(observation, AUTO);
  for (const [first, end] of stretches)
    for (const channel of range(0, 40)) expect(new Set(columnOf(result, channel, first, end)).size).toBe(1);
});

test('zero-DM after it takes out a spike without spreading a bad channel', async () => {
  const observation = noisy('u8', 32, 8 * BLOCK, (noise, t, channel) => {
    return noise + (channel === 9 ? 4 * hum(t) : 0) + (t === 3000 ? 10 : 0);
  });
  const result = await cleaned(observation, { ...AUTO, zeroDm: 'weighted' });
  const column = columnOf(result, 0, 0, result.spectra);
  expect(Math.abs(column[3000] - 40)).toBeLessThan(4 * 5);
  const withHum =
    meanOf(column.map((value, t) => value * hum(t))) / meanOf(column.map((_, t) => hum(t) ** 2));
  // Spread over the band, it would be −4 × 5 / 32.
  expect(Math.abs(withHum)).toBeLessThan(0.15);
});

test('the result does not depend on the reads, the threads or being a stream, for any shape and length', async () => {
  const shapes = fc.record({
    type: fc.constantFrom(...TYPES),
    channels: fc.integer({ min: 1, max: 37 }),
    spectra: fc.oneof(fc.nat(300), fc.nat(9 * BLOCK), fc.constant(7 * BLOCK)),
    seekable: fc.boolean(),
    threads: fc.constantFrom(1, 64),
    readSizes: fc.array(fc.integer({ min: 1, max: 1500 }), { minLength: 1, maxLength: 4 }),
  });
  await fc.assert(
    fc.asyncProperty(shapes, async ({ type, channels, spectra, readSizes, seekable, threads }) => {
      const observation = noisy(
        type,
        channels,
        spectra,
        (noise, t, channel) =>
          noise + (channel === 2 ? hum(t) : 0) + (t % 700 < 3 ? 6 : 0) + Math.sin(t / 200) / 2,
      );
      const whole = await cleaned(observation, AUTO, [spectra + 1]);
      expect(whole.spectra).toBe(spectra);
      expect(dedispersed(whole).every(Number.isFinite)).toBe(true);
      const other = await cleaned({ ...observation, seekable }, { ...AUTO, threads }, readSizes);
      expect(other.bytes.equals(whole.bytes)).toBe(true);
      expect(other.flags).toEqual(whole.flags);
    }),
    { seed: 4, numRuns: runs(12, 120) },
  );
});

test('a spectrum comes out once delaySpectra more have arrived', async () => {
  const observation = noisy('u2', 8, 20 * BLOCK, undefined, { seekable: false });
  const cleaner = await createCleaner(observation, AUTO, silentLog);
  const input = await observation.open();
  let arrived = 0;
  const read = async (target) => {
    const count = await input.read(target);
    arrived += count;
    return count;
  };
  const source = cleaner.clean({ ...input, spectra: undefined, read }, testPool());
  expect(cleaner.delaySpectra).toBe(4 * BLOCK);
  for (let out = 0; await source.read(new Uint8Array(4 * 64)); out += 64)
    if (arrived - out > cleaner.delaySpectra) expect.fail(`spectrum ${out} waited for ${arrived}`);
  expect(arrived).toBe(20 * BLOCK);
});

test('two IFs are summed first', async () => {
  const gaussian = seededGaussian(5);
  const layout = { sampleType: 'u8', channels: 16, ifs: 4, summedIfs: [0, 1] };
  const valueAt = (t, column) =>
    digitised('u8', 100 + 8 * (gaussian() + ([18, 40].includes(column) ? hum(t) : 0)));
  const result = await cleaned(observationOf(layout, 6 * BLOCK, valueAt), AUTO);
  expect(result.layout).toEqual(layoutOf('u8', 16));
  expect(maskedChannels(result)).toEqual([2]);
});
