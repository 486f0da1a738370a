import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Clusterer, MOST_IN_GROUP, MOST_MAXIMA } from '../../src/search/cluster/clusterer.js';
import { centreOf } from '../../src/search/detection.js';
import { sift } from '../../src/search/peaks/sifter.js';
import { seededRandom } from '../support/series.js';

const grid = {
  dms: Array.from({ length: 800 }, (_, trial) => trial),
  bands: [{ first: 0, end: 1024, top: 0, bottom: 1, density: 1.3, trials: [...Array(800).keys()] }],
  sweepPerDm: 2,
  spanSamples: 2000,
};

const burstsOf = (spans) => [...spans].flatMap(({ clusters }) => clusters);

function clustersOf(detections, ofGrid = grid) {
  const clusterer = new Clusterer(ofGrid);
  for (const detection of detections) clusterer.add(detection);
  return { bursts: burstsOf(clusterer.advance(Infinity)), dropped: clusterer.dropped };
}

/** A top-hat `width` wide in the trials that see it above S/N 7, where it is as wide as the extra sweep makes it. */
function bowTie(ownTrial, start, width, snr) {
  return grid.dms
    .map((_, trial) => {
      const sweep = grid.sweepPerDm * (trial - ownTrial);
      const smeared = width + Math.abs(sweep);
      return {
        trial,
        band: 0,
        start: start - Math.max(0, sweep),
        width: smeared,
        snr: snr * Math.sqrt(width / smeared),
      };
    })
    .filter((detection) => detection.snr >= 7 && detection.width <= 130);
}

test('a burst is listed once wherever it lies among the spans, though half its sidelobes are missing', () => {
  for (let start = 3880; start < 4120; start += 7) {
    const detections = bowTie(400, start, 4, 40).filter(({ trial }) => trial % 8 < 4);
    const { bursts } = clustersOf(detections);
    expect(bursts.map(({ head, members }) => [head.trial, head.start, members.length])).toEqual([
      [400, start, detections.length],
    ]);
  }
});

test('the bursts do not depend on the order of the detections, nor on when they are asked for', () => {
  const detection = fc.record({
    trial: fc.nat(40),
    band: fc.constant(0),
    start: fc.nat(9000),
    width: fc.integer({ min: 1, max: 200 }),
    snr: fc.integer({ min: 7, max: 30 }),
  });
  fc.assert(
    fc.property(
      fc.array(detection, { maxLength: 150, size: 'max' }),
      fc.integer({ min: 50, max: 3000 }),
      (detections, step) => {
        const clusterer = new Clusterer(grid);
        const streamed = [];
        for (let from = 0; from < 14000; from += step) {
          const arriving = detections.filter((one) => centreOf(one) >= from && centreOf(one) < from + step);
          for (const one of arriving.reverse()) clusterer.add(one);
          streamed.push(...burstsOf(clusterer.advance(from + step)));
        }
        expect(streamed).toEqual(clustersOf(detections).bursts);
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});

test('a flat top that is within 5 % of its best at DM 0 is labelled, wherever its head falls', () => {
  const verdictsWith = (snrAtZero) => {
    const detections = Array.from({ length: 201 }, (_, trial) => ({
      trial,
      band: 0,
      start: 1000,
      width: 200,
      snr: snrAtZero + ((100 - snrAtZero) * trial) / 200,
    }));
    return clustersOf(detections).bursts.map(({ head, verdict }) => [head.trial, verdict]);
  };
  expect(verdictsWith(96)).toEqual([[200, 'rfi-low-dm']]);
  expect(verdictsWith(90)).toEqual([[200, 'astrophysical']]);
});

function rfiAtLowDms() {
  const random = seededRandom(1);
  return Array.from({ length: 100 * 200 }, (_, at) => ({
    trial: at % 100,
    band: 0,
    start: 10 * Math.floor(at / 100),
    width: 8,
    snr: 20 + random(),
  }));
}

test('heavy RFI at low DMs loses its weakest detections, and not a fainter burst at a high DM', () => {
  const rfi = rfiAtLowDms();
  const { bursts, dropped } = clustersOf([...rfi, ...bowTie(700, 1990, 4, 10)]);
  const kept = rfi.map(({ snr }) => snr).sort((a, b) => b - a);
  expect(dropped).toMatchObject({ count: rfi.length - MOST_IN_GROUP, highestSnr: kept[MOST_IN_GROUP] });
  expect(bursts.at(-1).head).toMatchObject({ trial: 700, snr: 10 });
});

test('what two shards keep of heavy RFI is all that one run keeps', () => {
  const rfi = rfiAtLowDms();
  const merged = new Clusterer(grid);
  for (const isFirst of [true, false]) {
    const shard = new Clusterer(grid);
    for (const detection of rfi) if (detection.trial < 45 === isFirst) shard.add(detection);
    for (const { detections } of shard.advance(Infinity)) for (const kept of detections) merged.add(kept);
    merged.drop(shard.dropped);
  }
  expect({ bursts: burstsOf(merged.advance(Infinity)), dropped: merged.dropped }).toEqual(clustersOf(rfi));
});

test('of too many separate pulses the strongest are listed, and the rest counted', () => {
  const pulses = Array.from({ length: MOST_MAXIMA + 10 }, (_, at) => ({
    trial: 0,
    band: 0,
    start: 20 * at,
    width: 1,
    snr: 7 + at / 1000,
  }));
  const { bursts, dropped } = clustersOf(pulses, { ...grid, spanSamples: 100_000 });
  expect(bursts.map(({ head }) => head)).toEqual(pulses.slice(10));
  expect(dropped).toEqual({ count: 10, highestSnr: 7.009, firstSample: 0, endSample: 181 });
});

test('the sifter keeps the best of overlapping peaks, and a narrow pulse on top of a wide one', () => {
  const peaks = Float64Array.from(
    [
      [5, 990, 40, 9],
      [5, 1020, 4, 20],
      [5, 1024, 2, 8],
      [5, 3000, 40, 12],
      [5, 3010, 1, 10],
    ].flat(),
  );
  const sifted = (from, until) =>
    [...sift([peaks], { from, until, widest: 80, downsample: 2 })]
      .flat()
      .map(({ start, width }) => [start, width]);
  // The first peak is centred here, and gives way to one that lies beyond.
  expect(sifted(0, 2030)).toEqual([]);
  expect(sifted(2030, Infinity)).toEqual([
    [2040, 8],
    [2048, 4],
    [6020, 2],
    [6000, 80],
  ]);
});
