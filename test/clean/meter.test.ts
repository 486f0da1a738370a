import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Meter, MOST_MEASURED_SPECTRA } from '../../src/clean/meter.js';
import { StepResources } from '../../src/clean/step.js';
import { finiteMedian } from '../../src/numbers.js';
import { sampleReader } from '../../src/spectra.js';
import { layoutOf, packSpectra, seededRandom } from '../support/series.js';
import { digitised, meanOf, RANGES, range, sumOf, testPool, varianceOf } from './support.js';

function expectPlainMoments(layout, spectra, valueAt) {
  const bytes = packSpectra(layout, spectra, valueAt);
  const workspace = new StepResources(testPool());
  const meter = new Meter(workspace, layout);
  const block = workspace.allocate(Uint8Array, bytes.length);
  meter.measure(block.fill(1));
  block.set(bytes);
  const moments = meter.measure(block);
  const measured = spectra - (spectra % 256);
  expect(moments.spectra).toBe(measured);
  const at = sampleReader(layout, bytes);
  for (let channel = 0; channel < layout.channels; channel++) {
    const samples = range(0, measured).map((t) => at(t, channel) + (layout.sampleType === 'i8' ? 128 : 0));
    const scatterOfSums = (size) =>
      varianceOf(range(0, measured / size).map((k) => sumOf(samples.slice(k * size, (k + 1) * size)))) / size;
    const scale = varianceOf(samples) || 1;
    expect((moments.means[channel] - meanOf(samples)) / Math.sqrt(scale)).toBeCloseTo(0, 4);
    expect((moments.variances[channel] - varianceOf(samples)) / scale).toBeCloseTo(0, 4);
    expect((moments.cellVariances[channel] - scatterOfSums(16)) / scale).toBeCloseTo(0, 3);
    expect((moments.segmentVariances[channel] - scatterOfSums(measured / 16)) / scale).toBeCloseTo(0, 3);
  }
}

test.each(['u1', 'u2', 'u4', 'u8', 'i8', 'f32'])(
  'the moments of %s samples are the textbook ones',
  (type) => {
    const shapes = [fc.integer({ min: 1, max: 140 }), fc.integer({ min: 256, max: 800 }), fc.integer()];
    const [lowest, highest] = RANGES[type];
    fc.assert(
      fc.property(...shapes, (channels, spectra, seed) => {
        const random = seededRandom(seed);
        expectPlainMoments(layoutOf(type, channels), spectra, () =>
          digitised(type, lowest + random() * (highest - lowest)),
        );
      }),
      { seed: 1, numRuns: 5 },
    );
  },
);

test('the longest block of the largest bytes does not overflow', () => {
  expectPlainMoments(layoutOf('u8', 2), MOST_MEASURED_SPECTRA, (t, channel) => 255 - channel * (t % 2));
});

test('a large offset costs floats no precision', () => {
  const random = seededRandom(2);
  expectPlainMoments(layoutOf('f32', 3), 512, () => 1e6 + 4 * random());
});

test('finiteMedian is the lower middle of the sorted finite values, and leaves them in place', () => {
  fc.assert(
    fc.property(
      fc.array(fc.oneof(fc.integer({ min: -3, max: 3 }), fc.double()), { maxLength: 60 }),
      (values) => {
        const given = Float64Array.from(values);
        const sorted = given.filter(Number.isFinite).sort();
        expect(finiteMedian(given) + 0).toBe((sorted[(sorted.length - 1) >> 1] ?? Number.NaN) + 0);
        expect(given).toEqual(Float64Array.from(values));
      },
    ),
    { seed: 3, numRuns: 300 },
  );
});
