import fc from 'fast-check';
import { expect, test } from 'vitest';
import { scratchFolder } from '../support/cli.js';
import { layoutOf, seededRandom } from '../support/series.js';
import {
  cleaned,
  digitised,
  meanOf,
  observationOf,
  RANGES,
  range,
  rfifindFiles,
  START_MJD,
  seededGaussian,
  sumOf,
  TSAMP_SECONDS,
  varianceOf,
  writeRfifindFiles,
} from './support.js';

/** [spectrum][channel], with the IFs summed. */
function rowsOf({ layout, spectra, at }) {
  return range(0, spectra).map((t) =>
    range(0, layout.channels).map((c) =>
      sumOf(layout.summedIfs.map((pol) => at(t, pol * layout.channels + c))),
    ),
  );
}

const channelMeans = (rows) => rows[0].map((_, channel) => meanOf(rows.map((row) => row[channel])));

function plainClip(rows, blockSpectra, clipSigma) {
  let running = null;
  return range(0, Math.ceil(rows.length / blockSpectra)).flatMap((index) => {
    const block = rows.slice(index * blockSpectra, (index + 1) * blockSpectra);
    const totals = block.map(sumOf);
    const median = totals.toSorted((a, b) => a - b)[(totals.length - 1) >> 1];
    const reach = 3 * Math.sqrt(varianceOf(totals));
    const good = block.filter((_, t) => Math.abs(totals[t] - median) < reach);
    if (good.length > 1) {
      const now = [meanOf(good.map(sumOf)), Math.sqrt(varianceOf(good.map(sumOf))), ...channelMeans(good)];
      running = now.map((value, at) => (running ? 0.9 * running[at] + 0.1 * value : value));
    }
    if (!running) return block;
    const [mean, sigma, ...bandpass] = running;
    return block.map((row, t) => (Math.abs(totals[t] - mean) > clipSigma * sigma ? bandpass : row));
  });
}

function expectRows(result, expected, scale) {
  expect(result.layout).toEqual(layoutOf('f32', result.layout.channels));
  expect(result.spectra).toBe(expected.length);
  let worst = 0;
  for (const [t, row] of expected.entries())
    for (const [channel, value] of row.entries())
      worst = Math.max(worst, Math.abs(result.at(t, channel) - value));
  expect(worst / scale).toBeLessThan(2e-6);
}

const cases = fc
  .record({
    sampleType: fc.constantFrom(...Object.keys(RANGES)),
    channels: fc.oneof(fc.integer({ min: 1, max: 70 }), fc.constantFrom(32, 128)),
    pols: fc.constantFrom([1, [0]], [1, [0]], [2, [0, 1]], [4, [2]]),
    spectra: fc.integer({ min: 1, max: 700 }),
    blockSpectra: fc.integer({ min: 20, max: 400 }),
    readSizes: fc.array(fc.integer({ min: 1, max: 300 }), { minLength: 1, maxLength: 3 }),
    seed: fc.integer(),
  })
  .map(({ sampleType, channels, pols: [ifs, summedIfs], spectra, seed, ...rest }) => {
    const random = seededRandom(seed);
    const [lowest, highest] = RANGES[sampleType];
    const valueAt = (t) =>
      digitised(sampleType, highest - (t % 53 === 7 ? 0 : random() * 0.7 * (highest - Math.max(0, lowest))));
    const observation = observationOf({ sampleType, channels, ifs, summedIfs }, spectra, valueAt);
    return { ...rest, observation, rows: rowsOf(observation), scale: highest * ifs };
  });
const forAllCases = (check) => fc.assert(fc.asyncProperty(cases, check), { seed: 6, numRuns: 40 });

test('clipping follows its formulas for any layout, block and reads', async () => {
  let clipped = 0;
  await forAllCases(async ({ observation, rows, scale, blockSpectra, readSizes }) => {
    const result = await cleaned(observation, { clipSigma: 4.1, clipBlockSpectra: blockSpectra }, readSizes);
    const expected = plainClip(rows, blockSpectra, 4.1);
    expectRows(result, expected, scale);
    expect(result.clippedSpectra).toBe(expected.filter((row, t) => row !== rows[t]).length);
    clipped += result.clippedSpectra;
  });
  expect(clipped).toBeGreaterThan(50);
});

const SUMS = { delays: 1, downsample: 1 };

/** The rounded samples with their remainders. */
function restored(result) {
  const rows = rowsOf(result);
  for (const { ranges, channels, values } of result.remainders.within(0, Infinity))
    for (const row of ranges.flatMap(({ first, end }) => rows.slice(first, end)))
      for (const [at, channel] of channels.entries()) row[channel] += values[at] * result.remainders.unit;
  return rows;
}

test('clipped and masked integers stay as they are packed, and with their remainders equal the floats', async () => {
  let remainders = 0;
  await forAllCases(async ({ observation, blockSpectra, readSizes }) => {
    const { layout, spectra } = observation;
    if (layout.ifs > 1 || layout.sampleType === 'f32') return;
    const { channels } = layout;
    const lists = range(0, 5).map((at) => range(0, channels).filter((channel) => channel % 4 < at));
    const means = lists.map(() => range(0, channels).map((channel) => (channel % 7) / 7));
    const mask = writeRfifindFiles(
      scratchFolder(),
      rfifindFiles({ channels, intervalSpectra: 150, lists, means }),
    );
    const options = { mask, clipSigma: spectra % 3 === 0 ? 0 : 4.1, clipBlockSpectra: blockSpectra };
    const rounded = await cleaned(observation, { ...options, sums: SUMS }, readSizes);
    const floats = rowsOf(await cleaned(observation, options)).flat();
    expect(rounded.layout).toEqual(layout);
    expect(
      restored(rounded)
        .flat()
        .filter((value, at) => !(Math.abs(value - floats[at]) < 1e-7)),
    ).toEqual([]);
    remainders += rounded.remainders.within(0, Infinity).length;
  });
  expect(remainders).toBeGreaterThan(50);
});

test('a mask whose values the samples cannot hold is applied in floats', async () => {
  const result = await cleaned(
    observationOf(layoutOf('u2', 5), 9, () => 1),
    { mask: maskPath(), sums: SUMS },
  );
  expect(result.at(0, 0)).toBe(104);
});

test('weighted zero-DM follows its formula', async () => {
  await forAllCases(async ({ observation, rows, scale, blockSpectra, readSizes }) => {
    const bandpass = channelMeans(rows.slice(0, blockSpectra));
    const total = sumOf(bandpass);
    fc.pre(total > 0);
    const result = await cleaned(
      observation,
      { zeroDm: 'weighted', zeroDmBlockSpectra: blockSpectra },
      readSizes,
    );
    const filtered = (row, sum) => row.map((x, c) => x - ((bandpass[c] / total) * sum - bandpass[c]));
    expectRows(
      result,
      rows.map((row) => filtered(row, sumOf(row))),
      scale,
    );
  });
});

test('plain zero-DM takes off the mean of each spectrum, after clipping', async () => {
  await forAllCases(async ({ observation, rows, scale, blockSpectra, readSizes }) => {
    const options = { zeroDm: 'plain', clipSigma: 4.1, clipBlockSpectra: blockSpectra };
    const lessMean = (row, mean) => row.map((value) => value - mean);
    const expected = plainClip(rows, blockSpectra, 4.1).map((row) => lessMean(row, meanOf(row)));
    expectRows(await cleaned(observation, options, readSizes), expected, scale);
  });
});

test.each([
  ['about zero', (channel) => [3, -3, 1e-3, 0][channel]],
  ['of zero', () => 0],
])('weighted zero-DM gives equal shares when the means are %s', async (_, meanAt) => {
  const observation = observationOf(
    layoutOf('f32', 4),
    11,
    (t, c) => meanAt(c) + (t === 10 && c === 0 ? 8 : 0),
  );
  const result = await cleaned(observation, { zeroDm: 'weighted', zeroDmBlockSpectra: 10 });
  for (const [c, change] of [6, -2, -2, -2].entries())
    expect(result.at(10, c)).toBeCloseTo(meanAt(c) + change, 5);
});

test('a constant start is not clipped, and does not get the rest clipped', async () => {
  const gaussian = seededGaussian(7);
  const observation = observationOf(layoutOf('f32', 4), 500, (t) => (t < 200 ? 0 : 50 + gaussian()));
  const result = await cleaned(observation, { clipSigma: 6, clipBlockSpectra: 100 });
  expect(result.clippedSpectra).toBe(0);
  expect(rowsOf(result)).toEqual(rowsOf(observation));
});

const MASK = {
  channels: 5,
  intervalSpectra: 300,
  lists: [[], [0, 3], [0, 1, 2, 3, 4], [], [1]],
  throughout: [4],
  wholeIntervals: [3],
};
/** [interval] by rising frequency; the last row is for data past the mask's end. */
const FLAGGED = ['....x', 'x..xx', 'xxxxx', 'xxxxx', '.x..x', '....x'];
const maskPath = (changes) => writeRfifindFiles(scratchFolder(), rfifindFiles({ ...MASK, ...changes }));
const ramp = (t, column) => (t + column) % 90;

function expectMasked(
  result,
  observation,
  { skipped = 0, rankOf = (channel) => 4 - channel, pols = 1 } = {},
) {
  const isFlagged = (t, channel) => FLAGGED[Math.floor((t + skipped) / 300)][rankOf(channel)] === 'x';
  const expected = rowsOf(observation).map((row, t) =>
    row.map((value, channel) => (isFlagged(t, channel) ? pols * (100 + rankOf(channel)) : value)),
  );
  expect(rowsOf(result)).toEqual(expected);
  const shares = range(0, 5).map((channel) => meanOf(expected.map((_, t) => Number(isFlagged(t, channel)))));
  expect(result.channelMaskedFractions).toEqual(shares);
}

test('a mask replaces exactly the flagged samples, counting channels from the lowest frequency', async () => {
  const observation = observationOf(layoutOf('u8', 5), 1450, ramp);
  const result = await cleaned(observation, { mask: maskPath() }, [7, 311]);
  expectMasked(result, observation);
  expect(result.warnings).toEqual([]);
});

test('a mask fits an ascending band', async () => {
  const frequenciesMhz = Float64Array.of(1496, 1497, 1498, 1499, 1500);
  const observation = observationOf(layoutOf('u8', 5), 1500, ramp, { frequenciesMhz });
  expectMasked(await cleaned(observation, { mask: maskPath() }), observation, {
    rankOf: (channel) => channel,
  });
});

test('a mask fits two IFs', async () => {
  const observation = observationOf({ sampleType: 'u8', channels: 5, ifs: 2, summedIfs: [0, 1] }, 1500, ramp);
  expectMasked(await cleaned(observation, { mask: maskPath() }), observation, { pols: 2 });
});

test('pad values are shifted and scaled as the samples were', async () => {
  const observation = observationOf(layoutOf('f32', 5), 9, ramp, {
    offsets: Float32Array.of(100, 0, 0, 0, 0),
    scale: 8,
  });
  expect((await cleaned(observation, { mask: maskPath() })).at(0, 0)).toBe((104 - 100) * 8);
});

test('a later start takes a mask of the whole file, or one made from that start', async () => {
  const startMjd = START_MJD + (410 * TSAMP_SECONDS) / 86400;
  const observation = observationOf(layoutOf('u8', 5), 1000, ramp, { skippedSpectra: 410, startMjd });
  expectMasked(await cleaned(observation, { mask: maskPath() }), observation, { skipped: 410 });
  expectMasked(await cleaned(observation, { mask: maskPath({ startMjd }) }), observation);
});

test('a mask that ends early is reported', async () => {
  const observation = observationOf(layoutOf('u8', 5), 1700, ramp);
  const result = await cleaned(observation, { mask: maskPath() });
  expectMasked(result, observation);
  expect(result.warnings).toEqual([expect.stringContaining('ends 0.8 s into the data')]);
});

test('with clipping, masked samples become the running means', async () => {
  const observation = observationOf(layoutOf('u8', 5), 600, (t, c) => (t < 300 ? 10 : 11) + c + 4 * (t % 2));
  const result = await cleaned(observation, { mask: maskPath(), clipSigma: 6, clipBlockSpectra: 300 });
  expect(result.at(299, 0)).toBe(12);
  expect(result.at(300, 0)).toBeCloseTo(0.9 * 12 + 0.1 * 13, 5);
});

test("with a mask, zero-DM takes the mask's bandpass", async () => {
  const result = await cleaned(
    observationOf(layoutOf('u8', 5), 3, () => 51),
    { mask: maskPath(), zeroDm: 'weighted' },
  );
  // The pad values add to 510 and the spectrum to 255, so each channel gains half its pad value.
  expect(rowsOf(result)[0].map((value) => Math.round(value * 1e3) / 1e3)).toEqual([
    104, 102.5, 102, 101.5, 101,
  ]);
});

test('a sample that the mask and --rfi auto both mask is counted once', async () => {
  const gaussian = seededGaussian(8);
  const observation = observationOf(layoutOf('f32', 5), 4096, () => 102 + 50 * gaussian());
  const mask = maskPath({ intervalSpectra: 2048, lists: [[], []], wholeIntervals: [] });
  expect((await cleaned(observation, { mask, rfi: 'auto' })).channelMaskedFractions).toEqual([1, 0, 0, 0, 0]);
});

test.each([
  [{ channels: 6 }, 'made for 6 channels, but obs.fil has 5'],
  [{ tsampSeconds: 0.001 }, 'made for samples of 0.001 s, but obs.fil has 0.0005 s'],
  [
    { startMjd: START_MJD + 1e-8 },
    'made for a start at MJD 60000.000000010, but obs.fil has 60000.000000000',
  ],
])("another observation's mask is refused: %o", async (changes, message) => {
  await expect(
    cleaned(observationOf(layoutOf('u8', 5), 9, ramp), { mask: maskPath(changes) }),
  ).rejects.toThrow(message);
});
