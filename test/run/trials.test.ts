import fc from 'fast-check';
import { expect, test } from 'vitest';
import { shardOf } from '../../src/run-plan/trials.js';

const trialsOf = (downsamples) => downsamples.map((downsample, index) => ({ index, pass: 0, downsample }));
const shardsOf = (trials, count) =>
  Array.from({ length: count }, (_, index) => shardOf(trials, [{ cost: 50 }], { index, count }));

test('a scrunched trial counts for less', () => {
  const shards = shardsOf(trialsOf([1, 1, 2, 2, 4, 4, 4, 4]), 2);
  expect(shards.map((shard) => shard.length)).toEqual([2, 6]);
});

test('shards hold every trial once, none is empty, and their costs are within a trial or two', () => {
  const downsamples = fc.array(fc.constantFrom(1, 2, 8), { minLength: 1, maxLength: 200 });
  fc.assert(
    fc.property(downsamples, fc.nat(), (factors, pick) => {
      const trials = trialsOf(factors.toSorted());
      const shards = shardsOf(trials, 1 + (pick % trials.length));
      expect(shards.flat()).toEqual(trials);
      const costs = shards.map((shard) => shard.reduce((total, trial) => total + 1 / trial.downsample, 0));
      expect(Math.min(...costs)).toBeGreaterThan(0);
      expect(Math.max(...costs) - Math.min(...costs)).toBeLessThanOrEqual(2);
    }),
    { seed: 1, numRuns: 100 },
  );
});
