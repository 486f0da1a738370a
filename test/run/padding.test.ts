import { expect, test } from 'vitest';
import { paddedSource } from '../../src/run-plan/padding.js';
import { memorySource } from '../../src/spectra.js';
import { meanAndDeviation } from '../algorithms/support.js';
import { gaussianSeries } from '../search/support.js';

const CHANNELS = 3;
const LAYOUT = { sampleType: 'f32', channels: CHANNELS, ifs: 1, summedIfs: [0] };
const PADDING = 2000;

/** At 1 ms, the padding is drawn from 1000 spectra. */
async function padded(samples, readSpectra, isStream = false) {
  const source = memorySource(LAYOUT, new Uint8Array(samples.buffer));
  const ends = [];
  const reader = paddedSource(
    isStream ? { ...source, spectra: undefined } : source,
    PADDING,
    0.001,
    (spectra) => ends.push(spectra),
  );
  const all = [];
  for (let count = readSpectra; count === readSpectra; ) {
    const block = new Float32Array(readSpectra * CHANNELS);
    count = await reader.read(new Uint8Array(block.buffer));
    all.push(...block.subarray(0, count * CHANNELS));
  }
  return { all, ends };
}

test.each([128, 1000, 1001, 3500])(
  '%i spectra lie between the same padding, however they are read',
  async (spectra) => {
    const samples = gaussianSeries(spectra * CHANNELS, spectra);
    const { all, ends } = await padded(samples, 5000);
    expect(all.slice(PADDING * CHANNELS, -PADDING * CHANNELS)).toEqual([...samples]);
    expect(ends).toEqual([spectra]);
    expect(await padded(samples, 7)).toEqual({ all, ends });
    expect(await padded(samples, 500, true)).toEqual({ all, ends });
  },
);

test('each end has the level and noise of its channels there, and none of their bright pulses', async () => {
  const levelAt = (spectrum, channel) => 100 * channel + (spectrum < 2000 ? 0 : 50);
  const samples = gaussianSeries(4000 * CHANNELS, 1).map(
    (noise, at) =>
      levelAt(at / CHANNELS, at % CHANNELS) + noise * (1 + (at % CHANNELS)) + (at % 500 < 3 ? 1e4 : 0),
  );
  const { all } = await padded(samples, 512);
  for (const [spectrum, end] of [
    [0, all.slice(0, PADDING * CHANNELS)],
    [4000, all.slice(-PADDING * CHANNELS)],
  ]) {
    for (let channel = 0; channel < CHANNELS; channel++) {
      const { mean, deviation } = meanAndDeviation(end.filter((_, at) => at % CHANNELS === channel));
      expect(Math.abs(mean - levelAt(spectrum, channel))).toBeLessThan(0.15 * (1 + channel));
      expect(Math.abs(deviation / (1 + channel) - 1)).toBeLessThan(0.1);
    }
  }
});

test('a stream too short to tell its noise gives nothing', async () => {
  expect(await padded(gaussianSeries(127 * CHANNELS, 1), 64, true)).toEqual({ all: [], ends: [127] });
});
