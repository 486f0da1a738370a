import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { chooseAdapters } from '../../../src/backends/gpu/adapters.js';
import { DEFAULT_SETTINGS } from '../../../src/backends/gpu/settings.js';
import { descend } from '../../../src/backends/gpu/tune.js';
import { TuningCache } from '../../../src/backends/gpu/tuning-cache.js';
import { silentLog } from '../../../src/log.js';
import { scratchFolder } from '../../support/cli.js';
import { recordingLog } from '../../support/log.js';
import { layoutOf } from '../../support/series.js';

const ADAPTER = { api: 'vulkan', name: 'A', driver: '1.0', isSoftware: false, isReachable: true };
const jobOf = (channels, downsample) => ({
  layout: layoutOf('u8', channels),
  passes: [{ downsample, trials: [0], schedule: { stages: [] } }],
});

test('tuning finds the fastest settings that are right', async () => {
  const secondsOf = async ({ words, rows, threads }) =>
    words === 7 ? Infinity : 10 - words + Math.abs(Math.log2(rows / 16)) - (threads === 64 ? 0.01 : 0);
  // Seven words are fastest but wrong, and 64 threads gain too little to tell.
  expect(await descend(JSON.stringify, secondsOf, () => false)).toEqual({
    ...DEFAULT_SETTINGS,
    words: 5,
    rows: 16,
  });
  expect(await descend(JSON.stringify, secondsOf, () => true)).toEqual(DEFAULT_SETTINGS);
});

test("the cache gives the nearest plan's settings, and never another driver's", () => {
  const file = join(scratchFolder(), 'new', 'tuning.json');
  for (const [channels, downsample, words] of [
    [64, 1, 1],
    [64, 2, 5],
    [32, 1, 7],
  ]) {
    new TuningCache(file, silentLog).store(ADAPTER, jobOf(channels, downsample), {
      ...DEFAULT_SETTINGS,
      words,
    });
  }
  const cache = new TuningCache(file, silentLog);
  const jobs = [jobOf(64, 1), jobOf(64, 4), jobOf(16, 1)];
  expect(jobs.map((job) => cache.find(ADAPTER, job).words)).toEqual([1, 5, 7]);
  expect(cache.find({ ...ADAPTER, driver: '2.0' }, jobs[0])).toBeUndefined();
});

test.each([
  ['', /JSON/],
  ['null', /damaged/],
  ['{"formatVersion": 1, "entries": [null]}', /damaged/],
  [
    JSON.stringify({ formatVersion: 1, entries: [{ settings: { ...DEFAULT_SETTINGS, words: 99 } }] }),
    /damaged/,
  ],
  ['{"formatVersion": 2}', /newer/],
])('a cache of %j is ignored', (text, reason) => {
  const file = join(scratchFolder(), 'tuning.json');
  writeFileSync(file, text);
  const { log, warnings } = recordingLog();
  const cache = new TuningCache(file, log);
  expect(cache.find(ADAPTER, jobOf(64, 1))).toBeUndefined();
  expect(warnings).toEqual([expect.stringMatching(reason)]);
});

test('the second of two like adapters is refused', () => {
  const survey = { adapters: [ADAPTER, { ...ADAPTER, isReachable: false }], problems: [] };
  expect(() => chooseAdapters(survey, [0, 1], silentLog)).toThrow('--device 1: Dawn cannot tell A from');
});
