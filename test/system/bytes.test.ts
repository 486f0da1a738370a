import { expect, test } from 'vitest';
import { formatBytes, parseBytes } from '../../src/system/bytes.js';

test.each([
  [0, '0 B'],
  [999, '999 B'],
  [1000, '1 kB'],
  [999_499, '999 kB'],
  [999_500, '1 MB'],
  [2 ** 30, '1.07 GB'],
  [9_214_000_000_000, '9.21 TB'],
])('%d bytes read %s', (bytes, text) => {
  expect(formatBytes(bytes)).toBe(text);
});

test.each([
  ['512M', 536_870_912],
  ['2g', 2_147_483_648],
  ['1.5 GiB', 1_610_612_736],
  ['2GB', 2_000_000_000],
  ['4096', 4096],
  ['10B', 10],
])('%s is %d bytes', (text, bytes) => {
  expect(parseBytes(text)).toBe(bytes);
});

test.each(['', 'G', '-1G', '1,5G', '0x10', '2X', '2iB', '99999999P'])('%j is no size', (text) => {
  expect(parseBytes(text)).toBeUndefined();
});
