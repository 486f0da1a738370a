import { describe, expect, test } from 'vitest';
import { UsageError } from '../../src/errors.js';
import { simulatedFile, simulatedSource } from '../../src/simulate/source.js';
import { readAll, samplesOf, sequence } from '../input/support.js';
import { recordingLog } from '../support/log.js';

const SMALL = {
  bits: 32,
  channels: 16,
  fch1Mhz: 1500,
  foffMhz: -10,
  tsampSeconds: 0.001,
  spectra: 1000,
  seed: 1,
};
const samples = (changes, spectraPerRead = undefined) =>
  samplesOf(simulatedSource({ ...SMALL, ...changes }), spectraPerRead);
const sum = (values) => values.reduce((total, value) => total + value, 0);

/** What the signals add to the same noise. */
async function signalOf(signals, changes = {}) {
  const [noise, both] = [await samples(changes), await samples({ ...changes, ...signals })];
  return both.map((sample, index) => sample - noise[index]);
}

const channelOf = (values, channel, channels = 16) =>
  values.filter((_, index) => index % channels === channel);
const delaySamples = (dm, mhz) => (dm * (mhz ** -2 - 1500 ** -2)) / 0.000241 / 0.001;

function moments(series) {
  const area = sum(series);
  const mean = sum(series.map((value, time) => value * time)) / area;
  return { area, mean, variance: sum(series.map((value, time) => value * (time - mean) ** 2)) / area };
}

function bestBoxcarSnr(signal, { dm, channels = 16, foffMhz = -10, sigma = 1 }) {
  const series = new Float64Array(signal.length / channels);
  for (const [index, value] of signal.entries()) {
    const time =
      Math.floor(index / channels) - Math.round(delaySamples(dm, 1500 + foffMhz * (index % channels)));
    if (time >= 0) series[time] += value;
  }
  let best = 0;
  for (let start = 0; start < series.length; start++) {
    for (let width = 1, total = 0; width <= 100 && start + width <= series.length; width++) {
      total += series[start + width - 1];
      best = Math.max(best, total / (sigma * Math.sqrt(width * channels)));
    }
  }
  return best;
}

describe('the noise', async () => {
  const count = 2 ** 22;
  const values = new Float32Array(count);
  await simulatedSource({ ...SMALL, spectra: count / 16 }).read(new Uint8Array(values.buffer));
  const normal = values.map((value) => value - 10);

  test.each([
    [0, 0.5],
    [0.5, 0.3085375],
    [1, 0.1586553],
    [2, 0.0227501],
    [3, 0.0013499],
    [4, 3.1671e-5],
  ])('lies beyond ±%d σ as often as a Gaussian does', (sigmas, share) => {
    let [above, below] = [0, 0];
    for (let index = 0; index < count; index++) {
      if (normal[index] > sigmas) above++;
      if (normal[index] < -sigmas) below++;
    }
    for (const found of [above, below])
      expect(Math.abs(found - share * count)).toBeLessThan(4 * Math.sqrt(count * share * (1 - share)));
  });

  test.each([1, 4, 8, 16, 65536])('is unrelated, in value and in power, to that %d samples on', (lag) => {
    let [products, powers] = [0, 0];
    for (let index = lag; index < count; index++) {
      products += normal[index] * normal[index - lag];
      powers += (normal[index] ** 2 - 1) * (normal[index - lag] ** 2 - 1);
    }
    expect(Math.abs(products)).toBeLessThan(4 * Math.sqrt(count));
    expect(Math.abs(powers)).toBeLessThan(8 * Math.sqrt(count));
  });

  test('never repeats', () => {
    const pairs = new BigUint64Array(values.buffer).slice(0, 2 ** 18).sort();
    expect(pairs.some((pair, index) => pair === pairs[index + 1])).toBe(false);
  });

  test('depends on the seed, and not on the reads or the length', async () => {
    const whole = await samples({ spectra: 9000, channels: 9 });
    expect(await samples({ spectra: 8000, channels: 9 }, 77)).toEqual(whole.slice(0, 72000));
    expect(
      (await samples({ seed: 2, channels: 9 })).filter((value, index) => value === whole[index]),
    ).toEqual([]);
  });
});

test.each([
  [1, 0.5, 1],
  [2, 1.5, 1 / 0.9957],
  [4, 7.5, 1 / 0.3352],
  [8, 64, 8],
  [16, 2048, 256],
])(
  '%d-bit samples are the floats, rounded and clipped, in a source and in a file',
  async (bits, mean, sigma) => {
    const changes = { channels: 13, spectra: 5600 };
    const floats = await samples(changes);
    const found = await samples({ ...changes, bits });
    const clipped = (value) => Math.max(0, Math.min(2 ** bits - 1, mean + sigma * (value - 10)));
    expect(found.length).toBe(floats.length);
    expect(found.every((level, index) => Math.abs(level - clipped(floats[index])) < 0.501)).toBe(true);
    const file = await readAll(simulatedFile({ ...SMALL, ...changes, bits }));
    expect([file.samples.join(), file.warnings]).toEqual([found.join(), []]);
  },
);

describe('a burst', () => {
  test.each([
    ['gaussian', 8 ** 2 / (8 * Math.LN2)],
    ['boxcar', 8 ** 2 / 12],
  ])(
    'of %s shape follows the dispersion law, and is smeared within each channel',
    async (shape, ownVariance) => {
      const signal = await signalOf({
        bursts: [{ dm: 600, timeSeconds: 0.2003, widthSeconds: 0.008, snr: 500, shape }],
      });
      const areas = sequence(16, (channel) => {
        const mhz = 1500 - 10 * channel;
        const smear = delaySamples(600, mhz - 5) - delaySamples(600, mhz + 5);
        const { area, mean, variance } = moments(channelOf(signal, channel));
        expect(mean).toBeCloseTo(200.3 + delaySamples(600, mhz), 2);
        expect(variance).toBeCloseTo(ownVariance + smear ** 2 / 12 + 1 / 12, 1);
        return area;
      });
      expect(Math.max(...areas) / Math.min(...areas)).toBeCloseTo(1, 4);
    },
  );

  test('follows the law in an ascending band too', async () => {
    const burst = { dm: 300, timeSeconds: 0.1, widthSeconds: 0.003, snr: 50 };
    const signal = await signalOf({ bursts: [burst] }, { fch1Mhz: 1350, foffMhz: 10 });
    expect(moments(channelOf(signal, 15)).mean).toBeCloseTo(100, 2);
    expect(moments(channelOf(signal, 0)).mean).toBeCloseTo(100 + delaySamples(300, 1350), 2);
  });

  test.each([
    [0, 0.001, 'boxcar'],
    [0, 1e-6, 'gaussian'],
    [20, 0.001, 'gaussian'],
    [900, 0.002, 'boxcar'],
    [100, 0.04, 'gaussian'],
  ])('at DM %d, %d s wide and %s, has the stated S/N', async (dm, widthSeconds, shape) => {
    const signal = await signalOf({ bursts: [{ dm, timeSeconds: 0.2004, widthSeconds, snr: 30, shape }] });
    expect(bestBoxcarSnr(signal, { dm })).toBeCloseTo(30, 1);
  });

  test.each([1, 2, 4, 8])('keeps the stated S/N in %d bits', async (bits) => {
    const band = { bits, channels: 1024, foffMhz: -0.1, spectra: 120 };
    const burst = { dm: 0, timeSeconds: 0.06, widthSeconds: 0.099, snr: 60, shape: 'boxcar' };
    const noise = await samples(band);
    const sigma = Math.sqrt(
      sum(noise.map((value) => value ** 2)) / noise.length - (sum(noise) / noise.length) ** 2,
    );
    const snr = bestBoxcarSnr(await signalOf({ bursts: [burst] }, band), { ...band, dm: 0, sigma });
    expect(Math.abs(snr / 60 - 1)).toBeLessThan(0.025);
  });

  test('that saturates the samples gets a warning', () => {
    const { log, warnings } = recordingLog();
    for (const snr of [2, 100])
      simulatedSource(
        { ...SMALL, bits: 2, bursts: [{ dm: 0, timeSeconds: 0.5, widthSeconds: 0.002, snr }] },
        log,
      );
    expect(warnings).toEqual(['the pulse at DM 0 saturates 2-bit samples, so its S/N will be below 100']);
  });
});

test('a pulsar is a burst at every period, and is on from the start in every channel', async () => {
  const pulse = { dm: 400, widthSeconds: 0.005, snr: 12 };
  const long = { spectra: 5000 };
  const pulsar = await signalOf({ pulsars: [{ ...pulse, periodSeconds: 0.1 }] }, long);
  const bursts = await signalOf(
    { bursts: sequence(50, (turn) => ({ ...pulse, timeSeconds: 0.05 + 0.1 * turn })) },
    long,
  );
  const differences = pulsar.map((value, index) =>
    Math.abs(value - (index < 16 * 300 ? bursts[index + 16 * 300] : bursts[index])),
  );
  expect(differences.reduce((a, b) => Math.max(a, b))).toBeLessThan(1e-4);
  expect(sum(bursts)).toBeGreaterThan(1000);
});

test('hum is a sine wave in its channel alone', async () => {
  const signal = await signalOf(
    { hums: [{ channel: 3, frequencyHz: 50, amplitudeSigmas: 2 }] },
    { spectra: 5000 },
  );
  const humAt = (index) => (index % 16 === 3 ? 2 * Math.sin((Math.PI * Math.floor(index / 16)) / 10) : 0);
  expect(signal.every((value, index) => Math.abs(value - humAt(index)) < 1e-5)).toBe(true);
});

test('a noisy channel has its noise scaled for the time given', async () => {
  const noise = await samples({});
  const found = await samples({
    noisyChannels: [{ channel: 5, factor: 4, startSeconds: 0.2, durationSeconds: 0.3 }],
  });
  const factorAt = (index) => (index % 16 === 5 && index >= 16 * 200 && index < 16 * 500 ? 4 : 1);
  expect(
    found.every((value, index) => Math.abs(value - 10 - factorAt(index) * (noise[index] - 10)) < 1e-5),
  ).toBe(true);
});

const PULSE = { dm: 10, widthSeconds: 0.002, snr: 10 };

test.each([
  [{ bits: 3 }, 'nbits is 3'],
  [{ channels: 200 }, 'channel 150 has a frequency of 0 MHz'],
  [{ channels: 2.5 }, 'the number of channels is 2.5'],
  [{ spectra: 0 }, 'the number of spectra is 0'],
  [{ bursts: [{ ...PULSE, timeSeconds: 2 }] }, "a burst's time is 2; it must be within the 1 s simulated"],
  [{ bursts: [{ ...PULSE, timeSeconds: 0, widthSeconds: 0 }] }, "a burst's width is 0"],
  [{ bursts: [{ ...PULSE, timeSeconds: 0, widthSeconds: 1e6 }] }, 'lower its width or DM'],
  [{ pulsars: [{ ...PULSE, periodSeconds: 0.001 }] }, "a pulsar's period is 0.001"],
  [{ hums: [{ channel: 16, frequencyHz: 50, amplitudeSigmas: 1 }] }, "a hum's channel is 16"],
])('%j is refused', (changes, message) => {
  const simulate = () => simulatedSource({ ...SMALL, ...changes });
  expect(simulate).toThrow(UsageError);
  expect(simulate).toThrow(message);
});
