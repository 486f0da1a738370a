import { bytesPerSpectrum, type SampleLayout, sampleReader } from '../spectra.js';
import { MAX_FLOAT_SAMPLE } from './limits.js';
import type { Rescaling } from './observation.js';

/**
 * A float32 sum has 24 bits. Once the sum of the channels is this many times one channel's noise, its rounding errors
 * reach a few per cent of its own noise, and more after scrunching.
 */
const DROWNING_RATIO = 2 ** 20;
/** Beyond this factor from 1, sums of the squares of noise soon leave the range of a float32. */
const EXTREME_NOISE = 2 ** 45;
const LARGEST_FLOAT32_EXPONENT = 127;
const JUDGED_SPECTRA = 33;

/**
 * What float32 arithmetic needs done to samples like those of `probe`, which is usually nothing. Medians are used, so
 * that interference and stretches of zeros do not sway the answer.
 */
export function rescalingFor(layout: SampleLayout, probe: Uint8Array): Rescaling {
  const { channels, ifs, summedIfs } = layout;
  const pairs = probe.length / bytesPerSpectrum(layout) - 1;
  const count = Math.min(pairs, JUDGED_SPECTRA);
  const sampleAt = sampleReader(layout, probe);
  const offsets = new Float32Array(channels * ifs);
  const noises = new Float32Array(offsets.length);
  const samples = new Float32Array(count);
  const steps = new Float32Array(count);
  for (const summedIf of summedIfs) {
    for (let column = summedIf * channels; column < (summedIf + 1) * channels; column++) {
      let usable = 0;
      for (let index = 0; index < count; index++) {
        const spectrum = Math.floor((index * pairs) / count);
        samples[usable] = sampleAt(spectrum, column);
        steps[usable] = Math.abs(sampleAt(spectrum + 1, column) - samples[usable]);
        if (Math.abs(samples[usable]) + steps[usable] <= MAX_FLOAT_SAMPLE) usable++;
      }
      offsets[column] = sortedMedian(samples.subarray(0, usable));
      noises[column] = sortedMedian(steps.subarray(0, usable));
    }
  }
  const noise = sortedMedian(noises.filter((value) => value > 0));
  const total = offsets.reduce((sum, offset) => sum + Math.abs(offset), 0);
  if (noise === 0) return {};
  const isExtreme = noise > EXTREME_NOISE || noise < 1 / EXTREME_NOISE;
  return {
    ...(total > DROWNING_RATIO * noise && { offsets }),
    ...(isExtreme && { scale: scaleFor(noise, probe) }),
  };
}

/** Brings the noise near 1, or as near as keeps every sample of the probe within the limit. */
function scaleFor(noise: number, probe: Uint8Array): number {
  const largest = new Float32Array(probe.buffer, probe.byteOffset, probe.length / 4).reduce(
    (most, sample) => (Math.abs(sample) <= MAX_FLOAT_SAMPLE ? Math.max(most, Math.abs(sample)) : most),
    0,
  );
  const headroom = Math.floor(Math.log2(MAX_FLOAT_SAMPLE / largest));
  return 2 ** Math.min(-Math.round(Math.log2(noise)), headroom, LARGEST_FLOAT32_EXPONENT);
}

/** Sorts in place; 0 for no values. */
function sortedMedian(values: Float32Array): number {
  return values.sort()[values.length >> 1] ?? 0;
}
