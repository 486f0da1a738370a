import { expect, test } from 'vitest';
import { fixed, general } from '../../src/formats/printf.js';

// The expected strings are what the shell's printf prints.

test.each([
  [0.125, 2, '0.12'],
  [0.375, 2, '0.38'],
  [-0.125, 2, '-0.12'],
  [2.5, 0, '2'],
  [9.5, 0, '10'],
  [30, 2, '30.00'],
  [0.0625, 3, '0.062'],
  [1.126, 2, '1.13'],
])('%d to %d decimals is %s', (value, decimals, text) => {
  expect(fixed(value, decimals)).toBe(text);
});

test.each([
  [0.000064, 15, '6.4e-05'],
  [0.00064, 15, '0.00064'],
  [0.1 + 0.2, 12, '0.3'],
  [1000, 12, '1000'],
  [0, 12, '0'],
  [1182.195313, 12, '1182.195313'],
  [999999.5, 6, '1e+06'],
])('%d to %d digits is %s', (value, digits, text) => {
  expect(general(value, digits)).toBe(text);
});
