import type { Observation } from '../input/observation.js';
import { bytesPerSpectrum, sampleReader } from '../spectra.js';

const STRETCHES = 8;
const SAMPLES_IN_ALL = 2 ** 21;

/** [channel] the mean of a few short stretches, spread over the observation. Undefined for a stream. */
export async function sampleBandpass(observation: Observation): Promise<number[] | undefined> {
  const { layout, spectra } = observation;
  if (!observation.seekable || !spectra) return undefined;
  const stretches = Math.min(STRETCHES, spectra);
  const spacing = Math.floor(spectra / stretches);
  const length = Math.min(spacing, Math.ceil(SAMPLES_IN_ALL / stretches / layout.channels));
  const bytes = new Uint8Array(length * bytesPerSpectrum(layout));
  const sampleAt = sampleReader(layout, bytes);
  const sums = new Float64Array(layout.channels);
  let total = 0;
  for (let stretch = 0; stretch < stretches; stretch++) {
    const source = await observation.open({ first: stretch * spacing, end: stretch * spacing + length });
    const count = await source.read(bytes).finally(() => source.close());
    total += count;
    for (let spectrum = 0; spectrum < count; spectrum++) {
      for (const summedIf of layout.summedIfs) {
        for (let channel = 0; channel < layout.channels; channel++)
          sums[channel] += sampleAt(spectrum, summedIf * layout.channels + channel);
      }
    }
  }
  return Array.from(sums, (sum) => sum / total);
}
