import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Clusterer, MOST_HILLS } from '../../src/search/cluster/clusterer.js';
import { MOST_IN_GROUP } from '../../src/search/cluster/span.js';
import { boxcarLevels } from '../../src/search/levels.js';
import { centreOf } from '../../src/search/plane.js';
import { Sifter } from '../../src/search/sifter.js';
import { seededRandom } from '../support/series.js';

const plane = {
  dms: Array.from({ length: 800 }, (_, trial) => trial),
  channels: 1024,
  sweepPerDm: 2,
  crowding: 1.3,
  spanSamples: 2000,
};

function burstsOf(detections, ofPlane = plane) {
  const clusterer = new Clusterer(ofPlane);
  for (const detection of detections) clusterer.add(detection);
  return { bursts: [...clusterer.advance(Infinity)], losses: clusterer.losses };
}

/** A top-hat `width` wide in the trials that see it above S/N 7, where it is as wide as the extra sweep makes it. */
function bowTie(ownTrial, start, width, snr) {
  return plane.dms
    .map((_, trial) => {
      const sweep = plane.sweepPerDm * (trial - ownTrial);
      const smeared = width + Math.abs(sweep);
      return {
        trial,
        start: start - Math.max(0, sweep),
        width: smeared,
        snr: snr * Math.sqrt(width / smeared),
      };
    })
    .filter((detection) => detection.snr >= 7 && detection.width <= 130);
}

test('a burst is listed once wherever it lies among the spans, though half its wings are missing', () => {
  for (let start = 3880; start < 4120; start += 7) {
    const detections = bowTie(400, start, 4, 40).filter(({ trial }) => trial % 8 < 4);
    const { bursts } = burstsOf(detections);
    expect(bursts.map(({ head, members }) => [head.trial, head.start, members.length])).toEqual([
      [400, start, detections.length],
    ]);
  }
});

test('the bursts do not depend on the order of the detections, nor on when they are asked for', () => {
  const detection = fc.record({
    trial: fc.nat(40),
    start: fc.nat(9000),
    width: fc.integer({ min: 1, max: 200 }),
    snr: fc.integer({ min: 7, max: 30 }),
  });
  fc.assert(
    fc.property(
      fc.array(detection, { maxLength: 150, size: 'max' }),
      fc.integer({ min: 50, max: 3000 }),
      (detections, step) => {
        const clusterer = new Clusterer(plane);
        const streamed = [];
        for (let from = 0; from < 14000; from += step) {
          const arriving = detections.filter((one) => centreOf(one) >= from && centreOf(one) < from + step);
          for (const one of arriving.reverse()) clusterer.add(one);
          streamed.push(...clusterer.advance(from + step));
        }
        expect(streamed).toEqual(burstsOf(detections).bursts);
      },
    ),
    { seed: 1, numRuns: 30 },
  );
});

test('a flat top that is within 5 % of its best at DM 0 is labelled, wherever its head falls', () => {
  const verdictsWith = (snrAtZero) => {
    const detections = Array.from({ length: 201 }, (_, trial) => ({
      trial,
      start: 1000,
      width: 200,
      snr: snrAtZero + ((100 - snrAtZero) * trial) / 200,
    }));
    return burstsOf(detections).bursts.map(({ head, verdict }) => [head.trial, verdict]);
  };
  expect(verdictsWith(96)).toEqual([[200, 'rfi-low-dm']]);
  expect(verdictsWith(90)).toEqual([[200, 'astrophysical']]);
});

function stormAtLowDms() {
  const random = seededRandom(1);
  return Array.from({ length: 100 * 200 }, (_, at) => ({
    trial: at % 100,
    start: 10 * Math.floor(at / 100),
    width: 8,
    snr: 20 + random(),
  }));
}

test('a storm at low DMs loses its weakest detections, and not a fainter burst at a high DM', () => {
  const storm = stormAtLowDms();
  const { bursts, losses } = burstsOf([...storm, ...bowTie(700, 1990, 4, 10)]);
  const kept = storm.map(({ snr }) => snr).sort((a, b) => b - a);
  expect(losses).toMatchObject({ count: storm.length - MOST_IN_GROUP, highestSnr: kept[MOST_IN_GROUP] });
  expect(bursts.at(-1).head).toMatchObject({ trial: 700, snr: 10 });
});

test('what two shards keep of a storm is all that one run keeps', () => {
  const storm = stormAtLowDms();
  const merged = new Clusterer(plane);
  for (const isFirst of [true, false]) {
    const shard = new Clusterer(plane, (_, kept) => {
      for (const detection of kept) merged.add(detection);
    });
    for (const detection of storm) if (detection.trial < 45 === isFirst) shard.add(detection);
    Array.from(shard.advance(Infinity));
    merged.lose(shard.spanLosses);
  }
  expect({ bursts: [...merged.advance(Infinity)], losses: merged.losses }).toEqual(burstsOf(storm));
});

test('of too many separate pulses the strongest are listed, and the rest counted', () => {
  const pulses = Array.from({ length: MOST_HILLS + 10 }, (_, at) => ({
    trial: 0,
    start: 20 * at,
    width: 1,
    snr: 7 + at / 1000,
  }));
  const { bursts, losses } = burstsOf(pulses, { ...plane, spanSamples: 100_000 });
  expect(bursts.map(({ head }) => head)).toEqual(pulses.slice(10));
  expect(losses).toEqual({ count: 10, highestSnr: 7.009, firstSample: 0, endSample: 181 });
});

test('the sifter keeps the best of overlapping peaks, and a narrow pulse that rides on a wide one', () => {
  const sifter = new Sifter(boxcarLevels(40), 2);
  const peaks = Float64Array.from(
    [
      [5, 990, 40, 9],
      [5, 1020, 4, 20],
      [5, 1024, 2, 8],
      [5, 3000, 40, 12],
      [5, 3010, 1, 10],
    ].flat(),
  );
  const sifted = (written) => [...sifter.advance(written)].flat().map(({ start, width }) => [start, width]);
  for (const at of [0, 4]) sifter.add(peaks, at);
  // One frame has been searched, and the next may still overlap its last peaks.
  expect(sifted(1300)).toEqual([]);
  for (const at of [8, 12, 16]) sifter.add(peaks, at);
  expect(sifted(Infinity)).toEqual([
    [2040, 8],
    [2048, 4],
    [6020, 2],
    [6000, 80],
  ]);
});
