import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { createCleaner } from '../../src/clean/cleaner.js';
import { silentLog } from '../../src/log.js';
import { layoutOf } from '../support/series.js';
import {
  cleaned,
  dedispersed,
  digitised,
  meanOf,
  observationOf,
  range,
  seededGaussian,
  sumOf,
  TSAMP_SECONDS,
  varianceOf,
} from './support.js';

const AUTO = { rfi: 'auto' };
const BLOCK = 512;
/** The mean and standard deviation that a digitiser would aim at. */
const LEVELS = {
  u1: [0.5, 1],
  u2: [1.4, 1],
  u4: [7.3, 1.5],
  u8: [100.3, 8],
  i8: [-10.3, 8],
  u16: [20000, 300],
  f32: [-5e3, 2],
};
const TYPES = Object.keys(LEVELS);

/** `shape(noise, spectrum, channel)` is in standard deviations of the noise. */
function noisy(type, channels, spectra, shape = (noise) => noise, changes = {}) {
  const gaussian = seededGaussian(channels + spectra);
  const [mean, sigma] = LEVELS[type];
  const valueAt = (t, channel) => digitised(type, mean + sigma * shape(gaussian(), t, channel));
  return observationOf(layoutOf(type, channels), spectra, valueAt, changes);
}

const hum = (t) => 3 * Math.sin(2 * Math.PI * 50 * t * TSAMP_SECONDS);
const during = (t, first, end) => t >= first && t < end;
const maskedChannels = (result) =>
  result.channelMaskedFractions.flatMap((share, at) => (share > 0 ? [at] : []));
const columnOf = (data, channel, first, end) => range(first, end).map((t) => data.at(t, channel));

/** Of the boxcar at `first`, against the samples before `quietEnd`. */
function snrOf(series, first, width, quietEnd) {
  const quiet = series.subarray(0, quietEnd);
  const excess = sumOf(series.subarray(first, first + width)) - width * meanOf(quiet);
  return excess / Math.sqrt(width * varianceOf(quiet));
}

/** The largest size of S/N of any boxcar of 200 samples. Noise alone stays under 5. */
function largestSwing(series, quietEnd) {
  const starts = range(0, Math.floor(series.length / 50) - 4);
  const [mean, sigma] = [meanOf(series), Math.sqrt(200 * varianceOf(series.subarray(0, quietEnd)))];
  return Math.max(
    ...starts.map((k) => Math.abs(sumOf(series.subarray(50 * k, 50 * k + 200)) - 200 * mean) / sigma),
  );
}

describe.each(TYPES)('%s samples', (type) => {
  test('noise is not masked, and narrow samples stay narrow', async () => {
    const observation = noisy(type, 40, 12 * BLOCK + 100);
    const result = await cleaned(observation, AUTO);
    expect(result.layout.sampleType).toBe({ u4: 'u8', i8: 'u8', u16: 'f32' }[type] ?? type);
    expect(result.spectra).toBe(observation.spectra);
    expect(result.maskedFraction).toBe(0);
    // The loss of S/N is one less the correlation of the two series.
    const [before, after] = [dedispersed(observation), dedispersed(result)];
    const both = before.map((value, t) => value + after[t]);
    const covariance = (varianceOf(both) - varianceOf(before) - varianceOf(after)) / 2;
    expect(covariance / Math.sqrt(varianceOf(before) * varianceOf(after))).toBeGreaterThan(0.99);
    for (const channel of [0, 17, 39])
      expect(result.bandpass[channel]).toBeCloseTo(meanOf(columnOf(observation, channel, 0, 12 * BLOCK)), 2);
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
    // No more is left than rounding to a neighbouring whole number gives.
    const leftOver = { u1: 0, u2: 0, u16: 1e-3, f32: 1e-3 }[type] ?? 0.26;
    expect(varianceOf(columnOf(result, 9, 6 * BLOCK, 7 * BLOCK))).toBeLessThanOrEqual(leftOver);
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

test.each(['u8', 'f32'])('%s channels of unequal gain get equal weight and no mask', async (type) => {
  const gainOf = (channel) => 0.3 * 10 ** ((channel * 0.618) % 1);
  const result = await cleaned(
    noisy(type, 64, 8 * BLOCK, (noise, _, channel) => noise * gainOf(channel)),
    AUTO,
  );
  expect(result.maskedFraction).toBe(0);
  const [level, sigma] = type === 'u8' ? [40, 5] : [0, 1];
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

/** The same for a boxcar less the mean of its two neighbours, to which a steady drift adds nothing. */
function largestBump(series, sigma) {
  const sumAt = (first) => sumOf(series.subarray(first, first + 200));
  const bumps = range(4, Math.floor(series.length / 50) - 8).map(
    (k) => sumAt(50 * k) - (sumAt(50 * k - 200) + sumAt(50 * k + 200)) / 2,
  );
  return Math.max(...bumps.map(Math.abs)) / (sigma * Math.sqrt(1.5 * 200));
}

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

test('zero-DM after it takes out a spike without spreading a bad channel', async () => {
  const observation = noisy('u8', 32, 8 * BLOCK, (noise, t, channel) => {
    return noise + (channel === 9 ? 4 * hum(t) : 0) + (t === 3000 ? 10 : 0);
  });
  const result = await cleaned(observation, { ...AUTO, zeroDm: 'weighted' });
  const column = columnOf(result, 0, 0, result.spectra);
  expect(Math.abs(column[3000])).toBeLessThan(4 * 5);
  const withHum =
    meanOf(column.map((value, t) => value * hum(t))) / meanOf(column.map((_, t) => hum(t) ** 2));
  // Spread over the band, it would be −4 × 5 / 32.
  expect(Math.abs(withHum)).toBeLessThan(0.15);
});

test('the result does not depend on the reads, for any shape and length', async () => {
  const shapes = fc.record({
    type: fc.constantFrom(...TYPES),
    channels: fc.integer({ min: 1, max: 37 }),
    spectra: fc.oneof(fc.nat(300), fc.nat(9 * BLOCK), fc.constant(7 * BLOCK)),
    readSizes: fc.array(fc.integer({ min: 1, max: 1500 }), { minLength: 1, maxLength: 4 }),
  });
  await fc.assert(
    fc.asyncProperty(shapes, async ({ type, channels, spectra, readSizes }) => {
      const observation = noisy(
        type,
        channels,
        spectra,
        (noise, t, channel) => noise + (channel === 2 ? hum(t) : 0),
      );
      const whole = await cleaned(observation, AUTO, [spectra + 1]);
      expect(whole.spectra).toBe(spectra);
      expect(dedispersed(whole).every(Number.isFinite)).toBe(true);
      expect((await cleaned(observation, AUTO, readSizes)).bytes.equals(whole.bytes)).toBe(true);
    }),
    { seed: 4, numRuns: 40 },
  );
});

test('a spectrum comes out once delaySpectra more have arrived', async () => {
  const observation = noisy('u2', 8, 20 * BLOCK);
  const cleaner = await createCleaner(observation, AUTO, silentLog);
  const input = await observation.open();
  let arrived = 0;
  const read = async (target) => {
    const count = await input.read(target);
    arrived += count;
    return count;
  };
  const source = cleaner.clean({ ...input, spectra: undefined, read });
  expect(cleaner.delaySpectra).toBe(6 * BLOCK);
  for (let out = 0; await source.read(new Uint8Array(2)); out++)
    if (arrived - out > cleaner.delaySpectra) expect.fail(`spectrum ${out} waited for ${arrived}`);
  expect(arrived).toBe(20 * BLOCK);
});

test('two IFs are summed first', async () => {
  const gaussian = seededGaussian(5);
  const layout = { sampleType: 'u8', channels: 16, ifs: 4, summedIfs: [0, 1] };
  const valueAt = (t, column) =>
    digitised('u8', 100 + 8 * (gaussian() + ([18, 40].includes(column) ? hum(t) : 0)));
  const result = await cleaned(observationOf(layout, 6 * BLOCK, valueAt), AUTO);
  expect(result.layout).toEqual(layoutOf('f32', 16));
  expect(maskedChannels(result)).toEqual([2]);
});
