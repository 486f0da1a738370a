import { expect, test } from 'vitest';
import { dmLabels } from '../../src/plan/plan.js';

test('labels have two decimals where that tells the trials apart', () => {
  expect(dmLabels([0, 0.1 + 0.2, 30, 1000.7])).toEqual(['0.00', '0.30', '30.00', '1000.70']);
});

test('one close pair lengthens every label alike', () => {
  expect(dmLabels([30, 30.001, 50])).toEqual(['30.000', '30.001', '50.000']);
  expect(dmLabels([1, 1.00002])).toEqual(['1.00000', '1.00002']);
});

test('equal DMs are refused', () => {
  expect(() => dmLabels([5, 5])).toThrow(/same DM/);
});
