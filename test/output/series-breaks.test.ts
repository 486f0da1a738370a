import { expect, test } from 'vitest';
import { onOffPairs, recordedGaps } from '../../src/output/series-headers.js';

const gap = (first, end) => ({ first, end });

test.each([
  ['whole data', [], 100, 100, ''],
  ['data cut short', [], 120, 100, ''],
  ['padding', [], 90, 100, '0,89 99,99'],
  ['one sample of padding', [], 99, 100, '0,98 99,99'],
  ['a gap', [gap(10, 20)], 100, 100, '0,9 20,99'],
  ['a gap and padding', [gap(10, 20)], 90, 100, '0,9 20,89 99,99'],
  ['data that end within a gap', [gap(80, 95)], 90, 100, '0,79 99,99'],
  ['a gap after the data', [gap(92, 95)], 90, 100, '0,89 99,99'],
  ['gaps that touch once scrunched', [gap(10, 21), gap(20, 30)], 100, 100, '0,9 30,99'],
  ['a start within a gap', [gap(0, 20)], 100, 100, '0,0 20,99'],
])('on/off pairs for %s', (_, gaps, valid, length, pairs) => {
  expect(onOffPairs(gaps, valid, length).join(' ')).toBe(pairs);
});

test('of too many gaps the longest are recorded, in fewer than the 40 pairs that PRESTO refuses', () => {
  const gaps = Array.from({ length: 50 }, (_, index) => gap(100 * index + 1, 100 * index + 2 + index));
  expect(recordedGaps(gaps)).toEqual(gaps.slice(13));
  expect(onOffPairs(recordedGaps(gaps), 5000, 5120)).toHaveLength(39);
});
