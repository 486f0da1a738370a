import fc from 'fast-check';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { StageBuilder } from '../../../src/algorithms/schedule.js';
import { boxcarLevels, searchedSamples, unpackPeaks } from '../../../src/search/detect/boxcars.js';
import { detectorSink } from '../../../src/search/detect/cpu.js';
import { dispatchesOf, geometryOf } from '../../../src/search/detect/gpu-dispatches.js';
import { referencePeaks } from '../../../src/search/detect/reference.js';
import { memorySource } from '../../../src/spectra.js';
import { addPulse, byPosition, gaussianSeries } from '../../search/support.js';
import { describeOnGpu, gpuBackend, RUNS } from '../../support/gpu.js';
import { longTest } from '../../support/long.js';
import { layoutOf, packSpectra } from '../../support/series.js';

/** One channel, of which each trial is a delayed copy, so the trials end at different samples. */
function jobOf(sampleType, passes, blockSpectra) {
  let next = 0;
  return {
    layout: layoutOf(sampleType, 1),
    blockSpectra,
    memoryBytes: 2 ** 28,
    passes: passes.map(({ downsample, delays }) => {
      const stage = new StageBuilder();
      for (const delay of delays) {
        stage.addTerm(0, delay);
        stage.endRow();
      }
      return {
        downsample,
        schedule: { stages: [stage.build()] },
        trials: Int32Array.from(delays, () => next++),
      };
    }),
  };
}

async function search(backend, job, bytes, maxWidth, threshold, levelCounts) {
  const levels = boxcarLevels(maxWidth);
  const peaks = [];
  const promised = job.passes.map(() => 0);
  const passOf = (trial) => job.passes.findIndex(({ trials }) => trials.includes(trial));
  const sink = {
    ...detectorSink({ threshold, levels: job.passes.map(() => levels), levelCounts }),
    receive(packed) {
      const found = [...unpackPeaks(packed)];
      expect(found.filter(({ trial, start }) => start < promised[passOf(trial)])).toEqual([]);
      peaks.push(...found);
    },
    advance(pass, samples) {
      promised[pass] = searchedSamples(samples, levels);
    },
  };
  const statistics = await backend.run(job, memorySource(job.layout, bytes), [sink]);
  return { peaks, levels, statistics };
}

const caseArbitrary = fc.record({
  sampleType: fc.constantFrom('f32', 'f32', 'u8', 'u16'),
  length: fc.constantFrom(20, 700, 1024, 3333, 9000, 21_001),
  seed: fc.nat(),
  hum: fc.constantFrom(0, 0, 0.4, 2),
  pulses: fc.array(
    fc.tuple(fc.nat(1000), fc.integer({ min: 1, max: 400 }), fc.integer({ min: -10, max: 60 })),
  ),
  gaps: fc.array(fc.tuple(fc.nat(1000), fc.nat(1500)), { maxLength: 2 }),
  maxWidth: fc.constantFrom(1, 11, 40, 70, 300, 700),
  threshold: fc.constantFrom(3, 7),
  blockSpectra: fc.constantFrom(undefined, 333, 1024, 2999),
  delays: fc.array(fc.nat(2500), { minLength: 1, maxLength: 3 }),
  variant: fc.nat(1),
});

describeOnGpu('the detector on the device', () => {
  const backends = [];
  beforeAll(async () => {
    const limits = { bufferBytes: 2 ** 16, groupsPerDimension: 3, additionsAtOnce: 2 ** 17 };
    backends.push(await gpuBackend(), await gpuBackend({ limits, devices: 2 }));
  });
  afterAll(() => Promise.all(backends.map((backend) => backend.close())));

  test('finds the peaks of the plain reference, each before it says that it has', async () => {
    let compared = 0;
    const property = fc.asyncProperty(caseArbitrary, async (each) => {
      const { sampleType, length, delays } = each;
      const series = gaussianSeries(length, each.seed, 100, 8).map(
        (value, at) => value + 8 * each.hum * Math.sin(at / 50),
      );
      const position = (thousandths) => Math.floor((thousandths * length) / 1000);
      for (const [at, width, snr] of each.pulses) addPulse(series, position(at), width, snr, 8);
      for (const [at, width] of each.gaps) {
        series.fill(sampleType === 'f32' ? Number.NaN : 100, position(at), position(at) + width);
      }
      const quantised = {
        f32: (value) => value,
        u8: (value) => Math.min(255, value),
        u16: (value) => 50 * value,
      };
      const passes = [
        { downsample: 1, delays },
        { downsample: 3, delays: [5] },
      ];
      const job = jobOf(sampleType, passes, each.blockSpectra);
      const bytes = packSpectra(job.layout, length, (t) => quantised[sampleType](Math.max(0, series[t])));
      const { peaks, levels } = await search(
        backends[each.variant],
        job,
        bytes,
        each.maxWidth,
        each.threshold,
      );

      const sampleAt = {
        f32: (t) => bytes.readFloatLE(4 * t),
        u8: (t) => bytes[t],
        u16: (t) => bytes.readUInt16LE(2 * t),
      }[sampleType];
      const trials = passes.flatMap(({ downsample, delays }) =>
        delays.map((delay) => ({ downsample, delay })),
      );
      for (const [trial, { downsample, delay }] of trials.entries()) {
        const sums = Float32Array.from({ length: Math.floor(length / downsample) - delay }, (_, k) => {
          let sum = 0;
          for (let t = (k + delay) * downsample; t < (k + delay + 1) * downsample; t++) sum += sampleAt(t);
          return sum;
        });
        const expected = referencePeaks(sums, levels, each.threshold).sort(byPosition);
        const found = peaks.filter((peak) => peak.trial === trial).sort(byPosition);
        const snrs = (list) => list.map((peak) => peak.snr).sort((a, b) => a - b);
        const wanted = snrs(expected);
        expect(found.length).toBe(expected.length);
        expect(snrs(found).filter((snr, at) => !(Math.abs(snr / wanted[at] - 1) < 1e-3))).toEqual([]);
        // Among integers, rounding decides between boxcars of equal S/N.
        const places = (list) => list.map(({ start, width }) => [start, width]);
        if (sampleType === 'f32') expect(places(found)).toEqual(places(expected));
        compared += found.length;
      }
    });
    await fc.assert(property, { seed: 1, numRuns: Math.max(8, 3 * RUNS), endOnFailure: true });
    expect(compared).toBeGreaterThan(300);
  });

  longTest('searches each series at its own levels, even more than one dispatch takes', async () => {
    const job = jobOf('f32', [{ downsample: 1, delays: [0, 0, 0] }]);
    const series = gaussianSeries(600_000, 2);
    addPulse(addPulse(addPulse(series, 9000, 5, 20), 100_000, 100, 20), 300_000, 50_000, 200);
    const counts = Uint8Array.of(1, 7, 2);
    const { peaks, levels } = await search(backends[0], job, Buffer.from(series.buffer), 60_000, 6, counts);
    expect(levels).toHaveLength(7);
    const places = (list) => list.sort(byPosition).map(({ start, width }) => [start, width]);
    const expected = Array.from(counts, (count) => places(referencePeaks(series, levels.slice(0, count), 6)));
    expect(expected[1].some(([, width]) => width > 40 * levels[5].scale)).toBe(true);
    expect([0, 1, 2].map((trial) => places(peaks.filter((peak) => peak.trial === trial)))).toEqual(expected);
  });

  test('reads back under 1 % of the plane', async () => {
    const delays = Array.from({ length: 16 }, (_, trial) => trial);
    const job = jobOf('f32', [{ downsample: 1, delays }]);
    const bytes = Buffer.from(addPulse(gaussianSeries(20_000, 1), 9000, 5, 20).buffer);
    const { peaks, statistics } = await search(backends[0], job, bytes, 40, 7);
    expect(new Set(peaks.map(({ trial, start }) => trial + start))).toContain(9000);
    expect(statistics.transferredBytes.readBack).toBeLessThan(0.01 * 4 * 16 * 20_000);
    expect(statistics.transferredBytes.uploaded).toBeGreaterThanOrEqual(bytes.length);
  });
});

test('the frames of all levels are one dispatch', () => {
  const geometry = geometryOf(boxcarLevels(2000), 65_536);
  const batch = {
    pass: { outputLane: 'u16', outputStride: 131_072 },
    geometry,
    threshold: 7,
    firstRow: 0,
    trials: 64,
  };
  const block = { start: 65_536, samples: 65_536, available: 140_000, last: false };
  const frames = [...dispatchesOf(batch, block, {})].filter(({ kernel }) =>
    kernel.files.includes('detect-frames'),
  );
  // Levels of 1, 4, 16 and 64 samples, in frames of 1024; a workgroup takes 32 trials.
  expect(frames.map(({ groups }) => groups)).toEqual([[64 + 16 + 4 + 1, 2]]);
});
