import { expect, test } from 'vitest';
import { silentLog } from '../../src/log.js';
import { cutOut } from '../../src/report/cutout.js';
import { plotsOf } from '../../src/report/plots.js';
import { SharedMemory } from '../../src/workers/memory.js';
import { recordingLog } from '../support/log.js';
import { candidateAt, DM_CONSTANT, observationWith } from './support.js';

function cut(observation, candidate) {
  const channels = [...observation.frequenciesMhz.keys()];
  return cutOut({ observation, memory: new SharedMemory(), dmConstant: DM_CONSTANT, channels }, candidate);
}

function peakOf({ dmTime: { rows, columns, values }, edgesDm: [low, high] }) {
  const snr = Math.max(...values.filter(Number.isFinite));
  const dmStep = (high - low) / rows;
  return { snr, dmStep, dm: low + (Math.floor(values.indexOf(snr) / columns) + 0.5) * dmStep };
}

/** The times of the profile's bins above half of its peak. */
function pulseMs({ profile: { columns, values }, offsetsSeconds: [start, end] }) {
  const half = Math.max(...values.filter(Number.isFinite)) / 2;
  const times = [...values.keys()].filter((column) => values[column] > half);
  return times.map(
    (column) => Number((1000 * (start + ((column + 0.5) * (end - start)) / columns)).toFixed(6)) + 0,
  );
}

test.each([
  ['a plain file', 2000, {}],
  ['an ascending band', 2000, { ascending: true }],
  ['a search that began later', 2000, { skippedSpectra: 1234 }],
  [
    'a sloped bandpass on a huge offset',
    2000,
    { shape: (value, channel) => 1e6 + (value + 50) * (1 + channel) },
  ],
  ['the first samples', 0, {}],
  ['the last samples whose sweep fits', 3750, {}],
])('a burst stands at its time, DM and S/N in %s', async (_, first, options) => {
  const burst = candidateAt({ first, widthSamples: 3, snr: 40 });
  const cutout = await cut(observationWith([burst], options), burst);
  expect(pulseMs(cutout)).toEqual([-1, 0, 1]);
  const { snr, dm } = peakOf(cutout);
  expect(dm).toBeCloseTo(300, 6);
  expect(Math.abs(snr - 40)).toBeLessThan(3);
});

test('a wide burst of S/N 1000 is binned, and does not inflate its own noise', async () => {
  const burst = candidateAt({ first: 2000, widthSamples: 16, snr: 1000 });
  const cutout = await cut(observationWith([burst]), burst);
  expect(pulseMs(cutout)).toEqual([-4, 4]);
  // Delays are rounded to half a width, which leaves 7/8 of the pulse in the boxcar on average.
  expect(peakOf(cutout).snr / 1000).toBeCloseTo(7 / 8, 1);
});

test("the DM–time plane peaks at the burst's DM, not the candidate's", async () => {
  const burst = candidateAt({ first: 2000, widthSamples: 2, snr: 40 });
  const { dm, dmStep } = peakOf(await cut(observationWith([burst]), { ...burst, dm: 270 }));
  expect(Math.abs(dm - 300)).toBeLessThan(dmStep);
});

test('the waterfall runs from the lowest frequency up, has unit noise, and has no data in a dead channel', async () => {
  const shape = (value, channel) => (channel === 0 ? 0 : value);
  const { waterfall, edgesMhz } = await cut(observationWith([], { shape }), candidateAt({ first: 2000 }));
  expect(edgesMhz).toEqual([1246, 1502]);
  expect(waterfall.rows).toBe(64);
  const live = waterfall.values.subarray(0, 63 * waterfall.columns);
  expect(live.reduce((sum, value) => sum + value * value, 0) / live.length).toBeCloseTo(1, 1);
  expect(new Set(waterfall.values.subarray(live.length))).toEqual(new Set([Number.NaN]));
});

test('masked channels stay out of the pictures', async () => {
  const shape = (value, channel, spectrum) => (channel === 0 && spectrum === 2001 ? 1e4 : value);
  const sources = { observation: observationWith([], { shape }), dmConstant: DM_CONSTANT };
  const peak = async (maskedFractions) => {
    const { plots } = await plotsOf(
      [candidateAt({ first: 2000 })],
      [0],
      { ...sources, maskedFractions },
      silentLog,
    );
    return Math.max(...plots[0].profile);
  };
  expect(await peak([0])).toBeGreaterThan(500);
  expect(await peak([1])).toBeLessThan(4);
});

test('an input that has gone costs the pictures, with a warning, and not the report', async () => {
  const observation = observationWith([], { open: () => Promise.reject(new Error('obs.fil: no such file')) });
  const { log, warnings } = recordingLog();
  const found = await plotsOf(
    [candidateAt({ first: 9 })],
    [0],
    { observation, dmConstant: DM_CONSTANT },
    log,
  );
  expect(found).toEqual({ plots: [], plotNote: expect.stringContaining('obs.fil: no such file') });
  expect(warnings).toEqual([expect.stringContaining('obs.fil: no such file')]);
});
