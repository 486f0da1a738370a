import { expect, test } from 'vitest';
import { labelled, summaryText } from '../../src/cli/tables.js';
import { findingsFrom, pulse, train } from '../sources/support.js';
import { longTest } from '../support/long.js';

test('the summary leads with sources, and shows a faint burst before the second pulse of a pulsar', () => {
  const pulsar = train({ dm: 56.75, periodSeconds: 0.5, turns: 40 }).map((one, at) => ({
    ...one,
    snr: 20 + at,
  }));
  const sparks = [1, 2, 4].map((at) =>
    pulse({ dm: 0, timeSeconds: at * 1.1, snr: 100 + at, verdict: 'rfi-low-dm' }),
  );
  const burst = pulse({ dm: 600, timeSeconds: 2.5, snr: 8, mjd: 60000.25, widthSeconds: 0.000512 });
  const lines = summaryText(findingsFrom([...pulsar, ...sparks, burst])).split('\n');
  const cells = (line) => line.trim().split(/ +/);
  expect(
    lines.slice(1, 4).map((line) =>
      cells(line)
        .filter((_, at) => [1, 3, 4].includes(at))
        .map(Number),
    ),
  ).toEqual([
    [56.75, 40, 0.5],
    [600, 1, Number.NaN],
    [0, 3, Number.NaN],
  ]);
  expect(cells(lines[7])).toEqual([
    '8.0',
    '600.00',
    '2.5000',
    '0.512',
    '60000.250000000',
    '3',
    'astrophysical',
  ]);
  expect(lines.slice(6, -2).map(Number.parseFloat)).toEqual([59, 8, 58, 57, 56, 55, 54, 53, 104, 102]);
  expect(lines.at(-2)).toBe('44 candidates, 3 labelled as interference; the best 10 are shown.');
  expect(summaryText(findingsFrom([]))).toBe('No candidates.\n');
});

longTest('the tables fit 80 columns after a day of a bright source at a high DM', () => {
  const pulses = train({
    dm: 2596.1,
    periodSeconds: 123.45678,
    turns: 700,
    snr: 1234,
    widthSeconds: 0.01234,
    lowMhz: 1200,
    highMhz: 1500,
  });
  const flash = pulse({ dm: 1000, timeSeconds: 86399, verdict: 'rfi-narrowband', members: 12345 });
  const lines = summaryText(findingsFrom([...pulses, flash])).split('\n');
  expect(lines.filter((line) => line.length > 80)).toEqual([]);
});

test('a long value wraps between words, under itself', () => {
  const words = (count) => Array(count).fill('wordy').join(' ');
  expect(labelled('label', words(11), 15)).toBe(`label          ${words(11)}\n`);
  expect(labelled('label', words(13), 15)).toBe(`label          ${words(11)}\n               ${words(2)}\n`);
});
