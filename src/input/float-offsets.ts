import { bytesPerSpectrum, type SampleLayout, sampleReader } from '../spectra.js';
import { MAX_FLOAT_SAMPLE } from './limits.js';

/**
 * A float32 sum has 24 bits. Once the sum of the channels is this many times one channel's noise, its rounding errors
 * reach a few per cent of its own noise, and more after scrunching.
 */
const DROWNING_RATIO = 2 ** 20;
const JUDGED_SPECTRA = 33;

/**
 * [if × channels + channel] the levels to take off, if they would drown the noise in a sum. Medians are used, so that
 * interference and stretches of zeros in `probe` do not sway the answer.
 */
export function drowningOffsets(layout: SampleLayout, probe: Uint8Array): Float32Array | undefined {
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
  return noise > 0 && total > DROWNING_RATIO * noise ? offsets : undefined;
}

/** Sorts in place; 0 for no values. */
function sortedMedian(values: Float32Array): number {
  return values.sort()[values.length >> 1] ?? 0;
}
