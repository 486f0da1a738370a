import { describe, expect, test } from 'vitest';
import { plan } from '../../src/index.js';
import { longTest } from '../support/long.js';
import {
  addSweep,
  burst,
  SMALL,
  samplesOf,
  searchBytes,
  searchSimulated,
  simulatedBytes,
} from './simulated.js';

const verdicts = (found) => found.map(({ verdict }) => verdict);

function expectAt(candidate, { dm, timeSeconds, widthSeconds }) {
  // A trial whose sweep is off by one width is about as good as the true one.
  expect(Math.abs(candidate.dm - dm) * 0.00082).toBeLessThan(widthSeconds + 0.002);
  expect(Math.abs(candidate.timeSeconds - timeSeconds)).toBeLessThan(widthSeconds / 2 + 0.001);
}

describe('one burst is one candidate', () => {
  test.each([
    [0.001, 1000],
    [0.04, 1000],
    [0.004, 30000],
  ])('%d s wide, at S/N %d, which the default cleaning leaves whole', async (widthSeconds, snr) => {
    const injected = burst(300, 2, widthSeconds, snr);
    const found = await searchSimulated({ bits: 32, bursts: [injected] });
    expect(verdicts(found)).toEqual(['astrophysical']);
    expectAt(found[0], injected);
    expect(found[0].snr).toBeGreaterThan(0.9 * snr);
    expect(found[0].snr).toBeLessThan(1.05 * snr);
  });

  test("across the passes of DDplan's plan", async () => {
    const frequenciesMhz = Float64Array.from({ length: 64 }, (_, channel) => 1500 - 4 * channel);
    const { passes } = plan({ frequenciesMhz, channelWidthMhz: 4, tsampSeconds: 0.0005 }, { dm: '0:1000' });
    const between = burst(passes[1].lowDm, 2, 0.004, 200);
    const found = await searchSimulated({ bursts: [between] }, { dm: '0:1000' });
    expect(verdicts(found)).toEqual(['astrophysical']);
    expectAt(found[0], between);
  });

  test('if it fills a fifth of the band, or has a scattering tail', async () => {
    const bytes = await simulatedBytes({});
    addSweep(samplesOf(bytes), { dm: 300, first: 2000, width: 4, amount: 100, channels: [20, 33] });
    for (let at = 0; at < 100; at++) {
      const amount = Math.round(120 * Math.exp(-at / 15));
      addSweep(samplesOf(bytes), { dm: 400, first: 6000 + at, width: 1, amount, channels: [0, 64] });
    }
    expect(verdicts(await searchBytes(bytes))).toEqual(['astrophysical', 'astrophysical']);
  });
});

test.each([
  ['of equal strength', burst(100, 2, 0.003, 20), burst(160, 2, 0.003, 20)],
  ['of which one is five times as strong', burst(100, 2, 0.002, 100), burst(500, 2, 0.002, 20)],
  ['whose sweeps cross', burst(100, 2.15, 0.002, 80), burst(500, 2, 0.002, 15)],
])('two bursts %s are two candidates', async (_, low, high) => {
  const found = (await searchSimulated({ bursts: [low, high] })).sort((a, b) => a.dm - b.dm);
  expect(verdicts(found)).toEqual(['astrophysical', 'astrophysical']);
  expectAt(found[0], low);
  expectAt(found[1], high);
});

test('a burst that crosses another 20 times as strong is listed once, in the channels that show it', async () => {
  const found = await searchSimulated({ bursts: [burst(500, 2, 0.006, 15), burst(100, 2.15, 0.006, 300)] });
  expect(verdicts(found)).toEqual(['astrophysical', 'astrophysical']);
  expect(Math.abs(found[0].dm - 500)).toBeLessThan(Math.min(20, 3 * found[0].dmError));
  expect(found[0].timeSeconds).toBeCloseTo(2, 2);
});

test('each pulse of a bright pulsar is one candidate', async () => {
  const found = await searchSimulated(
    { pulsars: [{ dm: 70, periodSeconds: 0.2, widthSeconds: 0.004, snr: 60 }] },
    { dm: '0:300:2' },
  );
  expect(found.map(({ timeSeconds }) => Math.round(100 * timeSeconds))).toEqual(
    Array.from({ length: 20 }, (_, turn) => 10 + 20 * turn),
  );
});

test.each([2, 8])(
  'injections into %i bits come back at their centres with 90 % of their S/N',
  async (bits) => {
    const bursts = [0.002, 0.008, 0.03].flatMap((width, row) =>
      [80, 250, 500].map((dm, column) => burst(dm, 1 + 1.7 * (3 * column + row), width, 12)),
    );
    const found = await searchSimulated({ bits, spectra: 32768, bursts }, { dm: '0:600', algorithm: 'auto' });
    bursts.sort((a, b) => a.timeSeconds - b.timeSeconds);
    expect(found.length).toBe(9);
    for (const [at, { dm, timeSeconds, widthSeconds }] of bursts.entries()) {
      // A channel smears a 64th of the sweep. An error in DM moves the top of the band, and not the middle of the sweep.
      const sweepError = (found[at].dm - dm) * 0.00082;
      expect(Math.abs(sweepError)).toBeLessThan(widthSeconds + (dm * 0.00082) / 64 + 0.002);
      expect(Math.abs(found[at].timeSeconds + sweepError / 2 - timeSeconds)).toBeLessThan(
        widthSeconds / 2 + 0.001,
      );
    }
    expect(found.reduce((sum, { snr }) => sum + snr, 0) / (9 * 12)).toBeGreaterThan(0.9);
  },
);

test('a burst in the very first or last valid samples is found, and described exactly', async () => {
  // The sweep at DM 300 is 491.97 samples, which leaves 8192 − 492.
  const bytes = await simulatedBytes({});
  for (const first of [0, 7697])
    addSweep(samplesOf(bytes), { dm: 300, first, width: 3, amount: 16, channels: [0, 64] });
  const found = await searchBytes(bytes, { dm: '300' });
  const described = (sample) => ({
    snr: expect.closeTo(2 * 8 * Math.sqrt(3), -0.8),
    // Half a unit is under a sample of sweep.
    dm: expect.closeTo(300, 0),
    dmError: expect.closeTo(0.12, 1),
    lowMhz: 1248,
    highMhz: 1500,
    reason: 'dispersed',
    trial: 0,
    timeSeconds: sample * 0.0005,
    mjd: expect.closeTo(60000 + (sample * 0.0005) / 86400, 10),
    widthSeconds: 0.0015,
    sample,
    widthSamples: 3,
    firstSample: sample - 1,
    lastSample: sample + 1,
    members: 1,
    verdict: 'astrophysical',
  });
  expect(found).toEqual([described(1), described(7698)]);
});

describe('interference', () => {
  test('hum and a noisy channel hide no burst, and broadband spikes are labelled', async () => {
    const bursts = [burst(300, 0.9, 0.003, 14), burst(120, 3, 0.002, 14)];
    const found = await searchSimulated({
      bursts: [...bursts, burst(0, 1, 0.0005, 60), burst(0, 2.2, 0.005, 40)],
      hums: [{ channel: 9, frequencyHz: 50, amplitudeSigmas: 5 }],
      noisyChannels: [{ channel: 20, factor: 6 }],
    });
    expect(verdicts(found)).toEqual(['astrophysical', 'rfi-low-dm', 'rfi-low-dm', 'astrophysical']);
    expectAt(found[0], bursts[0]);
    expectAt(found[3], bursts[1]);
  });

  test('a spike is labelled although the trials start above DM 0', async () => {
    const found = await searchSimulated(
      { bursts: [burst(0, 2, 0.001, 150)] },
      { dm: '40:300:2', rfi: 'off' },
    );
    expect(verdicts(found)).toEqual(['rfi-low-dm']);
  });

  test.each([
    ['a wide flash', { first: 4090, width: 100, amount: 30, channels: [16, 28] }],
    ['a long blip', { first: 4130, width: 80, amount: 80, channels: [22, 24] }],
    ['a raised level', { first: 3990, width: 900, amount: 12, channels: [0, 24] }],
  ])('a burst is listed though it crosses %s that nothing flags', async (_, rfi) => {
    const injected = burst(300, 2, 0.002, 14);
    const bytes = await simulatedBytes({ bursts: [injected] });
    addSweep(samplesOf(bytes), { dm: 0, ...rfi });
    const found = await searchBytes(bytes, { rfi: 'off' });
    const cosmic = found.filter(({ verdict }) => verdict === 'astrophysical');
    expect(cosmic).toHaveLength(1);
    expectAt(cosmic[0], injected);
    expect(Math.abs(cosmic[0].snr - 14)).toBeLessThan(5);
  });

  test('a flash in two channels is one candidate, and labelled', async () => {
    const bytes = await simulatedBytes({});
    addSweep(samplesOf(bytes), { dm: 0, first: 4000, width: 6, amount: 150, channels: [30, 32] });
    expect(verdicts(await searchBytes(bytes, { rfi: 'off' }))).toEqual(['rfi-narrowband']);
  });

  test.each(['auto', 'off'])(
    'a constant stretch and a dead channel give nothing, with rfi %s',
    async (rfi) => {
      const bytes = await simulatedBytes({});
      const samples = samplesOf(bytes).fill(64, 3000 * SMALL.channels, 5000 * SMALL.channels);
      for (let at = 7; at < samples.length; at += SMALL.channels) samples[at] = 0;
      expect(await searchBytes(bytes, { rfi })).toEqual([]);
      samples.fill(0);
      expect(await searchBytes(bytes, { rfi })).toEqual([]);
    },
  );
});

describe('pure noise', () => {
  /** The Gaussian tail above 4.5σ. */
  const TAIL = 3.398e-6;
  const LONG = { bits: 32, spectra: 150_000 };
  /** Trials this far apart share a sample in one channel at most. */
  const APART = { dm: '0:600:6', threshold: 4.5, rfi: 'off', minBand: 1 };
  const samples = 101 * (LONG.spectra - 492);

  test('gives as many single samples as the Gaussian tail has, no more of them at any edge', async () => {
    const single = { ...APART, threshold: 4, maxWidthSeconds: 0.0005 };
    const found = await searchSimulated(LONG, single);
    const expected = samples * 3.167e-5;
    expect(Math.abs(found.length - expected)).toBeLessThan(3 * Math.sqrt(expected));
    // An eighth of the samples lie this near the edge of a frame of 1024.
    const nearEdges = found.filter(({ sample }) => (sample + 64) % 1024 < 128).length;
    expect(Math.abs(nearEdges - expected / 8)).toBeLessThan(3 * Math.sqrt(expected / 8));
    // The parts of the band are further trials, whose threshold lets them add a quarter.
    const { length: withParts } = await searchSimulated(LONG, { ...single, minBand: undefined });
    expect(withParts).toBeGreaterThan(found.length);
    expect(withParts).toBeLessThan(1.25 * expected + 3 * Math.sqrt(1.25 * expected));
  });

  longTest('gives more with all widths, but no more than if the boxcars were independent', async () => {
    const { length } = await searchSimulated(LONG, APART);
    // 18 widths at every sample, 8 at every fourth, and 2 at every eighth.
    expect(length).toBeGreaterThan(2 * samples * TAIL);
    expect(length).toBeLessThan((18 + 8 / 4 + 2 / 8) * samples * TAIL);
  });

  test.each([1100, 2049, 5003])('of %i spectra gives nothing at the default threshold', async (spectra) => {
    expect(await searchSimulated({ spectra, seed: spectra, bits: 2 }, { dm: '0:600' })).toEqual([]);
  });
});
