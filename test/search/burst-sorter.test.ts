import { expect, test } from 'vitest';
import { candidates, open } from '../../src/index.js';
import { BurstSorter } from '../../src/search/bursts.js';
import { saved } from '../input/support.js';
import { burst, searchBytes, simulatedBytes } from './simulated.js';

const BAND = { lowMhz: 1000, highMhz: 2000, top: 0, bottom: 1 };
const grid = { dms: [0, 100], bands: [BAND], sweepPerDm: 3, spanSamples: 1000, shiftSamples: 100 };

/** Each pulse is [where it was detected, what was measured, whether another cluster took it]. Returns what each span lets go of, and then the rest. */
function released(...spans) {
  const sorter = new BurstSorter(grid);
  const lists = spans.map((pulses, span) => {
    const measurements = new Map();
    const all = pulses.map(([start, measured]) => {
      const head = { trial: 1, band: 0, start, width: 4, snr: 8 };
      const usual = {
        ...BAND,
        dm: 100,
        start,
        width: 4,
        snr: 9,
        verdict: 'astrophysical',
        reason: 'dispersed',
      };
      if (measured) measurements.set(head, { ...usual, ...measured });
      return { head, members: [head], verdict: 'rfi-low-dm' };
    });
    const [hidden, clusters] = [true, undefined].map((isHidden) =>
      all.filter((_, at) => pulses[at][2] === isHidden),
    );
    sorter.add({ span, clusters, hidden }, measurements);
    return sorter.release(span + 1);
  });
  return [...lists, sorter.release(Infinity)];
}

test('bursts that measuring moved past one another leave in order of time', () => {
  const lists = released(
    [
      [500, {}],
      [990, { start: 1040 }],
    ],
    [[1010, { start: 930 }]],
  );
  expect(lists.map((list) => list.map(({ start }) => start))).toEqual([[500], [930, 1040], []]);
});

test('two clusters that are measured to be one burst are listed once', () => {
  const [, list] = released([[990, { start: 1000, snr: 20 }]], [[1020, { start: 1001 }]]);
  expect(list).toMatchObject([{ start: 1000, snr: 20, members: 2, firstSample: 990, endSample: 1024 }]);
});

test('so are two parts of the band on one sweep, but not on two', () => {
  const countWith = (dm) =>
    released([
      [500, { lowMhz: 1600 }],
      [500, { highMhz: 1400, dm }],
    ]).flat().length;
  expect([100, 110].map(countWith)).toEqual([1, 2]);
});

test.each([
  ['another DM', { dm: 110 }],
  ['another time', { start: 510 }],
  ['a far greater width', { start: 482, width: 40 }],
  ['stronger RFI', { snr: 50, verdict: 'rfi-narrowband' }],
])('a burst stays apart from %s', (_, other) => {
  expect(
    released([
      [500, {}],
      [500, other],
    ]).flat(),
  ).toHaveLength(2);
});

test('what a cluster took is listed only if its data show a burst just there, and no part of a brighter one', () => {
  const listed = (measured) =>
    released([
      [500, { snr: 90 }],
      [600, measured && { isSignificant: true, ...measured }, true],
    ]).flat();
  expect(listed({ snr: 7.5 })).toMatchObject([{ start: 500 }, { start: 600, snr: 7.5 }]);
  for (const measured of [
    undefined,
    { verdict: 'rfi-narrowband' },
    { isSignificant: false },
    { snr: 20 },
    { start: 596, width: 12 },
    { dm: 103 },
  ])
    expect(listed(measured)).toMatchObject([{ start: 500 }]);
  const subBurst = [
    [500, { snr: 90, width: 20 }],
    [530, { isSignificant: true }, true],
  ];
  expect(released(subBurst).flat()).toMatchObject([{ start: 500, members: 1 }]);
});

test('a hidden burst that outranks its cluster is not counted twice', () => {
  const twins = [
    [500, { snr: 9 }],
    [502, { snr: 12, isSignificant: true }, true],
  ];
  expect(released(twins).flat()).toMatchObject([{ snr: 12, members: 1 }]);
});

test('a spurious detection is not listed', () => {
  expect(released([[500, { isSpurious: true }]]).flat()).toEqual([]);
});

test('a cluster that was not measured keeps its detection and says so', () => {
  expect(released([[500]]).flat()).toMatchObject([
    { dm: 100, start: 500, snr: 8, verdict: 'rfi-low-dm', reason: 'unmeasured' },
  ]);
});

test('a stream gives the candidates of its file, to the last digit', async () => {
  const bursts = [burst(60, 0.3, 0.002, 20), burst(200, 2, 0.08, 25), burst(100, 3.9, 0.001, 15)];
  const bytes = await simulatedBytes({ bursts, randomRfi: ['spark', 'blip'] });
  const options = { dm: '0:250:5', algorithm: 'direct', backend: 'cpu', minBand: 1 };
  const ofFile = [];
  for await (const candidate of candidates(await open(saved(bytes)), { ...options, threads: 2 }))
    ofFile.push(candidate);
  expect(ofFile.filter(({ reason }) => reason === 'dispersed')).toHaveLength(3);
  expect(await searchBytes(bytes, options)).toEqual(ofFile);
});
