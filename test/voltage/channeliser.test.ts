import { statSync } from 'node:fs';
import { afterAll, describe, expect, it } from 'vitest';
import { planChannelisation } from '../../src/input/voltage/channelisation.js';
import { referenceSpectra } from '../../src/input/voltage/reference.js';
import { openVdifFiles } from '../../src/input/voltage/vdif.js';
import { silentLog } from '../../src/log.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { scratchFolder } from '../support/cli.js';
import { runs } from '../support/long.js';
import { framesOf, peakOf, randomOf, saved, simulatedFrames, spectraOf, sumOf } from './support.js';

const pool = new WorkerPool(3);
afterAll(() => pool.close());

const SAMPLINGS = [
  ['real', 'upper'],
  ['real', 'lower'],
  ['complex', 'upper'],
  ['complex', 'lower'],
];

/** An 8-bit file of 1 MHz at 100 MHz, whose voltage at each time in µs is `[re, im]`. */
function fileOf(sampling, microseconds, voltageAt) {
  const isComplex = sampling === 'complex';
  const codes = Array.from({ length: 2 * microseconds }, (_, at) =>
    Math.round(127.5 + (isComplex ? voltageAt(at >> 1)[at % 2] : voltageAt(at / 2)[0])),
  );
  return saved(scratchFolder(), 'made.vdif', framesOf([codes], 2000, 1000, { isComplex }));
}

describe.each(SAMPLINGS)('%s samples of the %s sideband', (sampling, sideband) => {
  const sign = sideband === 'upper' ? 1 : -1;
  const band = { centreMhz: 100, bandwidthMhz: sign, signed: false };

  it.each([{ channels: 20 }, { channels: 25, taps: 4 }, { channels: 20, coherentDm: 0.1 }])(
    'put a tone in its channel with %o',
    async (options) => {
      const skyMhz = 100.312;
      const basebandMhz = sign * (skyMhz - 100) + (sampling === 'real' ? 0.5 : 0);
      const file = fileOf(sampling, 8000, (time) =>
        [Math.cos, Math.sin].map((part) => 100 * part(2 * Math.PI * basebandMhz * time)),
      );
      const { rows, frequenciesMhz, channelWidthMhz } = await spectraOf(file, { ...band, ...options });
      expect(Math.abs(frequenciesMhz[peakOf(rows[200])] - skyMhz)).toBeLessThanOrEqual(channelWidthMhz / 2);
      expect(frequenciesMhz[1]).toBeCloseTo(frequenciesMhz[0] - 1 / options.channels, 9);
    },
  );

  it.each([{}, { taps: 4 }, { taps: 5, tsampSeconds: 48e-6 }, { coherentDm: 1e-6 }])(
    'put an impulse at its time with %o',
    async (options) => {
      for (const microseconds of [1000 + 7, 3000 + 13]) {
        const file = fileOf(sampling, 5000, (time) => [time === microseconds ? 120 : 0, 0]);
        const { rows, tsampSeconds } = await spectraOf(file, { ...band, channels: 16, ...options });
        const expected = Math.floor(microseconds / (1e6 * tsampSeconds));
        expect(5 + peakOf(rows.slice(5, -5).map(sumOf))).toBe(expected);
      }
    },
  );

  // A channel of 0.25 MHz at 400 MHz smears DM 31 over 1 ms. The radiometer equation sets the simulated power.
  it('bring a 20 µs pulse that is smeared over 1 ms out narrow, with its S/N', async () => {
    const receiver = { centreMhz: 400, bandwidthMhz: 4 * sign };
    const burst = { dm: 31, timeSeconds: 0.01001, widthSeconds: 20e-6, snr: 100, shape: 'boxcar' };
    const frames = await simulatedFrames({
      ...receiver,
      isComplex: sampling === 'complex',
      bits: 8,
      seconds: 0.05,
      bursts: [burst],
    });
    const file = saved(scratchFolder(), 'pulse.vdif', frames);
    const bestOf = async (options) => {
      const { rows, frequenciesMhz, tsampSeconds } = await spectraOf(file, {
        ...receiver,
        channels: 16,
        ...options,
      });
      const delays = frequenciesMhz.map((mhz) =>
        Math.round(((31 / 0.000241) * (mhz ** -2 - 402 ** -2)) / tsampSeconds),
      );
      const series = rows
        .slice(0, 8000)
        .map((_, time) => sumOf(delays.map((delay, channel) => rows[time + delay][channel])));
      const boxcars = series.slice(7).map((_, time) => sumOf(series.slice(time, time + 7)));
      const noise = boxcars.slice(3500);
      const mean = sumOf(noise) / noise.length;
      const sigma = Math.sqrt(sumOf(noise.map((value) => (value - mean) ** 2)) / noise.length);
      const peak = peakOf(boxcars);
      return { snr: (boxcars[peak] - mean) / sigma, seconds: (peak + 3.5) * tsampSeconds };
    };
    // Seven samples of 4 µs hold the whole pulse, and the noise of 28 µs.
    const coherent = await bestOf({ coherentDm: 31 });
    expect(coherent.snr / (100 * Math.sqrt(20 / 28))).toBeGreaterThan(0.88);
    expect(coherent.snr / (100 * Math.sqrt(20 / 28))).toBeLessThan(1.1);
    expect(Math.abs(coherent.seconds - 0.01001)).toBeLessThanOrEqual(6e-6);
    expect((await bestOf({})).snr).toBeLessThan(10);
  });
});

describe('the kernels', () => {
  const LEVELS = {
    1: (code) => 2 * code - 1,
    2: (code) => [-3.316505, -1, 1, 3.316505][code],
    4: (code) => (code - 8) / 2.95,
    8: (code) => (code - 127.5) / 35.5,
  };

  it.each(Array.from({ length: runs(24, 300) }, (_, seed) => seed))(
    'give what plain DFTs do, in random set-up %i',
    async (seed) => {
      const random = randomOf(seed);
      const pick = (...choices) => choices[Math.floor(random() * choices.length)];
      const [bits, isComplex, channels, threads] = [
        1 + (seed % 8),
        random() < 0.5,
        pick(1, 1, 4),
        pick(1, 2),
      ];
      const isCoherent = seed % 3 === 2;
      const perBand = isCoherent ? pick(1, 2, 3) : pick(1, 2, 3, 7, 8, 12, 32, 45, 64);
      const parts = isComplex ? 2 : 1;
      const frameCodes = 8 * channels * parts * Math.floor(32 / (parts * bits));
      const frames = Math.max(
        2,
        Math.ceil(((isCoherent ? 700 * perBand : Math.max(2500, 100 * perBand)) * channels) / frameCodes),
      );
      const codes = Array.from({ length: threads }, () =>
        Array.from({ length: frames * frameCodes }, () => Math.floor(random() * 2 ** bits)),
      );
      const file = saved(
        scratchFolder(),
        'random.vdif',
        framesOf(codes, frameCodes, 1000, { bits, channels, isComplex, isLegacy: random() < 0.3 }),
      );
      const [threadsAre, channelsAre] = pick(
        ['pols', 'bands'],
        ['bands', 'bands'],
        ['bands', 'pairs'],
        ['bands', 'halves'],
      );
      const bands =
        (threadsAre === 'bands' ? threads : 1) *
        (channelsAre === 'bands' ? channels : Math.ceil(channels / 2));
      const bandMhz = frameCodes / channels / 2000;
      const options = {
        ...{
          centreMhz: 200,
          bandwidthMhz: pick(1, -1) * bands * bandMhz,
          channels: bands * perBand,
          threadsAre,
          channelsAre,
          signed: false,
        },
        tsampSeconds: (pick(1, 1, 2, 5) * perBand) / (1e6 * bandMhz),
        ...(isCoherent ? { coherentDm: (0.002 * perBand ** 2) / bandMhz ** 2 } : { taps: pick(1, 1, 2, 3) }),
      };
      const { rows } = await spectraOf(file, options, { readSpectra: pick(7, 1000) });

      const levelOf = LEVELS[bits] ?? ((code) => code - (2 ** bits - 1) / 2);
      const streams = codes.flatMap((own) =>
        Array.from({ length: channels }, (_, channel) =>
          Array.from({ length: own.length / channels / parts }, (_, time) => {
            const at = (time * channels + channel) * parts;
            return [levelOf(own[at]), isComplex ? levelOf(own[at + 1]) : 0];
          }),
        ),
      );
      const voltages = await openVdifFiles([{ path: file, bytes: statSync(file).size }], options, silentLog);
      const plan = planChannelisation(voltages, options, silentLog);
      const expected = referenceSpectra(plan, streams, rows.length);
      expect(rows.length).toBe(Math.floor((streams[0].length * parts) / (2 * perBand * plan.integration)));
      // What the first and last spectra lack is made up for, which the reference does not do.
      const edge = Math.ceil(plan.leadPoints / perBand / plan.integration) + 1;
      const found = rows.flatMap((row) => [...row]);
      const errors = found
        .map((value, at) => Math.abs(value - expected[at]))
        .slice(edge * options.channels, -edge * options.channels);
      expect(errors.length).toBeGreaterThan(0);
      expect(errors[peakOf(errors)]).toBeLessThan((1e-4 * sumOf(expected)) / expected.length);
    },
  );

  it('keep the power of a long transform, and the place of a tone in it', async () => {
    const file = fileOf('complex', 24_000, (time) =>
      [Math.cos, Math.sin].map((part) => 100 * part(2 * Math.PI * (-1234 / 12_000) * time)),
    );
    const { rows, frequenciesMhz } = await spectraOf(
      file,
      { centreMhz: 100, bandwidthMhz: 1, channels: 12_000, signed: false },
      { readSpectra: 4 },
    );
    expect(frequenciesMhz[peakOf(rows[1])]).toBeCloseTo(100 - 1234 / 12_000, 9);
    expect(rows[1][peakOf(rows[1])] / (12_000 * (100 / 35.5) ** 2)).toBeCloseTo(1, 2);
  });

  it.each([{}, { taps: 4, tsampSeconds: 96e-6 }, { coherentDm: 20, tsampSeconds: 64e-6 }])(
    'give the same bits on any threads and for any range with %o',
    async (own) => {
      const receiver = { centreMhz: 400, bandwidthMhz: 1 };
      const file = saved(scratchFolder(), 'noise.vdif', await simulatedFrames({ ...receiver, seconds: 0.3 }));
      const options = { ...receiver, channels: 32, ...own };
      const { rows } = await spectraOf(file, options);
      expect((await spectraOf(file, options, { pool, readSpectra: 77 })).rows).toEqual(rows);
      expect((await spectraOf(file, options, { pool, range: { first: 2345, end: 2900 } })).rows).toEqual(
        rows.slice(2345, 2900),
      );
    },
  );

  it('cut the leakage beyond the next channel from −13 to −50 dB with four taps', async () => {
    const file = fileOf('complex', 4000, (time) =>
      [Math.cos, Math.sin].map((part) => 120 * part(2 * Math.PI * (8.5 / 32) * time)),
    );
    const leakageDb = async (taps) => {
      const { rows } = await spectraOf(file, {
        centreMhz: 100,
        bandwidthMhz: 1,
        channels: 32,
        taps,
        signed: false,
      });
      // Channel 7 is bin 8, and channel 8 lies a channel and a half from the tone.
      return 10 * Math.log10(rows[50][8] / (32 * (120 / 35.5) ** 2));
    };
    expect(await leakageDb(1)).toBeCloseTo(20 * Math.log10(1 / (1.5 * Math.PI)), 0);
    expect(await leakageDb(4)).toBeLessThan(-50);
  });
});
