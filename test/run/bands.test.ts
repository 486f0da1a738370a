import { expect, test } from 'vitest';
import { bandsOf, channelRanges, outerEdgesOf } from '../../src/run-plan/bands.js';
import { dmGrid, evenBand } from '../algorithms/support.js';

const edges = (channels, minBand) =>
  channelRanges(channels, minBand).map(({ first, end }) => `${first}-${end}`);

test('a quarter gives the whole band, three halves and seven quarters', () => {
  expect(edges(64, 0.25).join(' ')).toBe('0-64 0-32 16-48 32-64 0-16 8-24 16-32 24-40 32-48 40-56 48-64');
});

test('there are no parts for 1, nor of under eight channels', () => {
  expect(edges(1024, 1)).toEqual(['0-1024']);
  expect(edges(8, 0.16)).toEqual(['0-8']);
  expect(edges(16, 0.16)).toEqual(['0-16', '0-8', '4-12', '8-16']);
});

test.each([96, 336, 1024, 4000])(
  'a flat spectrum in any sixth or more of %i channels keeps 70 % of its S/N',
  (channels) => {
    const ranges = channelRanges(channels, 0.16);
    const step = Math.ceil(channels / 100);
    let worst = 1;
    for (let width = Math.ceil(channels / 6); width <= channels; width += step) {
      for (let from = 0; from + width <= channels; from += step) {
        const kept = ({ first, end }) =>
          (Math.min(end, from + width) - Math.max(first, from)) / Math.sqrt(width * (end - first));
        worst = Math.min(worst, Math.max(...ranges.map(kept)));
      }
    }
    expect(worst).toBeGreaterThan(0.7);
  },
);

function quartersFor(dms, sweepPerDm) {
  const pass = {
    pass: { dms },
    firstTrial: 0,
    sweeps: dms,
    sweepPerDm,
    channels: Int32Array.from(Array(64).keys()),
  };
  return bandsOf(evenBand(64, 1500, 256), [pass], 0.25);
}

test('a part has as many trials as its share of the sweep needs', () => {
  const bands = quartersFor(dmGrid(0, 1, 25), 2);
  // 1500 to 1440 MHz is 19.1 % of the sweep to 1248 MHz, and 1308 to 1248 MHz is 29.1 %. Steps may reach 1.25 trials'.
  expect(bands[4]).toMatchObject({
    highMhz: 1500,
    lowMhz: 1440,
    bottom: expect.closeTo(0.191, 3),
    trials: [0, 6, 12, 18, 24],
  });
  expect(bands[10]).toMatchObject({ top: expect.closeTo(0.709, 3), trials: [0, 4, 8, 12, 16, 20, 24] });
});

test('every part is searched at each of a few chosen DMs', () => {
  for (const { trials } of quartersFor([100, 200, 300], 2)) expect(trials).toEqual([0, 1, 2]);
});

test("the file's edges follow from those of its unmasked channels", () => {
  // From 2000 to 500 MHz, 1/f² runs from 0.25 to 4, and it is 1 at 1000 MHz and 2.56 at 625 MHz.
  const { lowMhz, highMhz } = outerEdgesOf({
    highMhz: 1000,
    lowMhz: 625,
    top: 0.75 / 3.75,
    bottom: 2.31 / 3.75,
  });
  expect([lowMhz, highMhz]).toEqual([expect.closeTo(500, 6), expect.closeTo(2000, 6)]);
});
