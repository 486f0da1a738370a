import { expect, test } from 'vitest';
import { taylorDelay } from '../../src/algorithms/taylor.js';

const rowOf = (row, size) => Array.from({ length: size }, (_, slot) => taylorDelay(row, size, slot));

test('the trees of four and eight slots, worked on paper', () => {
  expect([0, 1, 2, 3].map((row) => rowOf(row, 4))).toEqual([
    [0, 0, 0, 0],
    [0, 0, 1, 1],
    [0, 1, 1, 2],
    [0, 1, 2, 3],
  ]);
  // Row 2 of each half, the lower one delayed by 3.
  expect(rowOf(5, 8)).toEqual([0, 1, 1, 2, 3, 4, 4, 5]);
});

test('past the diagonal, a row is an earlier one with slot c delayed by j·c', () => {
  for (let row = 0; row < 64; row++) {
    const j = Math.floor(row / 16);
    expect(rowOf(row, 16)).toEqual(rowOf(row % 16, 16).map((delay, slot) => delay + j * slot));
  }
});
