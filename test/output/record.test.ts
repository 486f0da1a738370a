import { utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { baseNameOfRecord, describeInputs, readRecord, recordName } from '../../src/output/record.js';
import { saved } from '../input/support.js';
import { scratchFolder } from '../support/cli.js';

const SOUND = {
  formatVersion: 1,
  version: '0.1.0',
  inputs: [{ path: '/data/obs.fil', bytes: 3, modified: '2001-09-09T01:46:40.000Z' }],
  plan: { passes: [{ lowDm: 30, dmStep: 0, count: 1, downsample: 1, dms: [30] }] },
  options: {},
  spectra: 1,
  trials: 1,
  outputs: [{ name: 'obs_DM30.00.dat', bytes: 4 }],
};

const read = (text) => readRecord(saved(text, 'obs.dedisp.json'));

test('a record of format 1 is read', () => {
  expect(read(JSON.stringify(SOUND))).toEqual(SOUND);
});

test.each([
  ['{"formatVer', /obs.dedisp.json: cannot be read as the record of a run/],
  ['null', /no formatVersion/],
  [JSON.stringify({ formatVersion: 2 }), /has format 2.*upgrade dedisp/],
  [JSON.stringify({ ...SOUND, plan: null }), /"plan" is missing or malformed/],
  [JSON.stringify({ ...SOUND, shard: { index: 2, count: 2 } }), /"shard"/],
  [JSON.stringify({ ...SOUND, outputs: [{ name: '../x', bytes: 1 }] }), /"outputs"/],
])('a record that is cut, newer or malformed is refused (%#)', (text, message) => {
  expect(() => read(text)).toThrow(message);
});

test('inputs are described by path, size and time', () => {
  const path = join(scratchFolder(), 'obs.fil');
  writeFileSync(path, 'abc');
  utimesSync(path, 1e9, 1e9);
  expect(describeInputs([path, '-'])).toEqual([{ ...SOUND.inputs[0], path }, { path: '-' }]);
});

test("a shard's record has a name of its own", () => {
  expect(recordName('obs', { index: 0, count: 4 })).toBe('obs.shard-0-of-4.dedisp.json');
  expect(['a.b.shard-0-of-4.dedisp.json', 'a.b.dedisp.json', 'a.b.json'].map(baseNameOfRecord)).toEqual([
    'a.b',
    'a.b',
    undefined,
  ]);
});
