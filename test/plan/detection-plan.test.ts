import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, test } from 'vitest';
import { encodeHeader } from '../../src/formats/sigproc-header.js';
import { dedisperse, open, plan, run } from '../../src/index.js';
import { channelWidthOf, setupOf } from '../../src/plan/band.js';
import { delayErrorFor, PulseWidths } from '../../src/plan/detection-plan.js';
import { planDms } from '../../src/plan/plan.js';
import { widestBoxcarSeconds } from '../../src/plan/smearing.js';
import { recordingLog } from '../support/log.js';
import { longTest } from '../support/long.js';

const K = 1 / 0.000241;
const HTRU = setupOf({ centreMhz: 1382, bandwidthMhz: 400, channels: 1024, tsampSeconds: 64e-6 });
const WIDE_CHANNELS = setupOf({ centreMhz: 1520, bandwidthMhz: 768, channels: 96, tsampSeconds: 64e-6 });
const comb = (topMhz, count, widthMhz) => Array.from({ length: count }, (_, at) => topMhz - at * widthMhz);
const TWO_BANDS = [...comb(1500, 32, 1), ...comb(1200, 32, 1)];

const folder = mkdtempSync(join(tmpdir(), 'dedisp-plan-'));
afterAll(() => rmSync(folder, { recursive: true }));

/** 2000 spectra of 64 channels at 128 µs. */
function fileOf(name, keywords) {
  const header = encodeHeader({
    data_type: 1,
    nchans: 64,
    nbits: 8,
    nifs: 1,
    tstart: 60000,
    tsamp: 128e-6,
    ...keywords,
  });
  let state = 1;
  const samples = Buffer.alloc(64 * 2000).map(() => {
    state = (state * 48271) % 2147483647;
    return 100 + (state % 16);
  });
  writeFileSync(join(folder, name), Buffer.concat([header, samples]));
  return join(folder, name);
}

const recordOf = ({ record }) => JSON.parse(readFileSync(record, 'utf8'));
const countOf = ({ passes }) => passes.reduce((total, { count }) => total + count, 0);
const downsampleAt = ({ passes }, dm) => passes.findLast(({ lowDm }) => lowDm <= dm).downsample;

describe('the stated loss', () => {
  /** The best boxcar's sum over the root of its width in input samples, which is S/N up to a constant. */
  function bestBoxcar({ samples, sampleSeconds }, tsampSeconds, [from, to]) {
    const downsample = Math.round(sampleSeconds / tsampSeconds);
    let best = 0;
    for (let start = Math.floor(from / downsample); start < to / downsample; start++) {
      for (let width = 1, sum = 0; width <= 24; width++) {
        sum += samples[start + width - 1] ?? 0;
        best = Math.max(best, sum / Math.sqrt(width * downsample));
      }
    }
    return best;
  }

  /** The share of its exact S/N that each of some noiseless pulses keeps. They lie half-way between two trials. */
  async function keptShares(setup, options, { share = 1, coherentDm = 0 } = {}) {
    const { frequenciesMhz, channelWidthMhz, tsampSeconds } = setup;
    const made = plan(setup, options);
    const trials = planDms(made);
    // The start of a pass is where its samples are longest against the pulse.
    const firsts = made.passes.map(({ lowDm }) => Math.min(trials.indexOf(lowDm), trials.length - 4));
    const dms = firsts.flatMap((first) =>
      [0, 1, 2].map((at) => (trials[first + at] + trials[first + at + 1]) / 2),
    );
    const delayOf = (dm, mhz) => (K * dm * (mhz ** -2 - frequenciesMhz[0] ** -2)) / tsampSeconds;
    const timeOf = (pulse) => 100 + 200.37 * pulse;
    const spectra = Math.ceil(timeOf(dms.length) + delayOf(trials.at(-1), frequenciesMhz.at(-1)));
    const channels = frequenciesMhz.length;
    const samples = new Float32Array(spectra * channels);
    for (const [pulse, dm] of dms.entries()) {
      for (const [channel, mhz] of frequenciesMhz.subarray(0, share * channels).entries()) {
        const smearing = (2 * K * (dm - coherentDm) * channelWidthMhz) / mhz ** 3 / tsampSeconds;
        const sigma = Math.sqrt(1 / (8 * Math.LN2) + (smearing ** 2 + 1) / 12);
        const centre = timeOf(pulse) + delayOf(dm, mhz);
        for (let t = Math.floor(centre - 5 * sigma); t < centre + 5 * sigma; t++) {
          samples[t * channels + channel] += Math.exp(-0.5 * ((t - centre) / sigma) ** 2) / sigma;
        }
      }
    }
    const data = { samples, frequenciesMhz, tsampSeconds };
    const resources = { threads: 1, backend: 'cpu' };
    const found = await dedisperse(data, {
      plan: made,
      maxError: delayErrorFor(options.maxLossPercent),
      ...resources,
    });
    const exact = await dedisperse(data, { dm: dms, algorithm: 'direct', ...resources });
    return dms.map((dm, pulse) => {
      const best = (series) => bestBoxcar(series, tsampSeconds, [timeOf(pulse) - 60, timeOf(pulse) + 40]);
      const below = trials.findLastIndex((trial) => trial < dm);
      return (
        Math.max(best(found[below]), best(found[below + 1])) / best(exact.find((series) => series.dm === dm))
      );
    });
  }

  const even = setupOf({ centreMhz: 1400, bandwidthMhz: 128, channels: 64, tsampSeconds: 128e-6 });
  const gapped = { frequenciesMhz: Float64Array.from(TWO_BANDS), channelWidthMhz: 1, tsampSeconds: 128e-6 };

  const holds = async (_, setup, maxLossPercent, pulse) => {
    const shares = await keptShares(
      setup,
      { dm: '0:200', maxLossPercent, coherentDm: pulse.coherentDm },
      pulse,
    );
    expect(Math.min(...shares)).toBeGreaterThan(1 - maxLossPercent / 100);
    // Nor is the plan much finer than it need be.
    if (!pulse.share) expect(Math.min(...shares)).toBeLessThan(1 - maxLossPercent / 300);
  };
  test.each([['an even band', even, 15, { coherentDm: 0 }]])('holds for %s', holds);
  longTest.each([
    ['a small loss', even, 5, { coherentDm: 0 }],
    ['a band with a gap', gapped, 15, { coherentDm: 0 }],
    ['a burst in the top quarter', even, 15, { coherentDm: 0, share: 0.25 }],
    ['coherent data', even, 15, { coherentDm: 100 }],
  ])('holds for %s', holds);

  test('is that of a case worked on paper', () => {
    // Delays of 0 and 3 s per unit of DM, so a deviation of 1.5 s: an error of 1/√27 broadens by one sample of 1 s.
    const setup = { frequenciesMhz: Float64Array.of(100, 50), channelWidthMhz: 1, tsampSeconds: 1 };
    const widths = new PulseWidths(setup, { dmConstant: 10000 });
    // The pulse has 12 / (8 ln 2) + 2 = 4.164 squared samples; doubling the samples adds 3 × 4 − 3 = 9.
    expect(widths.loss(0, 27 ** -0.5, 1, 12 ** -0.5)).toBeCloseTo(1 - (4.164 / 5.164) ** 0.25, 4);
    expect(widths.loss(0, 0, 2, 12 ** -0.5)).toBeCloseTo(1 - (4.164 / 13.164) ** 0.25, 4);
  });
});

describe('a detection plan', () => {
  test('searches fewer samples of HTRU than DDplan, and reaches both ends of the range', () => {
    const work = ({ passes }) =>
      passes.reduce((total, { count, downsample }) => total + count / downsample, 0);
    const made = plan(HTRU, { dm: '0:1000', maxLossPercent: 15 });
    expect(work(made)).toBeLessThan(0.7 * work(plan(HTRU, { dm: '0:1000' })));
    const dms = planDms(made);
    expect(dms[0]).toBe(0);
    expect(1000 - dms.at(-1)).toBeLessThanOrEqual((dms.at(-1) - dms.at(-2)) / 2 + 0.01);
    expect(dms.at(-1)).toBeLessThanOrEqual(1000);
  });

  test('is finest at the coherent DM, from the option or else the input', () => {
    const options = { dm: '0:1000', maxLossPercent: 15 };
    const told = plan(WIDE_CHANNELS, { ...options, coherentDm: 410 });
    expect([0, 410, 1000].map((dm) => downsampleAt(told, dm))).toEqual([16, 1, 32]);
    expect(plan({ ...WIDE_CHANNELS, metadata: { coherentDm: 410 } }, options)).toEqual(told);
    expect(plan({ ...WIDE_CHANNELS, metadata: { coherentDm: 56 } }, { ...options, coherentDm: 410 })).toEqual(
      told,
    );
    expect(downsampleAt(plan(WIDE_CHANNELS, { dm: '0:1000', coherentDm: 410 }), 410)).toBe(1);
  });

  test('counts on little smearing in few channels, unless it is told that nothing was removed', () => {
    const at900 = (setup, more) =>
      downsampleAt(plan(setup, { dm: '0:1000', maxLossPercent: 15, ...more }), 900);
    expect(at900(WIDE_CHANNELS)).toBeLessThanOrEqual(4);
    expect(at900({ ...WIDE_CHANNELS, metadata: { coherentDm: 0 } })).toBeLessThanOrEqual(4);
    expect(at900(WIDE_CHANNELS, { coherentDm: 0 })).toBe(32);
    expect(at900(HTRU)).toBe(at900(HTRU, { coherentDm: 0 }));
  });

  test('needs one trial for one channel or one DM', () => {
    const one = setupOf({ centreMhz: 1400, bandwidthMhz: 1, channels: 1, tsampSeconds: 1e-4 });
    expect(planDms(plan(one, { dm: '0:1000', maxLossPercent: 15 }))).toEqual([0]);
    expect(planDms(plan(HTRU, { dm: '56.7:56.7', maxLossPercent: 15 }))).toEqual([56.7]);
  });

  test.each([
    [{ maxLossPercent: 0.1 }, '--max-loss is in per cent'],
    [{ maxLossPercent: 10, tolerance: 1.25 }, '--max-loss and --tolerance'],
    [{ maxLossPercent: 10, dm: '0:10:1' }, '--max-loss chooses trials within a range'],
    [{ coherentDm: -1 }, '--coherent-dm: a DM cannot be negative'],
    [{ coherentDm: 10, tolerance: 1.25 }, 'take no account of --coherent-dm'],
  ])('refuses %j', (options, message) => {
    expect(() => plan(HTRU, { dm: '0:100', ...options })).toThrow(message);
  });
});

test('channels known by their centres are as wide as their spacing, gaps left out', () => {
  const widthOf = (mhz) => channelWidthOf(Float64Array.from(mhz));
  expect(widthOf([...comb(1500, 128, 0.1), ...comb(900, 128, 0.1)])).toBeCloseTo(0.1, 10);
  expect(widthOf([100, 101, 102, 110, 111, 130])).toBe(1);
  expect(widthOf([100, 103.1, 101, 102])).toBeCloseTo(3.1 / 3, 12);
});

test('the widest boxcar covers the smearing of the lowest channel', () => {
  const low = { frequenciesMhz: Float64Array.of(82, 45), channelWidthMhz: 0.2, tsampSeconds: 0.005 };
  // 2 × 4149 × 60 × 0.2 / 45³ = 1.09 s
  expect(widestBoxcarSeconds(low, [0, 60], {})).toBe(1.1);
  expect(widestBoxcarSeconds(low, [50, 60], { coherentDm: 56.7 })).toBe(0.12);
  expect(widestBoxcarSeconds(low, [0, 10000], {})).toBe(30);
  expect(widestBoxcarSeconds(HTRU, [0, 1000], {})).toBe(0.1);
});

describe('a run', () => {
  const quick = { dm: '0:40', threads: 1, backend: 'cpu', folder, force: true };

  test('has the detection plan only if it writes no file for each trial', async () => {
    const file = fileOf('even.fil', { fch1: 1463, foff: -2 });
    const observation = await open(file);
    const trialsFor = async (formats, more) =>
      countOf(recordOf(await run(file, { ...quick, formats, ...more })).plan);
    const [ddplan, detection] = [{}, { maxLossPercent: 15 }].map((more) =>
      countOf(plan(observation, { dm: '0:40', ...more })),
    );
    await observation.close();
    expect(detection).toBeLessThan(ddplan);
    expect(await trialsFor(['csv'], { minBand: 1 })).toBe(detection);
    expect(await trialsFor(['csv', 'singlepulse'], { minBand: 1 })).toBe(ddplan);
    expect(await trialsFor(['tim'], { maxLossPercent: 15 })).toBe(detection);
  });

  test('on a band with a gap states the real width in the .inf, and warns that DDplan does not know it', async () => {
    const { log, warnings } = recordingLog();
    const { outputs } = await run(fileOf('gap.fil', { fchannel: TWO_BANDS }), { ...quick, dm: '20:30', log });
    const inf = readFileSync(
      outputs.find((path) => path.endsWith('.inf')),
      'utf8',
    );
    expect(inf).toMatch(/Channel bandwidth \(MHz\) += +1\n/);
    expect(warnings).toEqual([expect.stringContaining('takes its channels for 5.3 times as wide')]);
  });

  test('records the widest boxcar that it chose, and warns of a refdm unless that is the coherent DM', async () => {
    const file = fileOf('low.fil', { fch1: 100.6, foff: -0.01, tsamp: 0.02, refdm: 12.5 });
    const { log, warnings } = recordingLog();
    const options = { ...quick, dm: [3000], formats: ['cand'], minBand: 1, log };
    // 2 × 4149 × 3000 × 0.01 / 99.97³ = 0.249 s
    expect(recordOf(await run(file, options)).options.maxWidthSeconds).toBe(0.25);
    expect(warnings.splice(0)).toContainEqual(expect.stringContaining('the header has refdm 12.5'));
    await run(file, { ...options, coherentDm: 12.5 });
    expect(warnings.join()).not.toContain('refdm');
  });
});
