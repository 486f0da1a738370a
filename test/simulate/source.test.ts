import { describe, expect, test } from 'vitest';
import { UsageError } from '../../src/errors.js';
import { RANDOM_RFI_KINDS } from '../../src/simulate/random-rfi.js';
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

describe('a burst in part of the band, steep or scattered', () => {
  const burst = { dm: 100, timeSeconds: 0.2, widthSeconds: 0.008, snr: 500 };
  const momentsOf = async (changes) => {
    const signal = await signalOf({ bursts: [{ ...burst, ...changes }] });
    return sequence(16, (channel) => moments(channelOf(signal, channel)));
  };

  test('fills the channels from low to high, and has its S/N in those', async () => {
    const signal = await signalOf({ bursts: [{ ...burst, lowMhz: 1400, highMhz: 1435 }] });
    expect(
      [...sequence(16, (channel) => sum(channelOf(signal, channel)) > 0)].flatMap((isIn, c) =>
        isIn ? c : [],
      ),
    ).toEqual([7, 8, 9, 10]);
    // The noise of all 16 channels is twice that of its 4.
    expect(bestBoxcarSnr(signal, burst)).toBeCloseTo(250, 0);
  });

  test('has a fluence that follows its index', async () => {
    const found = await momentsOf({ spectralIndex: -6 });
    expect(found[15].area / found[0].area).toBeCloseTo((1350 / 1500) ** -6, 3);
  });

  test('is delayed and broadened by a time constant that goes as frequency⁻⁴', async () => {
    const [plain, scattered] = [await momentsOf({}), await momentsOf({ scatteringSeconds: 0.02 })];
    for (const channel of [0, 8, 15]) {
      const tau = 20 * ((1500 - 10 * channel) / 1425) ** -4;
      expect((scattered[channel].mean - plain[channel].mean) / tau).toBeCloseTo(1, 1.7);
      expect(Math.sqrt(scattered[channel].variance - plain[channel].variance) / tau).toBeCloseTo(1, 1.5);
    }
    const signal = await signalOf({ bursts: [{ ...burst, scatteringSeconds: 0.02, spectralIndex: 3 }] });
    expect(bestBoxcarSnr(signal, burst)).toBeCloseTo(500, 0);
  });
});

describe('RFI', () => {
  // Samples 100 to 299, and channels 2 to 5.
  const WHERE = { startSeconds: 0.1, durationSeconds: 0.2, lowMhz: 1445, highMhz: 1485, amplitudeSigmas: 3 };

  test.each([
    [{ kind: 'flash' }, () => 3],
    [{ kind: 'radar', periodSeconds: 0.03, widthSeconds: 0.002 }, (t) => (t % 30 < 2 ? 3 : 0)],
    [{ kind: 'comb', spacingChannels: 2 }, (_, channel) => (channel % 2 ? 3 : 0)],
    [{ kind: 'tone' }, (t, channel) => (channel === 2 + Math.floor(t / 50) ? 3 : 0)],
    [{ kind: 'tone', rises: true }, (t, channel) => (channel === 5 - Math.floor(t / 50) ? 3 : 0)],
    [{ kind: 'dip' }, (t) => -3 + (3 * t) / 200],
    [{ kind: 'hum' }, (t) => 3 * Math.sin((Math.PI * t) / 10)],
    [
      { kind: 'satellite' },
      (t, _, noise) => 3 * Math.sin((Math.PI * (t + 0.5)) / 200) ** 2 * (1 + noise / 4),
    ],
  ])('%j has its shape, in its band and time alone', async (rfi, levelAt) => {
    const [noise, signal] = [await samples({}), await signalOf({ rfi: [{ ...WHERE, ...rfi }] })];
    const wrong = signal.filter((value, index) => {
      const [t, channel] = [Math.floor(index / 16) - 100, index % 16];
      const isInside = t >= 0 && t < 200 && channel >= 2 && channel <= 5;
      return Math.abs(value - (isInside ? levelAt(t, channel, noise[index] - 10) : 0)) > 1e-5;
    });
    expect(wrong).toHaveLength(0);
  });

  test('drift is slow, alike in all channels, and has its r.m.s.', async () => {
    const rfi = [{ kind: 'drift', amplitudeSigmas: 2, periodSeconds: 1 }];
    const signal = await signalOf({ rfi }, { spectra: 10000, channels: 2 });
    const [first, second] = [0, 1].map((channel) => channelOf(signal, channel, 2));
    const rms = (values) => Math.sqrt(sum(values.map((value) => value ** 2)) / values.length);
    expect(rms(first)).toBeCloseTo(2, 1);
    expect(rms(first.map((value, t) => value - second[t]))).toBeLessThan(1e-5);
    expect(rms(first.slice(1).map((value, t) => value - first[t]))).toBeLessThan(0.3);
  });

  test.each([1, 2, 8, 32])('a loss overwrites %d-bit samples, and no others', async (bits) => {
    const losses = [{ ...WHERE }, { startSeconds: 0.5, durationSeconds: 0, value: 1 }];
    const [whole, found] = [await samples({ bits }), await samples({ bits, losses })];
    const expected = whole.map((value, index) => {
      const [t, channel] = [Math.floor(index / 16), index % 16];
      if (t === 500) return 1;
      return t >= 100 && t < 300 && channel >= 2 && channel <= 5 ? 0 : value;
    });
    expect(found.join()).toBe(expected.join());
  });

  test('a bandpass scales level and noise alike', async () => {
    const [flat, sloped] = [await samples({}), await samples({ bandpassRatio: 0.25 })];
    expect(
      sloped.every((value, index) => Math.abs(value - flat[index] * (1 - (index % 16) / 20)) < 1e-5),
    ).toBe(true);
  });

  test.each(RANDOM_RFI_KINDS)('a random %s shows in any band, and moves with the seed', async (kind) => {
    const band = { fch1Mhz: 100, foffMhz: 0.5, channels: 7 };
    const [first, second] = await Promise.all(
      [1, 2].map((seed) => signalOf({ randomRfi: [kind] }, { ...band, seed })),
    );
    expect(first.every(Number.isFinite) && first.some((value) => value !== 0)).toBe(true);
    expect(first.some((value, index) => Math.abs(value - second[index]) > 1e-3)).toBe(kind !== 'hum');
  });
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
  [{ bursts: [{ ...PULSE, timeSeconds: 0, lowMhz: 1600 }] }, 'must reach into 1350 to 1500 MHz'],
  [{ rfi: [{ kind: 'flash', amplitudeSigmas: 1, lowMhz: 1450, highMhz: 1400 }] }, 'low must be the lower'],
  [{ rfi: [{ kind: 'comb', amplitudeSigmas: 1, spacingChannels: 0 }] }, 'the spacing of a comb is 0'],
  [{ rfi: [{ kind: 'radar', amplitudeSigmas: 1, periodSeconds: 0 }] }, 'the period of a radar is 0'],
  [{ bits: 2, losses: [{ startSeconds: 0, durationSeconds: 1, value: 4 }] }, "a loss's value is 4"],
])('%j is refused', (changes, message) => {
  const simulate = () => simulatedSource({ ...SMALL, ...changes });
  expect(simulate).toThrow(UsageError);
  expect(simulate).toThrow(message);
});
