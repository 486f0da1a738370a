import { expect, test } from 'vitest';
import { withPartialSums } from '../../src/algorithms/partial-sums.js';
import { rowCount } from '../../src/algorithms/schedule.js';
import { ALGORITHMS, choose, dmGrid, evenBand } from './support.js';

/** [channel, delay] of every input sample that a row adds up, by following its terms back. */
function inputsOf({ stages }, row, stage = stages.length - 1) {
  if (stage < 0) return [[row, 0]];
  const { rowStarts, sources, delays } = stages[stage];
  const inputs = [];
  for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++) {
    for (const [channel, delay] of inputsOf({ stages }, sources[k], stage - 1))
      inputs.push([channel, delay + delays[k]]);
  }
  return inputs.sort(([a], [b]) => a - b);
}

test.each(ALGORITHMS)(
  'a partial sum of %s has its channels once each, at the delays of the whole row',
  (algorithm) => {
    const ignored = [0, 17, 18, 60];
    // Ascending frequencies, so that positions count down from the last channel.
    const frequenciesMhz = evenBand(100, 1500, 300).reverse();
    const channels = Int32Array.from(
      [...Array(100).keys()].reverse().filter((one) => !ignored.includes(one)),
    );
    const { schedule } = choose(algorithm, {
      frequenciesMhz,
      tsampSeconds: 0.001,
      dms: dmGrid(0, 1, 40),
      ignored,
    });
    const ranges = [
      [0, 32],
      [5, 6],
      [13, 59],
      [64, 96],
    ].map(([first, end]) => ({ first, end }));
    const sums = [0, 7, 8, 39].flatMap((row) => ranges.map((range) => ({ row, range })));
    const longer = withPartialSums(schedule, channels, sums);

    expect(rowCount(longer.stages.at(-1))).toBe(40 + sums.length);
    for (const [at, { row, range }] of sums.entries()) {
      const whole = inputsOf(schedule, row);
      const wanted = channels.subarray(range.first, range.end);
      expect(inputsOf(longer, row)).toEqual(whole);
      expect(inputsOf(longer, 40 + at)).toEqual(whole.filter(([channel]) => wanted.includes(channel)));
    }
  },
);
