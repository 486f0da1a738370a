// One impulse per channel goes through each algorithm, and the delay that it got is read off the output.
import fc from 'fast-check';
import { afterAll, expect, test } from 'vitest';
import { createCpuBackend } from '../../src/backends/cpu/backend.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { runs } from '../support/long.js';
import { layoutOf, seriesOf } from '../support/series.js';
import { ALGORITHMS, choose, dmGrid, evenBand, meanAndDeviation, trueDelays } from './support.js';

const pool = new WorkerPool(2);
const backend = createCpuBackend(pool);
afterAll(() => pool.close());

/** [trial] a map from channel to the delay applied. Channel c's impulse has the height c + 1, and a time of its own. */
async function appliedDelays(setup, schedule) {
  const { frequenciesMhz, tsampSeconds, dms, downsample } = setup;
  const channels = frequenciesMhz.length;
  const spacing =
    Math.ceil(Math.max(...trueDelays(frequenciesMhz, dms.at(-1), downsample * tsampSeconds))) + 8;
  const bytes = new Uint8Array((channels + 2) * spacing * downsample * channels);
  const timeOf = (channel) => (channel + 1) * spacing;
  for (let channel = 0; channel < channels; channel++) {
    bytes[(timeOf(channel) * downsample + (channel % downsample)) * channels + channel] = channel + 1;
  }
  const pass = { downsample, schedule, trials: Int32Array.from(dms.keys()) };
  const series = await seriesOf(backend, { layout: layoutOf('u8', channels), passes: [pass] }, bytes);
  return series.map((samples) => {
    const found = [];
    samples.forEach((height, time) => {
      if (height > 0) found.push([height - 1, timeOf(height - 1) - time]);
    });
    return found;
  });
}

const setupArbitrary = fc
  .record({
    channels: fc.oneof(fc.integer({ min: 1, max: 100 }), fc.constantFrom(64, 128)),
    band: fc.constantFrom([1500, 400, 1e-3], [400, 200, 4e-2], [1500, 30, 6e-5]),
    order: fc.constantFrom('descending', 'descending', 'ascending', 'uneven'),
    lowDm: fc.constantFrom(0, 0, 13, 170),
    dmStep: fc.constantFrom(0.2, 0.9, 3),
    count: fc.integer({ min: 1, max: 30 }),
    downsample: fc.constantFrom(1, 1, 2, 3),
    maxError: fc.constantFrom(0.55, 0.55, 0.4, 1),
    ignoredEvery: fc.constantFrom(Infinity, Infinity, 5),
  })
  .map(
    ({ channels, band: [top, width, tsampSeconds], order, lowDm, dmStep, count, ignoredEvery, ...rest }) => {
      const frequenciesMhz = evenBand(channels, top, width).map((mhz, channel) =>
        order === 'uneven' ? mhz + (0.4 * width * Math.sin(channel)) / channels : mhz,
      );
      if (order === 'ascending') frequenciesMhz.reverse();
      const ignored = [...frequenciesMhz.keys()].filter(
        (channel) => channels > 1 && ignoredEvery < 9 && channel % 5 === 0,
      );
      return { frequenciesMhz, tsampSeconds, dms: dmGrid(lowDm, dmStep, count), ignored, ...rest };
    },
  );

test.each(ALGORITHMS)('%s counts every channel once, with the error that it states', (algorithm) =>
  fc.assert(
    fc.asyncProperty(setupArbitrary, async (setup) => {
      const { schedule, errors } = choose(algorithm, setup);
      const kept = [...setup.frequenciesMhz.keys()].filter((channel) => !setup.ignored.includes(channel));
      for (const [trial, found] of (await appliedDelays(setup, schedule)).entries()) {
        expect(found.map(([channel]) => channel)).toEqual(kept);
        const wanted = trueDelays(
          setup.frequenciesMhz,
          setup.dms[trial],
          setup.downsample * setup.tsampSeconds,
        );
        const { mean, deviation } = meanAndDeviation(
          found.map(([channel, delay]) => delay - wanted[channel]),
        );
        expect(errors.deviations[trial]).toBeCloseTo(deviation, 4);
        expect(errors.offsets[trial]).toBeCloseTo(mean, 6);
        // So every algorithm puts a pulse within a sample of its true time.
        expect(Math.abs(mean)).toBeLessThanOrEqual(1);
        if (algorithm === 'auto') expect(deviation).toBeLessThanOrEqual(Math.max(0.5, setup.maxError));
      }
    }),
    { numRuns: runs(8, 80), seed: 3, endOnFailure: true },
  ),
);
