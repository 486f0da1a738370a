import fc from 'fast-check';
import { bytesPerSpectrum, memorySource } from '../../src/spectra.js';

export const DM_CONSTANT = 1 / 0.000241;
export const TSAMP_SECONDS = 0.001;

const UNIFORMS = fc.sample(fc.noBias(fc.integer({ min: 1, max: 2 ** 30 })), { seed: 1, numRuns: 2 ** 19 });

/** Seeded, by Box and Muller's method. */
function gaussian(index) {
  const [a, b] = [2 * index, 2 * index + 1].map((at) => UNIFORMS[at % UNIFORMS.length] / 2 ** 30);
  return Math.sqrt(-2 * Math.log(a)) * Math.cos(2 * Math.PI * b);
}

/** A candidate whose boxcar starts at sample `first`. */
export function candidateAt({ first, widthSamples = 4, ...rest }) {
  const timeSeconds = (first + (widthSamples - 1) / 2) * TSAMP_SECONDS;
  return {
    ...{ snr: 30, dm: 300, trial: 0, members: 5, verdict: 'astrophysical', mjd: 60000 + timeSeconds / 86400 },
    ...{ timeSeconds, widthSamples, widthSeconds: widthSamples * TSAMP_SECONDS },
    ...{ sample: first, firstSample: first, lastSample: first + widthSamples - 1, ...rest },
  };
}

/**
 * Floats in 64 channels of 4 MHz from 1500 MHz down, with unit noise and square bursts of exactly their S/N.
 * `shape(value, channel, spectrum)` then alters each sample.
 */
export function observationWith(
  bursts,
  { ascending = false, skippedSpectra = 0, shape = (value) => value, ...rest } = {},
) {
  const [channels, spectra] = [64, 4000];
  const frequenciesMhz = Float64Array.from({ length: channels }, (_, channel) => 1500 - 4 * channel);
  if (ascending) frequenciesMhz.reverse();
  const samples = Float32Array.from({ length: channels * spectra }, (_, index) => gaussian(index));
  for (const { firstSample, widthSamples, snr, dm } of bursts) {
    for (const [channel, mhz] of frequenciesMhz.entries()) {
      const first = firstSample + Math.round((DM_CONSTANT * dm * (mhz ** -2 - 1500 ** -2)) / TSAMP_SECONDS);
      for (let spectrum = first; spectrum < first + widthSamples; spectrum++) {
        samples[spectrum * channels + channel] += snr / Math.sqrt(channels * widthSamples);
      }
    }
  }
  const shaped = samples.map((value, index) => shape(value, index % channels, Math.floor(index / channels)));
  const layout = { sampleType: 'f32', channels, ifs: 1, summedIfs: [0] };
  const bytes = new Uint8Array(shaped.buffer, skippedSpectra * bytesPerSpectrum(layout));
  return {
    ...{ frequenciesMhz, channelWidthMhz: 4, tsampSeconds: TSAMP_SECONDS, layout, skippedSpectra, gaps: [] },
    ...{
      files: ['obs.fil'],
      header: {},
      metadata: { sourceName: 'J0000+00' },
      startMjd: 60000,
      seekable: true,
    },
    spectra: spectra - skippedSpectra,
    async open({ first, end }) {
      if (first < 0 || end > this.spectra) throw new Error(`${first} to ${end} is outside the observation`);
      return memorySource(
        layout,
        bytes.subarray(first * bytesPerSpectrum(layout), end * bytesPerSpectrum(layout)),
      );
    },
    ...rest,
  };
}
