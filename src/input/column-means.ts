import { bytesPerSpectrum, type SampleLayout, sampleReader } from '../spectra.js';
import { MAX_FLOAT_SAMPLE } from './limits.js';

/** [if × channels + channel] the mean of the finite samples, or 0 where there are none. */
export function columnMeans(layout: SampleLayout, bytes: Uint8Array): Float64Array {
  const spectra = bytes.length / bytesPerSpectrum(layout);
  const sampleAt = sampleReader(layout, bytes);
  const sums = new Float64Array(layout.channels * layout.ifs);
  const counts = new Uint32Array(sums.length);
  for (let spectrum = 0; spectrum < spectra; spectrum++) {
    for (let column = 0; column < sums.length; column++) {
      const sample = sampleAt(spectrum, column);
      if (!(Math.abs(sample) <= MAX_FLOAT_SAMPLE)) continue;
      sums[column] += sample;
      counts[column]++;
    }
  }
  return sums.map((sum, column) => sum / Math.max(1, counts[column]));
}
