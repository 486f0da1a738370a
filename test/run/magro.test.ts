// The recovery test of Magro et al. (2011): a pulsar of period 1 s and duty cycle 1 % at DM 75, a quarter of a
// channel's noise high, among 1000 trials 0.1 apart.
import { expect, test } from 'vitest';
import { blocks } from '../../src/index.js';
import { memoryObservation } from '../../src/input/observation.js';
import { ALGORITHMS, trueDelays } from '../algorithms/support.js';
import { IS_LONG } from '../support/long.js';
import { layoutOf, seededRandom } from '../support/series.js';

const CHANNELS = 1024;
const TSAMP_SECONDS = 165e-6;
const SPECTRA = 16000;
const PERIOD_SAMPLES = 1 / TSAMP_SECONDS;
const WIDTH_SAMPLES = 61;
const FIRST_PULSE = 1000;
const NOISE = 16;
const frequenciesMhz = Float64Array.from({ length: CHANNELS }, (_, channel) => 156 - channel * 0.005941);

const random = seededRandom(75);
const samples = new Uint8Array(SPECTRA * CHANNELS).map(
  () => 128 + Math.round((random() - 0.5) * Math.sqrt(12) * NOISE),
);
for (const [channel, delay] of trueDelays(frequenciesMhz, 75, TSAMP_SECONDS).entries()) {
  for (let start = FIRST_PULSE + delay; start < SPECTRA; start += PERIOD_SAMPLES) {
    for (let t = 0; t < WIDTH_SAMPLES; t++)
      samples[(Math.round(start) + t) * CHANNELS + channel] += NOISE / 4;
  }
}
const layout = layoutOf('u8', CHANNELS);
const data = {
  name: 'magro',
  layout,
  frequenciesMhz,
  channelWidthMhz: 0.005941,
  tsampSeconds: TSAMP_SECONDS,
};

test.each(IS_LONG ? ALGORITHMS : ['auto'])('%s finds the pulsar at DM 75', async (algorithm) => {
  let best = { snr: 0 };
  for await (const block of blocks(memoryObservation(data, samples), {
    dm: '0:99.9:0.1',
    algorithm,
    backend: 'cpu',
  })) {
    for (let end = 0, sum = 0; end < block.samples.length; end++) {
      sum += block.samples[end] - (end < WIDTH_SAMPLES ? 128 * CHANNELS : block.samples[end - WIDTH_SAMPLES]);
      const snr = sum / (NOISE * Math.sqrt(CHANNELS * WIDTH_SAMPLES));
      if (snr > best.snr) best = { snr, dm: block.dm, start: block.start + end - WIDTH_SAMPLES + 1 };
    }
  }
  expect(best.dm).toBe(75);
  const periods = (best.start - FIRST_PULSE) / PERIOD_SAMPLES;
  expect(Math.abs(periods - Math.round(periods)) * PERIOD_SAMPLES).toBeLessThanOrEqual(1);
  // ¼ × √(1024 × 61) is 62.5.
  expect(Math.abs(best.snr - 62.5)).toBeLessThan(4);
});
