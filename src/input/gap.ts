import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { columnMeans } from './column-means.js';
import { type FilePart, openFilePart } from './file-part.js';
import { probeSpectra, readAndClose } from './recording.js';

/** The level of a gap is wrong by the noise of this mean for as long as the gap lasts, so the mean is a long one. */
const PROBES_AVERAGED = 4;

/** `spectra` copies of the mean spectrum at the end of `before`. */
export async function openGap(
  before: FilePart,
  spectra: number,
  layout: SampleLayout,
): Promise<SpectrumSource> {
  const averaged = Math.min(before.spectra, PROBES_AVERAGED * probeSpectra(layout));
  const tail = openFilePart(before, { first: before.spectra - averaged, end: before.spectra }, layout);
  const filler = Buffer.from(packMeans(columnMeans(layout, await readAndClose(tail, averaged)), layout));
  let left = spectra;
  return {
    layout,
    spectra,
    async read(target) {
      const count = Math.min(left, Math.floor(target.length / filler.length));
      Buffer.from(target.buffer, target.byteOffset, count * filler.length).fill(filler);
      left -= count;
      return count;
    },
    async close() {},
  };
}

/**
 * Each channel's rounding error is carried to the next. Otherwise 2-bit channels with a mean of 1.5 would all round
 * the same way, and their sum would step by many times its noise.
 */
function packMeans(means: Float64Array, layout: SampleLayout): Uint8Array {
  const bits = SAMPLE_BITS[layout.sampleType];
  if (bits === 32) return new Uint8Array(Float32Array.from(means).buffer);
  let carried = 0;
  const rounded = means.map((mean) => {
    const value = Math.min(Math.ceil(mean), Math.max(Math.floor(mean), Math.round(mean + carried)));
    carried += mean - value;
    return value;
  });
  if (bits === 16) return new Uint8Array(Uint16Array.from(rounded).buffer);
  const bytes = new Uint8Array(bytesPerSpectrum(layout));
  for (const [column, value] of rounded.entries())
    bytes[(column * bits) >> 3] |= value << ((column * bits) & 7);
  return bytes;
}
