import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DedispError, UsageError } from '../../src/errors.js';
import { readChannelList, readFrequencyRanges, readKillFile } from '../../src/formats/channel-list.js';
import { scratchFolder } from '../support/cli.js';

function fileOf(content, folder = scratchFolder()) {
  const path = join(folder, 'list.txt');
  writeFileSync(path, content);
  return path;
}

/** The same lines as various editors and people would save them. */
const SPELLINGS = Object.entries({
  'no last newline': (lines) => lines.join('\n'),
  'CRLF and a byte-order mark': (lines) => `\ufeff${lines.join('\r\n')}\r\n`,
  'UTF-16': (lines) => Buffer.from(`\ufeff${lines.join('\r\n')}`, 'utf16le'),
  'comments and blank lines': (lines) => `# from 2021\n\n${lines.join('  # GPS 1575\n\n')}\n`,
  'a heading': (lines) => `Bad channels\n${lines.join('\n')}\n`,
  tabs: (lines) => lines.join('\t'),
  commas: (lines) => lines.join(', '),
});

test.each(SPELLINGS)('all three kinds of file are read with %s', (_, spell) => {
  expect(readChannelList(fileOf(spell(['12', '0-2', '7:8'])), '--x')).toEqual([0, 1, 2, 7, 8, 12]);
  expect(readFrequencyRanges(fileOf(spell(['1200-1210.5', '1.5e3:1400'])), '--x')).toEqual([
    [1200, 1210.5],
    [1400, 1500],
  ]);
  expect(readKillFile(fileOf(spell(['1', '0', '1', '0'])), 4)).toEqual([1, 3]);
});

test.each([
  ['3', [3]],
  ['0,1', [0, 1]],
  ['010', [10]],
  ['5,2:4,3', [2, 3, 4, 5]],
  ['0:9:4', [0, 4, 8]],
  ['1 – 3; 8', [1, 2, 3, 8]],
])('the channels %s are %j', (list, channels) => {
  expect(readChannelList(list, '--x')).toEqual(channels);
});

test.each([
  ['9-0', 'runs backwards'],
  ['-1', 'expected a channel from 0'],
  ['1.5', 'expected a channel from 0'],
  ['0:9:0', 'expected a channel from 0'],
  ['1-3,x', "--x: expected a channel from 0, or a range such as 0-9, 0:9 or 0:9:3, but found 'x'"],
  ['1-2-3', 'expected a channel from 0'],
  ['0-9999999999', 'goes past'],
  ['1,0,1,1', 'give it to --kill-file'],
])('the channels %s are refused', (list, message) => {
  expect(() => readChannelList(list, '--x')).toThrow(UsageError);
  expect(() => readChannelList(list, '--x')).toThrow(message);
});

test.each([
  '1290.5 1310.5',
  '1290.5\t1310.5',
  '1290.5,1310.5',
  '1310.5; 1290.5',
  '1290.5-1310.5MHz',
  '1.2905-1.3105 GHz',
  '1290.5 MHz - 1.3105 GHz',
])('the line %s is a range of frequencies', (line) => {
  const path = fileOf(`low high\n${line}\n1400 1410\n`);
  expect(readFrequencyRanges(path, '--x')).toEqual([
    [1290.5, 1310.5],
    [1400, 1410],
  ]);
});

test('a table of frequencies may name its transmitters, but a mistyped number is no name', () => {
  const read = (rows) => readFrequencyRanges(fileOf(`low,high,what\n${rows}\n`), '--x');
  expect(read('1570.5,1580,GPS L1\nIridium,1616,1626.5\n1.2-1.3 GHz,radar')).toEqual([
    [1570.5, 1580],
    [1616, 1626.5],
    [1200, 1300],
  ]);
  for (const row of ['1400,1410,l500-1510', '1400,NaN,radar', '1400,n/a,radar', 'unknown'])
    expect(() => read(`1200,1210,radar\n${row}`)).toThrow('line 3');
  // A unit that stands apart from the numbers must not be dropped as a name.
  for (const row of ['GPS,GHz,1.57,1.58', 'L1,GHz,1.57,1.58', '1.57,1.58,GPS,GHz'])
    expect(() => read(`1200,1210,radar\n${row}`)).toThrow('line 3');
});

test.each(['1300 20', '1200,5', '1200 1210 1220', '1200-1210ms'])('the line %s is not', (line) => {
  expect(() => readFrequencyRanges(fileOf(`${line}\n`), '--x')).toThrow('line 1');
});

test.each(['1200', '1200,1210', '1200,5-1210,5', '1200-1210,5', '1,200-1,210', '1200:1210:2', '-5:10'])(
  'the frequencies %s are refused, not misread',
  (list) => {
    expect(() => readFrequencyRanges(list, '--x')).toThrow(UsageError);
  },
);

test('a mistake in a file is given its line', () => {
  expect(() => readChannelList(fileOf('1\n\n2\nl0\n'), '--x')).toThrow(/list\.txt, line 4: .*'l0'/);
  expect(() => readChannelList(fileOf('none yet\n'), '--x')).toThrow(/but no numbers/);
  expect(() => readKillFile(fileOf('1\n17\n'), 2)).toThrow(/line 2: .*--ignore-channels/);
  expect(() => readKillFile(fileOf('1\n0\n'), 3)).toThrow(/2 flags for 3 channels/);
});

test('a failed cell of a spreadsheet does not pass for a comment', () => {
  for (const cell of ['#N/A', '#REF!', '3,#DIV/0!,5', '"#NAME?"'])
    expect(() => readChannelList(fileOf(`7\n${cell}\n`), '--x')).toThrow(/line 2: .*spreadsheet error '#/);
  expect(readChannelList(fileOf('7 # was #N/A\n#NUMBERS\n'), '--x')).toEqual([7]);
});

test('any text is read to valid numbers or refused with our own error', () => {
  const folder = scratchFolder();
  const text = fc.string({ unit: fc.constantFrom(...'0011259 ,;:-.\n\r\t#e"x–\0'), maxLength: 14 });
  const readers = [
    (path) => readChannelList(path, '--x').every((channel) => Number.isInteger(channel) && channel >= 0),
    (path) =>
      readFrequencyRanges(path, '--x').every(([low, high]) => low >= 0 && low <= high && high < Infinity),
    (path) => readKillFile(path, 2).every((channel) => channel === 0 || channel === 1),
  ];
  fc.assert(
    fc.property(text, fc.constantFrom(...readers), (content, isValid) => {
      try {
        return isValid(fileOf(content, folder));
      } catch (error) {
        return error instanceof DedispError && !error.message.includes('\n');
      }
    }),
    { seed: 10, numRuns: 400 },
  );
});
