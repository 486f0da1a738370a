import { expect, test } from 'vitest';
import { parseDecimal, readTextFile, TextFile } from '../../src/formats/text-file.js';
import { savedText } from '../plan/support.js';
import { scratchFolder } from '../support/cli.js';

const TEXT = '# für später\nTrial list\n\n1.5\t2 # two\n  3, 4;"5"';
const utf16 = (text) => Buffer.from(text, 'utf16le');

test.each([
  ['UTF-8', TEXT],
  ['a byte-order mark', `\ufeff${TEXT}`],
  ['CRLF', `${TEXT.replaceAll('\n', '\r\n')}\r\n`],
  ['CR', TEXT.replaceAll('\n', '\r')],
  ['UTF-16LE', utf16(`\ufeff${TEXT}`)],
  ['UTF-16BE', utf16(`\ufeff${TEXT}`).swap16()],
  ['UTF-16 without a mark', utf16(TEXT)],
  ['Windows-1252', Buffer.from(TEXT, 'latin1')],
  ['no-break spaces and an end-of-file mark', `${TEXT.replaceAll(' ', '\u00a0')}\n\x1a`],
])('reads %s', (_, content) => {
  const { heading, rows } = readTextFile(savedText(content));
  expect(heading.map((line) => line.fields)).toEqual([['Trial', 'list']]);
  expect(rows).toMatchObject([
    { number: 4, fields: ['1.5', '2'] },
    { number: 5, fields: ['3', '4', '5'] },
  ]);
});

test('a range is one field however it is spaced or dashed', () => {
  expect(new TextFile('t', '0 - 9, 1–2 3 : 4').rows[0].fields).toEqual(['0-9', '1-2', '3:4']);
});

test.each(['l0', '1O', 'channels 1 2', 'NaN'])('the slip %s is not taken for a heading', (line) => {
  expect(new TextFile('t', `${line}\n5`).rows).toHaveLength(2);
});

test.each(['10,5', '1,000.5', '1.000,5', '1,5;2,5', '1,5\t2,5', '"1,5","2,5"', '0,05,0,1', '1,5e2'])(
  '%s is ambiguous',
  (text) => {
    const file = new TextFile('t', `\n${text}`);
    expect(() => file.refuseAmbiguousCommas(file.rows[0])).toThrow(
      /^t, line 2: .* could be one number or two/,
    );
  },
);

test('only plain decimals are numbers', () => {
  expect(['1.', '.5', '+2', '1E3'].map(parseDecimal)).toEqual([1, 0.5, 2, 1000]);
  expect(['', '0x10', 'Infinity', '1e999', '1_000', '1,5'].map(parseDecimal)).toEqual(
    Array(6).fill(undefined),
  );
});

test('what is not a text file is refused by name', () => {
  expect(() => readTextFile('absent.txt')).toThrow('absent.txt: no such file');
  expect(() => readTextFile(scratchFolder())).toThrow('is a folder');
  expect(() => readTextFile(savedText(Buffer.from([12, 0, 0, 0, 72, 69])))).toThrow(
    'typed.txt: not a text file',
  );
  expect(() => readTextFile(savedText(Buffer.alloc(2 ** 26 + 1, '1')))).toThrow('longer than the 64 MiB');
});
