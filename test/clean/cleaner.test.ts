import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { sampleBandpass } from '../../src/clean/bandpass.js';
import { createCleaner } from '../../src/clean/cleaner.js';
import { describeCleaning } from '../../src/clean/summary.js';
import { addCleanFlags, cleanOptionsOf } from '../../src/cli/flags/clean.js';
import { UsageError } from '../../src/errors.js';
import { silentLog } from '../../src/log.js';
import { scratchFolder } from '../support/cli.js';
import { layoutOf } from '../support/series.js';
import { cleaned, observationOf, testPool } from './support.js';

const observation = observationOf(layoutOf('u8', 8), 20, (t, channel) => 10 * channel + (t % 2));

test('no sample is altered unless that is asked for', async () => {
  const cleaner = await createCleaner(
    observation,
    { ignoreChannels: [1], clipSigma: 0, rfi: 'off' },
    silentLog,
  );
  const source = await observation.open();
  expect(cleaner.clean(source, testPool())).toBe(source);
  expect(cleaner).toMatchObject({ layout: observation.layout, delaySpectra: 0, memoryBytes: 0 });
});

test('channel numbers, frequencies and a kill file add up', async () => {
  const killFile = join(scratchFolder(), 'kill.txt');
  writeFileSync(killFile, '1\n0\n1\n1\n1\n1\n1\n0\n');
  const result = await cleaned(observation, {
    ignoreChannels: [7, 0],
    ignoreFrequenciesMhz: [[1496, 1497]],
    killFile,
  });
  expect(result.ignoredChannels).toEqual([0, 1, 3, 4, 7]);
  expect(describeCleaning(result)).toBe('masked 62.5 % of the data; of 8 channels, 5 throughout');
});

test.each([
  [[1497.6, 1499.4], [1, 2], 0],
  [[1498.1, 1498.2], [2], 0],
  [[1498.4, 1498.6], [1, 2], 0],
  [[1200, 1210], [], 1],
])('%j MHz is channels %j', async (range, channels, warnings) => {
  const result = await cleaned(observation, { ignoreFrequenciesMhz: [range] });
  expect(result.ignoredChannels).toEqual(channels);
  expect(result.warnings).toHaveLength(warnings);
});

test('an empty list is warned of', async () => {
  const { warnings } = await cleaned(observation, { ignoreChannels: [], ignoreFrequenciesMhz: [] });
  expect(warnings).toEqual([
    expect.stringMatching(/channels.*empty/),
    expect.stringMatching(/frequencies.*empty/),
  ]);
});

test.each([
  [{ ignoreChannels: [8] }, 'obs.fil: cannot ignore channel 8; the channels are 0 to 7'],
  [{ ignoreFrequenciesMhz: [[1000, 2000]] }, 'all 8 channels are ignored'],
])('%j is refused', async (options, message) => {
  await expect(cleaned(observation, options)).rejects.toThrow(message);
});

test.each([
  { clipSigma: -1 },
  { clipSigma: Number.NaN },
  { zeroDm: true },
  { rfi: 'on' },
  { clipBlockSpectra: 0 },
  { zeroDmBlockSpectra: 1.5 },
  { widestPulseSeconds: Number.NaN },
])('%o is wrong usage', async (options) => {
  await expect(cleaned(observation, options)).rejects.toThrow(UsageError);
});

test.each([{ rfi: 'auto', zeroDm: 'plain' }, { clipSigma: 6 }])(
  '%o passes on errors and closing',
  async (options) => {
    let closings = 0;
    const source = (await createCleaner(observation, options, silentLog)).clean(
      {
        layout: observation.layout,
        read: () => Promise.reject(new Error('the disk failed')),
        close: async () => void closings++,
      },
      testPool(),
    );
    await expect(source.read(new Uint8Array(64))).rejects.toThrow('the disk failed');
    await source.close();
    expect(closings).toBe(1);
  },
);

test('the description names partial masks and clipping, and is absent if nothing was done', () => {
  const summary = { maskedFraction: 0.3125, channelMaskedFractions: [1, 0.25, 0, 0], clippedSpectra: 1 };
  expect(describeCleaning(summary)).toBe(
    'masked 31.3 % of the data; of 4 channels, 1 throughout and 1 for part of the time; clipped 1 spectrum',
  );
  expect(
    describeCleaning({ maskedFraction: 0, channelMaskedFractions: [0], clippedSpectra: 0 }),
  ).toBeUndefined();
});

test('the bandpass is sampled over the whole of a file, with its IFs summed', async () => {
  const layout = { sampleType: 'u8', channels: 2, ifs: 2, summedIfs: [0, 1] };
  const file = observationOf(layout, 80, (t, column) => column + (t < 40 ? 0 : 10));
  expect(await sampleBandpass(file)).toEqual([0 + 2 + 10, 1 + 3 + 10]);
  expect(await sampleBandpass({ ...file, seekable: false })).toBeUndefined();
});

test('the flags give the options', () => {
  const optionsOf = (line) =>
    cleanOptionsOf(addCleanFlags(new Command(), 'auto').parse(line.split(' '), { from: 'user' }).opts());
  expect(
    optionsOf('--ignore-channels 0-2 --ignore-channels 7 --ignore-freq 1200:1210.5 --clip --zero-dm'),
  ).toEqual({
    ignoreChannels: [0, 1, 2, 7],
    ignoreFrequenciesMhz: [[1200, 1210.5]],
    clipSigma: 6,
    zeroDm: 'weighted',
    rfi: 'auto',
  });
  expect(optionsOf('--clip 4.5 --rfi off --mask a.mask --kill-file k')).toEqual({
    clipSigma: 4.5,
    rfi: 'off',
    mask: 'a.mask',
    killFile: 'k',
  });
});
