import { expect, test } from 'vitest';
import { candidateTable } from '../../src/cli/tables.js';

const candidate = (snr, verdict) => ({
  snr,
  dm: 56.75,
  timeSeconds: 2.5,
  mjd: 60000.25,
  widthSeconds: 0.000512,
  members: 3,
  verdict,
});

test('the table shows the best ten, with interference after the rest however strong', () => {
  const spikes = Array.from({ length: 10 }, (_, at) => candidate(100 + at, 'rfi-low-dm'));
  const lines = candidateTable([
    ...spikes,
    candidate(8, 'astrophysical'),
    candidate(9, 'astrophysical'),
  ]).split('\n');
  expect(lines.slice(0, 2)).toEqual([
    '    S/N         DM     Time (s)  Width (ms)              MJD  Members  Verdict',
    '    9.0      56.75       2.5000       0.512  60000.250000000        3  astrophysical',
  ]);
  expect(lines.slice(2, -2).map(Number.parseFloat)).toEqual([8, 109, 108, 107, 106, 105, 104, 103, 102]);
  expect(lines.at(-2)).toBe('12 candidates, 10 labelled as interference; the best 10 are shown.');
  expect(candidateTable([])).toBe('No candidates.\n');
});
