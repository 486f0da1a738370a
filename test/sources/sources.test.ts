import { expect, test } from 'vitest';
import { spreadOverSources } from '../../src/sources/findings.js';
import { findingsFrom, pulse, randomFrom, train } from './support.js';

/** [DM, pulses, period, verdict] */
const summaryOf = (candidates, options) =>
  findingsFrom(candidates, options).sources.map(({ dm, pulses, periodSeconds, verdict }) => [
    dm,
    pulses,
    periodSeconds,
    verdict,
  ]);
const near = (value, tolerance) => expect.closeTo(value, -Math.log10(2 * tolerance));
/** Its DM has an error of 2.5 × 40 ms / 8 / (1 ms per DM), or 12.5. */
const WIDE = { widthSeconds: 0.04, snr: 8, dmScatter: 12.5, verdict: 'rfi-low-dm' };

function atRandom(count, fields, seed) {
  const { uniform } = randomFrom(100 + seed);
  return train({
    periodSeconds: 1,
    turns: Array.from({ length: count }, () => 600 * uniform()),
    seed,
    ...fields,
  });
}

test('a pulsar, an RRAT and a lone burst are three sources', () => {
  const candidates = [
    ...train({ dm: 71, periodSeconds: 0.1266, turns: 474, snr: 30, dmScatter: 0.3 }),
    ...train({ dm: 140, periodSeconds: 1.3579, turns: [3, 10, 21, 23, 37, 41], dmScatter: 0.6 }),
    pulse({ dm: 600, timeSeconds: 33, snr: 8 }),
  ];
  expect(summaryOf(candidates)).toEqual([
    [near(71, 0.1), 474, near(0.1266, 1e-6), 'astrophysical'],
    [near(140, 1), 6, near(1.3579, 1e-4), 'astrophysical'],
    [600, 1, undefined, 'astrophysical'],
  ]);
});

test.each([
  ['their DMs', 56, 0.3331, 0.77],
  ['their periods', 50.5, 0.3331, 0.77],
  ['periods with a common divisor', 50.5, 0.5, 0.7],
])('two pulsars at near DMs are told apart by %s', (_, dm, ...periods) => {
  const [first, second] = periods.map((periodSeconds, at) =>
    train({
      dm: [50, dm][at],
      snr: 13 - at,
      periodSeconds,
      turns: Math.floor(60 / periodSeconds),
      dmScatter: 0.6,
      seed: at,
    }),
  );
  expect(summaryOf([...first, ...second])).toEqual([
    [near(50, 0.3), near(first.length, 20), near(periods[0], 1e-4), 'astrophysical'],
    [near(dm, 0.3), near(second.length, 20), near(periods[1], 1e-4), 'astrophysical'],
  ]);
});

test('the components of one profile are one source', () => {
  const components = [0.1, 0.25].flatMap((startSeconds) =>
    train({ dm: 27, periodSeconds: 0.7145, turns: 50, startSeconds }),
  );
  expect(summaryOf(components)).toEqual([[27, 100, near(0.7145, 1e-5), 'astrophysical']]);
});

test.each([1, 2, 3])(
  'pulses too wide to prove their DM prove it together, and sparks do not (seed %d)',
  (seed) => {
    const pulsar = train({ ...WIDE, dm: 25, periodSeconds: 2.5, turns: 100, seed });
    const mains = train({ ...WIDE, dm: 0, periodSeconds: 0.2, turns: 1000, seed });
    expect(summaryOf(pulsar)).toEqual([[near(25, 5), 100, near(2.5, 1e-4), 'astrophysical']]);
    expect(summaryOf(atRandom(100, { ...WIDE, dm: 25 }, seed))[0]).toEqual([
      near(25, 5),
      near(100, 3),
      undefined,
      'astrophysical',
    ]);
    expect(summaryOf(mains)).toEqual([[near(0, 6), 1000, near(0.2, 1e-5), 'rfi-low-dm']]);
    // Even where the errors are three times those that are assumed.
    const sparks = atRandom(1000, { ...WIDE, dm: 0, dmScatter: 37 }, seed);
    expect(summaryOf(sparks).filter((source) => source[3] === 'astrophysical')).toEqual([]);
  },
);

test('a wide pulsar is told from more numerous sparks of its own width', () => {
  const pulsar = train({ ...WIDE, dm: 40, periodSeconds: 6, turns: 100 });
  const [first, ...rest] = summaryOf([...pulsar, ...atRandom(150, { ...WIDE, dm: 0 }, 1)]);
  expect(first).toEqual([near(40, 5), near(100, 10), near(6, 1e-3), 'astrophysical']);
  expect(rest.map((source) => source[3])).not.toContain('astrophysical');
});

test('sparks at the lowest trial of a search that starts above 0 prove no DM', () => {
  const sparks = train({ ...WIDE, dm: 50, dmScatter: 0, periodSeconds: 0.2, turns: 100 });
  expect(summaryOf(sparks, { dms: [50, 51] })[0][3]).toBe('rfi-low-dm');
});

test('RFI at the DM of a burst neither hides it nor joins it', () => {
  const flashes = atRandom(20, { dm: 300, verdict: 'rfi-narrowband' }, 1);
  const wide = atRandom(5, { ...WIDE, dm: 20, widthSeconds: 0.1 }, 2);
  const bursts = [300, 20].map((dm) => pulse({ dm, timeSeconds: dm, snr: dm }));
  expect(summaryOf([...flashes, ...wide, ...bursts]).slice(0, 2)).toEqual([
    [300, 1, undefined, 'astrophysical'],
    [20, 1, undefined, 'astrophysical'],
  ]);
});

test('a bounded sample counts every pulse, and keeps the period and the faintest burst', () => {
  const { uniform } = randomFrom(1);
  const pulsar = train({ dm: 71, periodSeconds: 0.25, turns: 20_000, dmScatter: 0.1 }).map((one) => ({
    ...one,
    snr: 20 + uniform(),
  }));
  const candidates = [pulse({ dm: 600, timeSeconds: 0, snr: 7 }), ...pulsar];
  expect(findingsFrom(candidates, { maxKept: 500 }).candidates.length).toBe(500);
  expect(summaryOf(candidates, { maxKept: 500 })).toEqual([
    [near(71, 0.1), 20_000, near(0.25, 1e-6), 'astrophysical'],
    [600, 1, undefined, 'astrophysical'],
  ]);
});

test('pictures go to each source in turn, and to RFI only where no source is left without', () => {
  const sources = [
    ['a1', 'a2', 'a3', 'a4', 'a5', 'a6'],
    ['b1'],
    ['c1', 'c2'],
    ['d1'],
    ['r1', 'r2', 'r3'],
  ].map((members) => ({
    members,
    verdict: members[0] === 'r1' ? 'rfi-low-dm' : 'astrophysical',
  }));
  expect(spreadOverSources(sources, 8).join(' ')).toBe('a1 b1 c1 d1 a2 c2 r1 r2');
  expect(spreadOverSources(sources, 4).join(' ')).toBe('a1 b1 c1 d1');
  expect(spreadOverSources(sources, 0)).toEqual([]);
});

test('pulses in the bottom of the band keep their period, though their times at its top scatter widely', () => {
  const { normal } = randomFrom(1);
  // 1200 to 1230 MHz has the last 0.134 of the sweep, so a DM errs by 2.5 × 3 ms / 12 / 0.134 ms.
  const pulses = [2, 7, 19, 23, 40, 52].map((turn) => {
    const error = 4.7 * normal();
    return pulse({
      dm: 300 + error,
      timeSeconds: 1.1 * turn - 0.000933 * error,
      lowMhz: 1200,
      highMhz: 1230,
    });
  });
  expect(summaryOf(pulses)).toEqual([[near(300, 5), 6, near(1.1, 1e-6), 'astrophysical']]);
});
