import { describe, expect, test } from 'vitest';
import { worstError } from '../../src/algorithms/errors.js';
import { ALGORITHMS, choose, dmGrid, evenBand } from './support.js';

const htru = { frequenciesMhz: evenBand(1024, 1581.804688, 400), tsampSeconds: 64e-6, sampleType: 'u2' };
const firstPass = { ...htru, dms: dmGrid(0, 0.1, 1821) };
const pastTheDiagonal = { ...htru, dms: dmGrid(536.2, 0.5, 400), downsample: 8 };

const additions = ({ schedule }, { dms }) =>
  schedule.stages.reduce((total, stage) => total + stage.sources.length, 0) / dms.length;

describe.each([
  ['the first pass of HTRU', firstPass],
  ['a scrunched pass', pastTheDiagonal],
])('%s', (_, pass) => {
  test.each(ALGORITHMS)('%s keeps within the bound, with far fewer additions than channels', (algorithm) => {
    const choice = choose(algorithm, pass);
    expect(worstError(choice.errors)).toBeLessThanOrEqual(0.55);
    expect(Math.max(...choice.errors.offsets.map(Math.abs))).toBeLessThanOrEqual(1);
    expect(additions(choice, pass)).toBeLessThan(1024 / 4);
  });
});

test('direct has the error of rounding, the deviation of a uniform distribution', () => {
  const { errors } = choose('direct', { ...htru, dms: dmGrid(100, 7, 20) });
  for (const deviation of errors.deviations)
    expect(Math.abs(deviation - Math.sqrt(1 / 12))).toBeLessThan(0.02);
});

test('auto gives exact sums where no other schedule meets the bound, and for one trial', () => {
  expect(choose('auto', { ...pastTheDiagonal, maxError: 0 }).algorithm).toBe('direct');
  expect(choose('auto', { ...htru, dms: [100] }).algorithm).toBe('direct');
});

test('a looser bound buys a cheaper schedule', () => {
  const [tight, loose] = [0.45, 1].map((maxError) => choose('auto', { ...pastTheDiagonal, maxError }));
  expect(worstError(tight.errors)).toBeLessThanOrEqual(0.45);
  expect(loose.cost).toBeLessThan(tight.cost);
});

test('a named algorithm that cannot meet the bound still gives a schedule, and its true error', () => {
  const choice = choose('fdmt', { ...pastTheDiagonal, maxError: 0.1 });
  expect(choice.algorithm).toBe('fdmt');
  expect(worstError(choice.errors)).toBeGreaterThan(0.28);
  expect(worstError(choice.errors)).toBeLessThan(0.55);
});
