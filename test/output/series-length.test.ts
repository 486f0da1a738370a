import { expect, test } from 'vitest';
import { goodLength } from '../../src/output/series-length.js';

test.each([
  [1, 2],
  [5, 8],
  [513, 1000],
  [1001, 1008],
  [9857, 10000],
  [46880, 47040],
  [93760, 94080],
  [100001, 100800],
  [131072, 131072],
  [144000, 144000],
  [187520, 192000],
  [2 ** 31 + 1, 2160000000],
])("PRESTO's good length for %d samples is %d", (samples, length) => {
  expect(goodLength(samples)).toBe(length);
});
