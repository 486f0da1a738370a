import { describe, expect, test } from 'vitest';
import { FlagLog } from '../../src/clean/flags.js';
import { CleaningCounts } from '../../src/clean/summary.js';
import { bytesPerSpectrum } from '../../src/spectra.js';
import { scratchFolder } from '../support/cli.js';
import { layoutOf } from '../support/series.js';
import { AUTO, BLOCK, columnOf, during, LEVELS, noisy, QUICK_TYPES } from './signals.js';
import {
  cleaned,
  digitised,
  meanOf,
  observationOf,
  range,
  rfifindFiles,
  seededGaussian,
  varianceOf,
  writeRfifindFiles,
} from './support.js';

const rectangle = (first, end, firstChannel, endChannel, kind = 'lost') => ({
  first,
  end,
  firstChannel,
  endChannel,
  kind,
});
const holds = (flag, t, c) =>
  during(t, flag.first, flag.end) && during(c, flag.firstChannel, flag.endChannel);
const areaOf = (flag) => (flag.end - flag.first) * (flag.endChannel - flag.firstChannel);

/** Noise in which the rectangles hold `lostValue(channel)`. */
function withLosses(type, channels, losses, lostValue = () => 0) {
  const { layout, at } = noisy(type, channels, 4 * BLOCK);
  return observationOf(layout, 4 * BLOCK, (t, c) =>
    losses.some((loss) => holds(loss, t, c)) ? lostValue(c) : at(t, c),
  );
}

describe.each(QUICK_TYPES)('%s samples', (type) => {
  test('zeros of any shape get no weight, and are counted in a warning', async () => {
    const losses = [rectangle(100, 101, 0, 128), rectangle(300, 306, 32, 96), rectangle(400, 1700, 104, 112)];
    const result = await cleaned(withLosses(type, 128, losses), AUTO);
    for (const { first, end, firstChannel, endChannel } of losses)
      for (const c of [firstChannel, endChannel - 1])
        expect(new Set(columnOf(result, c, first, end))).toEqual(new Set([40]));
    const samples = losses.reduce((sum, loss) => sum + areaOf(loss), 0);
    expect(result.warnings).toEqual([
      expect.stringMatching(/^obs.fil: \d+ samples \(4\.3\d? % of the data\) were lost/),
    ]);
    expect(Number(result.warnings[0].split(' ')[1]) / samples).toBeCloseTo(1, 2);
    // The zeros did not enter the channel's baseline or noise.
    const left = [...columnOf(result, 108, 0, 400), ...columnOf(result, 108, 1700, 4 * BLOCK)];
    const sigma = ['u1', 'u2'].includes(type) ? 12 : 5;
    expect((meanOf(left) - 40) / sigma).toBeCloseTo(0, 0.7);
    expect(Math.sqrt(varianceOf(left)) / sigma).toBeCloseTo(1, 0.7);
  });
});

test('channels that each stick at a value of their own are lost too', async () => {
  const loss = rectangle(600, 640, 8, 24);
  const result = await cleaned(
    withLosses('u8', 32, [loss], (c) => 85 + c),
    AUTO,
  );
  expect(result.kindFractions).toEqual({ lost: expect.closeTo(areaOf(loss) / 32 / (4 * BLOCK), 4) });
});

test.each([0.5, 0.15])('noise of %f levels is not taken for lost data', async (sigma) => {
  const observation = noisy('u8', 32, 4 * BLOCK, (noise) => (noise * sigma) / LEVELS.u8[1]);
  expect((await cleaned(observation, AUTO)).warnings).toEqual([]);
});

test('many channels of 2 bits come out as 4', async () => {
  const result = await cleaned(withLosses('u2', 260, [rectangle(600, 700, 16, 48)]), AUTO);
  expect(result.layout).toEqual(layoutOf('u4', 260));
  expect(new Set(columnOf(result, 17, 600, 700))).toEqual(new Set([7]));
  expect(meanOf(columnOf(result, 259, 0, 4 * BLOCK))).toBeCloseTo(7, 0.5);
  expect(Math.sqrt(varianceOf(columnOf(result, 259, 0, 4 * BLOCK)))).toBeCloseTo(3, 0.5);
});

test('zero-DM takes its mean over the samples that are left', async () => {
  const loss = rectangle(600, 700, 0, 16);
  const { layout, at } = noisy('f32', 32, 4 * BLOCK, (noise, t) => noise + 0.5 * Math.sin(t / 3));
  const observation = observationOf(layout, 4 * BLOCK, (t, c) => (holds(loss, t, c) ? 0 : at(t, c)));
  const result = await cleaned(observation, { ...AUTO, zeroDm: 'weighted' });
  for (const t of range(590, 710))
    expect(
      Math.abs(meanOf(range(holds(loss, t, 0) ? 16 : 0, 32).map((c) => result.at(t, c))) - 40),
    ).toBeLessThan(0.5);
  expect(result.at(650, 3)).toBe(40);
});

test("a source's scalings are applied, however they change, and its flags are obeyed", async () => {
  const [layout, rowSpectra, gaussian] = [layoutOf('u8', 32), 100, seededGaussian(2)];
  const gainOf = (c) => 10 ** (c / 8);
  const scaleOf = (row, c) => (gainOf(c) * (1 + ((row + c) % 3))) / 30;
  const offsetOf = (row, c) => 50 * gainOf(c) - (120 + (row % 7)) * scaleOf(row, c);
  const noise = range(0, 2000 * 32).map(gaussian);
  const stored = observationOf(layout, 2000, (t, c) => {
    const row = Math.floor(t / rowSpectra);
    return digitised('u8', (gainOf(c) * (50 + noise[32 * t + c]) - offsetOf(row, c)) / scaleOf(row, c));
  });
  const open = async () => {
    const source = await stored.open();
    let start = 0;
    const read = async (target, { flags, scalings }) => {
      const count = await source.read(target);
      for (let row = Math.floor(start / rowSpectra); row * rowSpectra < start + count; row++) {
        const own = {
          first: Math.max(0, row * rowSpectra - start),
          end: Math.min(count, (row + 1) * rowSpectra - start),
        };
        const [scales, offsets] = [scaleOf, offsetOf].map((of) =>
          Float32Array.from(range(0, 32), (c) => of(row, c)),
        );
        if (row === 7) flags.push({ ...own, kind: 'lost' });
        else scalings.push({ ...own, scales, offsets });
        if (row === 12)
          flags.push({ ...own, kind: 'unweighted', channels: Uint8Array.from(range(0, 32), (c) => c === 5) });
      }
      start += target.length / bytesPerSpectrum(layout);
      return count;
    };
    return { ...source, read };
  };
  const result = await cleaned({ ...stored, layout: layoutOf('f32', 32), stored: { layout, open } }, AUTO);
  expect(result.flags).toEqual([rectangle(700, 800, 0, 32), rectangle(1200, 1300, 5, 6, 'mask')]);
  for (const c of [0, 31]) {
    const errors = range(800, 2000).map((t) => (result.at(t, c) - 40) / 5 - noise[32 * t + c]);
    // Rounding gives 0.08σ, and a baseline from 2000 samples has an error of 0.03σ.
    expect(Math.sqrt(varianceOf(errors))).toBeLessThan(0.1);
    expect(Math.abs(meanOf(errors))).toBeLessThan(0.12);
  }
});

test.each(['auto', 'off'])(
  'with --rfi %s, the log holds ignored channels, the mask and clipped spectra',
  async (rfi) => {
    const mask = writeRfifindFiles(
      scratchFolder(),
      rfifindFiles({ channels: 16, intervalSpectra: 200, lists: [[], [13], [], []] }),
    );
    const observation = noisy('u8', 16, 800, (noise, t) => noise + (during(t, 600, 602) ? 9 : 0));
    const { flags, warnings } = await cleaned(observation, {
      rfi,
      mask,
      clipSigma: 6,
      ignoreChannels: [8, 9],
    });
    expect(flags.filter(({ kind }) => kind !== 'lost')).toEqual([
      rectangle(0, Number.MAX_SAFE_INTEGER, 8, 10, 'ignored'),
      rectangle(200, 400, 2, 3, 'mask'),
      rectangle(600, 602, 0, 16, 'clipped'),
    ]);
    expect(warnings).toEqual([]);
  },
);

test('the log answers for a range of spectra, and forgets', () => {
  const log = new FlagLog();
  const flags = [rectangle(0, 10, 0, 1), rectangle(5, 30, 0, 1), rectangle(30, 40, 0, 1)];
  log.add(flags);
  expect(log.within(10, 30)).toEqual([flags[1]]);
  log.forgetBefore(29);
  expect(log.within(0, 99)).toEqual(flags.slice(1));
});

test('the summary counts each sample once, and its map stays small', () => {
  const counts = new CleaningCounts(128, [127]);
  counts.add(100, [rectangle(0, 8, 0, 2), rectangle(4, 12, 1, 3, 'dip')]);
  counts.add(900, [rectangle(992, 1000, 4, 5, 'narrowband')]);
  const { kindFractions, map } = counts.summary();
  const samples = Object.entries(kindFractions).map(([kind, share]) => [kind, Math.round(share * 128_000)]);
  expect(Object.fromEntries(samples)).toEqual({ ignored: 1000, lost: 16, dip: 4 + 8, narrowband: 8 });
  expect([map.binSpectra, map.binChannels, map.ninths.length]).toEqual([8, 2, 125]);
  // Of a bin's 16 samples, 4 are 3 ninths and 8 are 5, rounded up.
  expect([0, 1, 124].map((bin) => map.ninths[bin].slice(0, 3))).toEqual(['930', '330', '005']);
  expect([map.kinds[0].slice(0, 2), map.kinds[124][2], map.ninths[60][63]]).toEqual(['37', '5', '5']);
});
