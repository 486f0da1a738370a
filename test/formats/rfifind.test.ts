import fc from 'fast-check';
import { expect, test } from 'vitest';
import { DedispError } from '../../src/errors.js';
import { readRfifindMask } from '../../src/formats/rfifind.js';
import { rfifindFiles, writeRfifindFiles } from '../clean/support.js';
import { fixture, referenceFile, scratchFolder } from '../support/cli.js';

const MASK = {
  channels: 3,
  intervalSpectra: 2400,
  lists: [[], [0, 2], [0, 1, 2], [], [1], [], [], [], [], []],
  throughout: [1],
  wholeIntervals: [3],
  means: [9, 1, 1000, 3, 5, 7, -50, 2, 4, 5].map((mean) => [mean, 2 * mean, 6]),
};
const FILES = rfifindFiles(MASK);
const read = (files) => readRfifindMask(writeRfifindFiles(scratchFolder(), files));

test('reads the lists, and takes the middle 80 % of the means for pad values', () => {
  expect(read(FILES)).toEqual({
    startMjd: 60000,
    intervalSeconds: 1.2,
    intervalSpectra: 2400,
    channels: 3,
    channelsThroughout: [1],
    intervals: [[], [0, 2], 'all', 'all', [1], [], [], [], [], []],
    padValues: Float32Array.of(36 / 8, 72 / 8, 6),
  });
});

test("reads rfifind's own", () => {
  const mask = readRfifindMask(fixture('peers/rfi_rfifind.mask'));
  expect(mask).toMatchObject({ channels: 16, intervalSpectra: 2400, channelsThroughout: [6] });
  expect(mask.intervals[4]).toEqual([6, 9]);
  // The bandpass rises from 0.6 of the simulated level, 64, to all of it; the pulsar adds a little.
  expect(mask.padValues[0]).toBeCloseTo(38.4, 0);
  expect(mask.padValues[15]).toBeCloseTo(64, 0);
});

test("reads rfifind's own of a longer observation", (context) => {
  const mask = readRfifindMask(referenceFile(context, 'expected/sim_rfifind.mask'));
  expect(mask).toMatchObject({ channels: 32, intervalSpectra: 7200, channelsThroughout: [22] });
  expect(mask.intervals[7]).toEqual([11, 22]);
  expect(mask.padValues[31]).toBeCloseTo(80, 0);
});

test.each([
  ['no .stats', { mask: FILES.mask }, /obs_rfifind\.stats: no such file; the \.stats .* must lie beside it/],
  ['no .mask', { stats: FILES.stats }, /obs_rfifind\.mask: no such file/],
  ['a cut .stats', { ...FILES, stats: FILES.stats.subarray(0, 99) }, /does not hold the mask's 10 intervals/],
  ['a .stats for a .mask', { ...FILES, mask: FILES.stats }, /is it a whole \.mask/],
  ['a longer .mask', { ...FILES, mask: Buffer.concat([FILES.mask, Buffer.alloc(4)]) }, /4 bytes follow/],
  ['a stray channel', rfifindFiles({ ...MASK, throughout: [3] }), /channel 3 is not from 0 to 2/],
  ['a stray interval', rfifindFiles({ ...MASK, wholeIntervals: [-1] }), /interval -1 is not from 0 to 9/],
  [
    'no means',
    rfifindFiles({ ...MASK, means: MASK.means.map(() => [1, Number.NaN, 1]) }),
    /channel 1 is NaN/,
  ],
])('refuses %s', (_, files, message) => {
  expect(() => read(files)).toThrow(message);
});

test('refuses a mask that is cut anywhere, and a folder', () => {
  const folder = scratchFolder();
  for (let length = 0; length < FILES.mask.length; length++) {
    const path = writeRfifindFiles(folder, { ...FILES, mask: FILES.mask.subarray(0, length) });
    expect(() => readRfifindMask(path)).toThrow(DedispError);
  }
  expect(() => readRfifindMask(folder)).toThrow(DedispError);
});

test('a damaged pair is refused with our own error, or read to something usable', () => {
  const folder = scratchFolder();
  const damage = fc.tuple(fc.constantFrom('mask', 'stats'), fc.nat(), fc.oneof(fc.integer(), fc.nat(12)));
  fc.assert(
    fc.property(fc.array(damage, { minLength: 1, maxLength: 3 }), (damages) => {
      const files = { mask: Buffer.from(FILES.mask), stats: Buffer.from(FILES.stats) };
      for (const [name, word, value] of damages)
        files[name].writeInt32LE(value, (4 * word) % files[name].length);
      let mask = null;
      try {
        mask = readRfifindMask(writeRfifindFiles(folder, files));
      } catch (error) {
        return error instanceof DedispError;
      }
      const listed = [mask.channelsThroughout, ...mask.intervals.filter((list) => list !== 'all')].flat();
      return mask.padValues.every(Number.isFinite) && listed.every((channel) => channel in mask.padValues);
    }),
    { seed: 9, numRuns: 200 },
  );
});
