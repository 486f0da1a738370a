import { expect, test } from 'vitest';
import { readCandidateList } from '../../src/review/list-reader.js';
import { saved } from '../input/support.js';

const read = (text, name = 'list.csv') => readCandidateList(saved(text, name));

test.each([
  ['as a search writes it', 'file,snr,stime,width,dm,width_seconds\n"/a,b.fil",9,2.5,3,474.5,0.004\n'],
  ['typed', '# DM  time\n  474.5\t2.5\n\n# 1 2\n'],
  ['from a German spreadsheet', '\ufeffNacht 1;;\r\nTime (s);DM;\r\n2,5;474,5;\r\n;;\r\n'],
  ['in UTF-16 with tabs', Buffer.from('\ufeff"dm"\t"stime"\r474.5\t2.5', 'utf16le')],
  ['of sources', 'source,dm,best_time_seconds\n1,474.5,2.5\n'],
])('a list %s', (_, text) => {
  expect(read(text)).toMatchObject([{ row: 1, dm: 474.5, timeSeconds: 2.5 }]);
});

test("Heimdall's columns have no heading, and a logarithm for the width", () => {
  expect(read('9.5\t40\t2.5\t3\t7\t474.5\t2\t38\t42\n', 'a.cand')).toMatchObject([
    { snr: 9.5, dm: 474.5, timeSeconds: 2.5, widthSamples: 8 },
  ]);
});

test.each([
  ['dm,time\n474,5,2,5\n', 'row 1: has 4 cells'],
  ['dm,time\n1,2\n4T4,2\n', "row 2: dm is '4T4'"],
  ['dm,time\n474,\n', 'row 1: expected a DM of 0 or more, and a time'],
  ['name,dm,time\na,1,2\nTotal,1,2\n', 'row 2: a summary'],
  ['474,2.5\n', 'no heading names the columns'],
  ['dm,time\n"474,2\n', 'Quote Not Closed'],
])('%j is refused', (text, message) => {
  expect(() => read(text)).toThrow(message);
});
