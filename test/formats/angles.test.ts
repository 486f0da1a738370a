import { expect, test } from 'vitest';
import {
  formatDeclination,
  formatRightAscension,
  packAngle,
  parseAngle,
  unpackAngle,
} from '../../src/formats/angles.js';

test.each([
  [-1214.966, '-00:12:14.9660'],
  [-3015.5, '-00:30:15.5000'],
  [220052.06, '22:00:52.0600'],
  [-5.25, '-00:00:05.2500'],
  [-455959.99999, '-46:00:00.0000'],
  [101559.99996, '10:16:00.0000'],
  [101560, '10:16:00.0000'],
  [-900000, '-90:00:00.0000'],
  [-0.00001, '00:00:00.0000'],
  [Number.NaN, '00:00:00.0000'],
])('the declination %d is %s', (packed, text) => {
  expect(formatDeclination(unpackAngle(packed))).toBe(text);
});

test.each([
  [53431.9, '05:34:31.9000'],
  [0, '00:00:00.0000'],
  [235959.99999, '00:00:00.0000'],
  [Number.POSITIVE_INFINITY, '00:00:00.0000'],
])('the right ascension %d is %s', (packed, text) => {
  expect(formatRightAscension(unpackAngle(packed))).toBe(text);
});

test.each([
  ['05:34:31.97', 53431.97],
  ['-00:30:15.5', -3015.5],
  ['23:59:59.9999', 235959.9999],
  ['-45:10', -451000],
])('%s packs to %d', (text, packed) => {
  expect(packAngle(parseAngle(text))).toBe(packed);
});

test('an angle unpacks to hours or degrees', () => {
  expect(unpackAngle(53000)).toBe(5.5);
  expect(unpackAngle(-3036)).toBeCloseTo(-0.51, 12);
});
