import { expect, test } from 'vitest';
import { CSV_HEADING, candLine, csvLine } from '../../src/search/candidate-list.js';

import { singlepulseLine } from '../../src/search/singlepulse.js';

const candidate = {
  snr: 15.8254,
  dm: 475.5,
  trial: 317,
  timeSeconds: 12.028,
  mjd: 60000.5,
  widthSeconds: 0.006,
  sample: 12028,
  widthSamples: 6,
  firstSample: 12000,
  lastSample: 12050,
  members: 21,
  verdict: 'astrophysical',
  lowMhz: 1130.5,
  highMhz: 1465,
  dmError: 0.41237,
  reason: 'dispersed',
};
const originOf = (path, sourceName) => ({ files: [{ path, startSeconds: 0 }], sourceName });

test("a .cand line has Heimdall's nine columns", () => {
  expect(candLine(candidate)).toBe('15.825\t12028\t12.028000\t3\t317\t475.5\t21\t12000\t12050\n');
});

test("a .csv starts with FETCH's columns", () => {
  expect(CSV_HEADING + csvLine(candidate, originOf('/data/a.fil', 'J0835-4510'))).toBe(
    'file,snr,stime,width,dm,label,chan_mask_path,num_files,mjd,width_seconds,verdict,sample,trial,members,source,low_mhz,high_mhz,dm_error,reason\n' +
      '/data/a.fil,15.825,12.028000,3,475.5,0,,1,60000.50000000000,0.006,astrophysical,12028,317,21,J0835-4510,1130.5,1465,0.412,dispersed\n',
  );
});

test('of several files, a .csv names the one that holds the candidate, and the time in it', () => {
  const files = ['/a', '/b', '/c'].map((path, at) => ({ path, startSeconds: 10 * at }));
  expect(csvLine(candidate, { files, sourceName: '' })).toMatch(/^\/b,15.825,2.028000,/);
});

test.each([
  ['a,"b"', '"a,""b"""'],
  ['=1+1', "'=1+1"],
  [' @SUM(A1,A2)', `"'@SUM(A1,A2)"`],
  ['two\r\nlines', 'two lines'],
])('the source name %j stays text', (name, cell) => {
  expect(csvLine(candidate, originOf('-', name)).split(',21,')[1]).toBe(
    `${cell},1130.5,1465,0.412,dispersed\n`,
  );
});

test('a path is quoted, and never altered', () => {
  expect(csvLine(candidate, originOf('/a,\nb.fil', ''))).toMatch(/^"\/a,\nb.fil",15/);
  expect(csvLine(candidate, originOf('-', ''))).toMatch(/^-,15/);
});

test("a .singlepulse line is C's %7.2f %7.2f %13.6f %10d     %3d", () => {
  expect(singlepulseLine(30, { start: 998, width: 5, snr: 8.126 }, 0.00008)).toBe(
    '  30.00    8.13      0.080000       1000       5\n',
  );
});
