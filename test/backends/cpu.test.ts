import { afterAll, describe, expect, test } from 'vitest';
import { StageBuilder } from '../../src/algorithms/schedule.js';
import { collector } from '../../src/backends/collect-sink.js';
import { createCpuBackend } from '../../src/backends/cpu/backend.js';
import { layOut } from '../../src/backends/cpu/layout.js';
import { memorySource } from '../../src/spectra.js';
import { WorkerPool } from '../../src/workers/pool.js';
import { runs } from '../support/long.js';
import { layoutOf, packSpectra, seriesOf } from '../support/series.js';
import { backendSuite } from './suite.js';

const pools = [2, 1, 3, 5].map((threads) => new WorkerPool(threads));
const backends = pools.map(createCpuBackend);
afterAll(() => Promise.all(pools.map((pool) => pool.close())));

describe('the back-end suite', () => backendSuite(() => backends, { runs: runs(40, 400) }));

describe('with tasks for 64 threads', () => {
  const [layout, spectra] = [layoutOf('u8', 2), 300_000];
  const sampleAt = (t, channel) => (Math.imul(t + channel, t) >>> 9) & 255;
  const bytes = packSpectra(layout, spectra, sampleAt);
  const delays = [0, 700, 5000];
  const builder = new StageBuilder();
  for (const delay of delays) {
    builder.addTerm(0, 0);
    builder.addTerm(1, delay);
    builder.endRow();
  }
  const schedule = { stages: [builder.build()] };
  const passes = [1, 4].map((downsample, pass) => ({
    downsample,
    schedule,
    trials: Int32Array.of(0, 1, 2).map((row) => 3 * pass + row),
  }));
  const job = { layout, passes, memoryBytes: 2 ** 31 };
  // .ci/run lets all of them start.
  const pool = new WorkerPool(64, undefined, runs(4, 64));
  afterAll(() => pool.close());

  test('time is split, so that every thread has a task and groups stay whole', () => {
    const [first] = layOut(job, 64).layout.passes;
    expect(first.groups).toHaveLength(1);
    expect(first.depth).toBeGreaterThanOrEqual(64);
  });

  test('each trial still gets its blocks in order', async () => {
    // A length only sizes the buffers. With too short a one, the history slides on the way.
    for (const each of [job, { ...job, spectra: spectra / 4 }]) {
      const series = await seriesOf(createCpuBackend(pool), each, bytes);
      for (const [row, delay] of delays.entries()) {
        const sumAt = (t) => sampleAt(t, 0) + sampleAt(t + delay, 1);
        const coarseAt = (t) =>
          [0, 1, 2, 3].reduce((sum, k) => sum + sampleAt(4 * t + k, 0) + sampleAt(4 * (t + delay) + k, 1), 0);
        expect(series[row]).toHaveLength(spectra - delay);
        expect(series[row].findIndex((sample, t) => sample !== sumAt(t))).toBe(-1);
        expect(series[3 + row].findIndex((sample, t) => sample !== coarseAt(t))).toBe(-1);
      }
    }
  });

  test("a sink's failure ends the job, with blocks under way", async () => {
    const failing = collector(() => Promise.reject(new Error('disk full')));
    await expect(createCpuBackend(pool).run(job, memorySource(layout, bytes), [failing])).rejects.toThrow(
      'disk full',
    );
  });
});
