import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readFileList } from '../../src/batch/items.js';
import { saved } from '../input/support.js';
import { scratchFolder } from '../support/cli.js';
import { recordingLog } from '../support/log.js';

const read = (text, log = recordingLog().log) => readFileList(saved(text, 'list.txt'), log);

test.each([
  ['plain', 'a 1.fil\nb/é.fil\n'],
  ['from Windows', Buffer.from('\ufeffa 1.fil\r\nb/é.fil', 'utf16le')],
  ['with comments', '# night 1\n\n  a 1.fil  # bright\n#c.fil\nb/é.fil\n'],
  ['with empty names', `a 1.fil\n''\n""\nb/é.fil\n`],
  ['from a spreadsheet', 'Beams of night 1,\nfile,\n"a 1.fil",\n,\nb/é.fil;;\n'],
])('a list %s', (_, text) => {
  expect(read(text)).toEqual(['a 1.fil', 'b/é.fil']);
});

test('the name of a file that exists is taken as it stands', () => {
  const path = join(scratchFolder(), 'beam #1, "new";');
  writeFileSync(path, '');
  expect(read(`${path}\n`)).toEqual([path]);
});

test('a missing file is not mistaken for a heading', () => {
  expect(read('beam01\nmissing\n')).toEqual(['beam01', 'missing']);
  expect(() => read('# nothing\n')).toThrow('names no file');
});

test('a first line that is skipped is named, unless it is only a column name', () => {
  const { log, warnings } = recordingLog();
  expect(read('File\nb.fil\n', log)).toEqual(['b.fil']);
  expect(warnings).toEqual([]);
  expect(read('crab_fil\nb.fil\n', log)).toEqual(['b.fil']);
  expect(warnings).toEqual([expect.stringContaining("'crab_fil' is no file")]);
});
