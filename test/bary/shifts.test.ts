import fc from 'fast-check';
import { expect, test } from 'vitest';
import { SHIFTER_STATE_LENGTH, Shifter, shiftedLength, shiftsFor } from '../../src/bary/shifts.js';

const insert = (at) => ({ at, change: 1 });
const drop = (at) => ({ at, change: -1 });

test('a sample is inserted or dropped wherever the drift crosses a half', () => {
  expect(shiftsFor([0, 2, 3], 1000)).toEqual([insert(250), insert(750), insert(1500)]);
  expect(shiftsFor([0, -2], 1000)).toEqual([drop(250), drop(750)]);
  expect(shiftsFor([0, 0.4, -0.4], 1000)).toEqual([]);
});

test('a drift that turns round is followed back', () => {
  expect(shiftsFor([0, 1, -1], 1000)).toEqual([insert(500), drop(1250), drop(1750)]);
  expect(shiftsFor([0, 0.5001, 0], 1000)).toEqual([]);
});

function shiftInBlocks(shifts, series, blockSamples) {
  const state = new Float64Array(SHIFTER_STATE_LENGTH);
  const output = [];
  for (let start = 0; start <= series.length; start += blockSamples) {
    output.push(...new Shifter().apply(shifts, state, start, series.subarray(start, start + blockSamples)));
  }
  return output;
}

test('an inserted sample is the mean of the stretch that leads up to it', () => {
  const series = Float32Array.of(1, 2, 6, 4, 5, 7, 9);
  expect(shiftInBlocks([insert(2), drop(4), insert(6), insert(7)], series, 100)).toEqual([
    1, 2, 3, 6, 4, 7, 8, 9,
  ]);
  const ramp = Float32Array.from({ length: 3000 }, (_, t) => t);
  expect(shiftInBlocks([insert(2023)], ramp, 700)[2023]).toBe((1000 + 2023) / 2);
});

test('the result does not depend on the blocks', () => {
  const series = Float32Array.from({ length: 3000 }, (_, t) => Math.sin(t));
  const someShifts = fc
    .uniqueArray(fc.record({ at: fc.nat(3100), change: fc.constantFrom(1, -1) }), {
      selector: ({ at }) => at,
    })
    .map((shifts) => shifts.sort((a, b) => a.at - b.at));
  fc.assert(
    fc.property(someShifts, fc.integer({ min: 1, max: 1500 }), (shifts, blockSamples) => {
      const whole = shiftInBlocks(shifts, series, 4000);
      expect(whole).toHaveLength(shiftedLength(shifts, series.length));
      expect(shiftInBlocks(shifts, series, blockSamples)).toEqual(whole);
    }),
    { seed: 1, numRuns: 40 },
  );
});
