// The one suite that every back end must pass.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shortlist } from '../../src/algorithms/choose.js';
import { problemOf } from '../../src/algorithms/design.js';
import { StageBuilder } from '../../src/algorithms/schedule.js';
import { overColumns } from '../../src/algorithms/transform.js';
import { collector } from '../../src/backends/collect-sink.js';
import { referenceBackend } from '../../src/backends/reference.js';
import { RemainderLog } from '../../src/backends/remainders.js';
import { DispersionLaw } from '../../src/plan/dispersion.js';
import { memorySource } from '../../src/spectra.js';
import { layoutOf, packSpectra, seededRandom, seriesOf } from '../support/series.js';

const TSAMP_SECONDS = 1e-3;
const RANGES = { u1: [0, 1], u2: [0, 3], u4: [0, 15], u8: [0, 255], i8: [-128, 127], u16: [0, 65535] };
const SAMPLE_TYPES = [...Object.keys(RANGES), 'f32'];

/** [spectrum][column]. Half of the cases are nearly all at the largest value, where a lane would overflow. */
function randomValues(layout, spectra, seed) {
  const random = seededRandom(seed);
  const [least, most] = RANGES[layout.sampleType] ?? [];
  const draw = () => {
    if (layout.sampleType === 'f32') return Math.fround(200 * random() - 60);
    return seed % 2 === 0 && random() < 0.99 ? most : least + Math.floor(random() * (most - least + 1));
  };
  return Array.from({ length: spectra }, () => Array.from({ length: layout.channels * layout.ifs }, draw));
}

/** Sixteenths, so that every sum is exact. Each stretch has its own, in one long range or in many short ones. */
function withRemainders(values, channels, padding, seed) {
  const random = seededRandom(seed);
  const remainders = new RemainderLog(23 * channels);
  const totals = values.map((row) => [...row]);
  for (let start = 0; start + 100 + padding <= values.length; start += 100) {
    const [share, length] = [random(), [1, 3, 100][Math.floor(3 * random())]];
    const named = [...Array(channels).keys()].filter(() => random() < 2 * share);
    const sixteenths = named.map(() => Math.round(16 * random() - 8) / 16);
    const firsts = [...Array(Math.floor(100 / length)).keys()].filter((at) => at === 0 || random() < 0.3);
    const ranges = firsts.map((at) => ({ first: start + at * length, end: start + (at + 1) * length }));
    const scaled = Int32Array.from(sixteenths, (value) => value / remainders.unit);
    remainders.add({ ranges, channels: Int32Array.from(named), values: scaled });
    for (const row of ranges.flatMap(({ first, end }) => totals.slice(padding + first, padding + end)))
      for (const [at, channel] of named.entries()) row[channel] += sixteenths[at];
  }
  return { remainders, totals };
}

function bandOf(channels, isAscending) {
  const frequencies = Float64Array.from(
    { length: channels },
    (_, channel) => 1500 - (channel * 400) / channels,
  );
  return isAscending ? frequencies.reverse() : frequencies;
}

function jobOf(layout, frequenciesMhz, passes, algorithm) {
  let firstTrial = 0;
  const jobPasses = passes.map(({ dms, downsample, trimSamples }) => {
    const law = new DispersionLaw(frequenciesMhz, downsample * TSAMP_SECONDS);
    const problem = problemOf({ law, dms, downsample, sampleType: layout.sampleType, maxError: 0.55 });
    const { schedule } = shortlist(problem, algorithm).choose();
    const trials = Int32Array.from(dms, () => firstTrial++);
    return {
      downsample,
      trimSamples,
      trials,
      schedule: overColumns(schedule, layout.channels, layout.summedIfs),
    };
  });
  return { layout, passes: jobPasses };
}

/** The numerical contract, written out with no code of the product. */
function formula(values, layout, frequenciesMhz, dm, downsample) {
  const top = Math.max(...frequenciesMhz);
  const delays = Array.from(frequenciesMhz, (mhz) =>
    Math.floor(((1 / 0.000241) * dm * (mhz ** -2 - top ** -2)) / (downsample * TSAMP_SECONDS) + 0.5),
  );
  const length = Math.max(0, Math.floor(values.length / downsample) - Math.max(...delays));
  const sums = new Float64Array(length);
  const magnitudes = new Float64Array(length);
  for (let k = 0; k < length; k++) {
    for (const [channel, delay] of delays.entries()) {
      for (let t = (k + delay) * downsample; t < (k + delay + 1) * downsample; t++) {
        for (const index of layout.summedIfs) {
          sums[k] += values[t][index * layout.channels + channel];
          magnitudes[k] += Math.abs(values[t][index * layout.channels + channel]);
        }
      }
    }
  }
  return { sums, magnitudes };
}

function expectSeries(series, { sums, magnitudes }, isExact) {
  expect(series.length).toBe(sums.length);
  const wrong = sums.findIndex((sum, k) =>
    isExact ? !Object.is(series[k], Math.fround(sum)) : !(Math.abs(series[k] - sum) <= 1e-5 * magnitudes[k]),
  );
  expect(wrong, `sample ${wrong} is ${series[wrong]}, not ${sums[wrong]}`).toBe(-1);
}

const passArbitrary = fc
  .record({
    lowDm: fc.integer({ min: 0, max: 120 }),
    dmStep: fc.constantFrom(0.1, 0.7, 3),
    count: fc.integer({ min: 1, max: 20 }),
    downsample: fc.constantFrom(1, 1, 1, 2, 3, 4, 5, 6, 8, 16, 23),
  })
  .map(({ lowDm, dmStep, count, downsample }) => ({
    downsample,
    dms: Array.from({ length: count }, (_, trial) => lowDm + trial * dmStep),
  }));

const caseArbitrary = fc.record({
  sampleType: fc.constantFrom(...SAMPLE_TYPES),
  channels: fc.oneof(fc.integer({ min: 1, max: 150 }), fc.constantFrom(64, 85, 86, 258, 300)),
  ifs: fc.constantFrom([1, [0]], [1, [0]], [1, [0]], [2, [0, 1]], [4, [2]]),
  isAscending: fc.boolean(),
  spectra: fc.oneof(fc.integer({ min: 0, max: 300 }), fc.constantFrom(512, 777, 1024, 1500)),
  blockSpectra: fc.constantFrom(undefined, 37, 64, 129, 256, 1000),
  isLengthKnown: fc.boolean(),
  passes: fc.array(passArbitrary, { minLength: 1, maxLength: 3 }),
  variant: fc.nat(),
  seed: fc.nat(),
});

/**
 * `backends()` gives open back ends that differ in what must not matter, such as the thread count.
 * `runs` is the number of random cases of each property. `hasExtremes` adds the fixed cases of great length or size.
 */
export function backendSuite(backends, { runs = 60, seed = 1, hasExtremes = true } = {}) {
  const check = (property) => fc.assert(property, { numRuns: runs, seed, endOnFailure: true });

  async function runCase(parameters, algorithm) {
    const { sampleType, channels, spectra, passes, blockSpectra } = parameters;
    const [ifs, summedIfs] = parameters.ifs ?? [1, [0]];
    const layout = { sampleType, channels, ifs, summedIfs };
    const frequenciesMhz = bandOf(channels, parameters.isAscending);
    const values = parameters.values ?? randomValues(layout, spectra, parameters.seed);
    const bytes = packSpectra(layout, spectra, (t, column) => values[t][column]);
    const job = {
      ...jobOf(layout, frequenciesMhz, passes, algorithm),
      blockSpectra,
      remainders: parameters.remainders,
      paddingSpectra: parameters.paddingSpectra,
      spectra: parameters.isLengthKnown ? spectra : undefined,
    };
    const series = await seriesOf(backends()[(parameters.variant ?? 0) % backends().length], job, bytes);
    return { layout, frequenciesMhz, values, bytes, job, series };
  }

  test('remainders are added to the samples that they name', () =>
    fc.assert(
      fc.asyncProperty(caseArbitrary, fc.nat(40), async (drawn, paddingSpectra) => {
        const { channels, spectra, seed } = drawn;
        const sampleType = ['u2', 'u8', 'i8'][seed % 3];
        const values = randomValues(layoutOf(sampleType, channels), spectra, seed);
        const { remainders, totals } = withRemainders(values, channels, paddingSpectra, seed);
        const parameters = { ...drawn, sampleType, ifs: undefined, values, remainders, paddingSpectra };
        const { layout, frequenciesMhz, series } = await runCase(parameters, 'direct');
        const trials = drawn.passes.flatMap(({ dms, downsample }) => dms.map((dm) => [dm, downsample]));
        for (const [trial, [dm, downsample]] of trials.entries())
          expectSeries(series[trial], formula(totals, layout, frequenciesMhz, dm, downsample), true);
      }),
      { numRuns: Math.ceil(runs / 5), seed, endOnFailure: true },
    ));

  test('a trimmed pass leaves out that many of its samples at each end', () =>
    fc.assert(
      fc.asyncProperty(caseArbitrary, fc.nat(150), async (drawn, trim) => {
        const passes = drawn.passes.map((pass, at) => ({ ...pass, trimSamples: trim >> (2 * at) }));
        const { layout, frequenciesMhz, values, series } = await runCase(
          { ...drawn, sampleType: 'u8', passes },
          'direct',
        );
        const trials = passes.flatMap((pass) => pass.dms.map((dm) => ({ ...pass, dm })));
        for (const [trial, { dm, downsample, trimSamples }] of trials.entries()) {
          const kept = values.slice(
            trimSamples * downsample,
            Math.max(0, values.length - trimSamples * downsample),
          );
          expectSeries(series[trial], formula(kept, layout, frequenciesMhz, dm, downsample), true);
        }
      }),
      { numRuns: Math.ceil(runs / 3), seed, endOnFailure: true },
    ));

  async function expectFormula(parameters, isExact = parameters.sampleType !== 'f32') {
    const { layout, frequenciesMhz, values, series } = await runCase(parameters, 'direct');
    const trials = parameters.passes.flatMap(({ dms, downsample }) => dms.map((dm) => ({ dm, downsample })));
    expect(series.length).toBe(trials.length);
    for (const [trial, { dm, downsample }] of trials.entries()) {
      expectSeries(series[trial], formula(values, layout, frequenciesMhz, dm, downsample), isExact);
    }
  }

  test('direct equals the formula', () =>
    check(fc.asyncProperty(caseArbitrary, (each) => expectFormula(each))));

  test('every algorithm gives the bits of the reference', () =>
    check(
      fc.asyncProperty(
        caseArbitrary,
        fc.constantFrom(...Object.keys(RANGES)),
        fc.constantFrom('auto', 'subband', 'tree', 'tree-padded', 'fdmt'),
        async (each, sampleType, algorithm) => {
          const { job, bytes, series } = await runCase({ ...each, sampleType }, algorithm);
          expect(series).toEqual(await seriesOf(referenceBackend, job, bytes));
        },
      ),
    ));

  test('any schedule gives the bits of the reference', () =>
    check(
      fc.asyncProperty(caseArbitrary, async ({ channels, spectra, blockSpectra, variant, seed }) => {
        const random = seededRandom(seed);
        const below = (limit) => Math.floor(random() * limit);
        const layout = layoutOf(Object.keys(RANGES)[below(6)], channels);
        let rows = channels;
        const stages = Array.from({ length: 1 + below(3) }, (_, stage) => {
          const builder = new StageBuilder();
          const sources = rows;
          rows = 1 + below(12);
          for (let row = 0; row < rows; row++) {
            const terms = 1 + below(stage === 0 && seed % 3 === 0 ? 400 : 6);
            for (let term = 0; term < terms; term++) builder.addTerm(below(sources), below(90));
            builder.endRow();
          }
          return builder.build();
        });
        const trials = Int32Array.from({ length: rows }, (_, row) => row);
        const job = {
          layout,
          blockSpectra,
          passes: [{ downsample: 1 + below(2), schedule: { stages }, trials }],
        };
        const values = randomValues(layout, spectra, seed);
        const bytes = packSpectra(layout, spectra, (t, column) => values[t][column]);
        const series = await seriesOf(backends()[variant % backends().length], job, bytes);
        expect(series).toEqual(await seriesOf(referenceBackend, job, bytes));
      }),
    ));

  const extreme = test.runIf(hasExtremes);

  extreme.each([
    [
      'a sweep of many blocks',
      { sampleType: 'u2', channels: 9, spectra: 5000, blockSpectra: 100 },
      [0, 900, 2500],
      1,
    ],
    ['full-length blocks', { sampleType: 'u4', channels: 20, spectra: 40_000 }, [0, 1, 2, 50, 51, 2000], 1],
    ['sums above 2^24, rounded once', { sampleType: 'u16', channels: 300, spectra: 400 }, [0, 10], 7],
    ['sums above 2^31, rounded once', { sampleType: 'u16', channels: 250, spectra: 1300 }, [0, 300], 255],
    ['signed sums above 2^24', { sampleType: 'i8', channels: 150, spectra: 4100 }, [0], 1001],
  ])('%s', (_, parameters, dms, downsample) =>
    expectFormula({ ...parameters, seed: 2, passes: [{ dms, downsample }] }),
  );

  extreme('sums that pass 32 bits agree to 1e-5', async () => {
    const passes = (downsample) => [{ dms: [0], downsample }];
    await expectFormula(
      { sampleType: 'u16', channels: 130, spectra: 2100, seed: 2, passes: passes(1024) },
      false,
    );
    await expectFormula(
      { sampleType: 'u16', channels: 2, spectra: 140_003, seed: 2, passes: passes(70_001) },
      false,
    );
  });

  extreme('equal floats, whose rounding errors all point one way, agree to 1e-5', async () => {
    for (const [channels, spectra, downsample] of [
      [16384, 3, 1],
      [2, 20_002, 10_001],
    ]) {
      const values = Array(spectra).fill(Array(channels).fill(Math.fround(0.1)));
      await expectFormula({
        sampleType: 'f32',
        channels,
        spectra,
        values,
        passes: [{ dms: [0], downsample }],
      });
    }
  });

  const smallJob = () => ({
    ...jobOf(layoutOf('u8', 8), bandOf(8, false), [{ dms: [0, 10], downsample: 1 }], 'direct'),
    memoryBytes: 2 ** 28,
    blockSpectra: 64,
  });
  const ones = (job) => memorySource(job.layout, new Uint8Array(8 * 1000).fill(1));

  test('a pass advances only as far as all its trials were delivered', async () => {
    const job = smallJob();
    const delivered = [0, 0];
    const marks = [];
    const sink = {
      ...collector((blocks) => {
        for (const { trial, start, samples, last } of blocks)
          delivered[trial] = last ? Infinity : start + samples.length;
      }),
      advance: (pass, samples) => void marks.push({ pass, samples, delivered: [...delivered] }),
    };
    await backends()[0].run(job, ones(job), [sink]);
    // DM 10 sweeps 13 samples, so that trial ends at 987.
    for (const { samples, delivered } of marks) {
      expect(delivered[0]).toBeGreaterThanOrEqual(Math.min(samples, 1000));
      expect(delivered[1]).toBeGreaterThanOrEqual(Math.min(samples, 987));
    }
    expect(marks.at(-1)).toEqual({ pass: 0, samples: Infinity, delivered: [Infinity, Infinity] });
  });

  test('a failed read, a failed sink and an abort each end the run, and the next run is right', async () => {
    const [backend] = backends();
    const job = smallJob();
    const source = ones(job);
    let reads = 0;
    const failing = {
      ...source,
      read: (target) => (++reads < 4 ? source.read(target) : Promise.reject(new Error('bad disk'))),
    };
    await expect(backend.run(job, failing, [])).rejects.toThrow('bad disk');
    const refusing = collector(() => Promise.reject(new Error('no room')));
    await expect(backend.run(job, ones(job), [refusing])).rejects.toThrow('no room');
    const controller = new AbortController();
    const aborting = collector(() => controller.abort(new Error('enough')));
    await expect(backend.run(job, ones(job), [aborting], { signal: controller.signal })).rejects.toThrow(
      'enough',
    );
    const [first] = await seriesOf(backend, job, new Uint8Array(8 * 1000).fill(1));
    expect(first).toEqual(new Float32Array(1000).fill(8));
  });
}
