import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readBins } from '../../src/report/bin-reader.js';
import { bytesPerSpectrum, memorySource, SAMPLE_BITS, sampleReader } from '../../src/spectra.js';
import { SharedMemory } from '../../src/workers/memory.js';

const memory = new SharedMemory();

test.each(Object.keys(SAMPLE_BITS))('bins of %s samples equal plain sums', async (sampleType) => {
  const shapes = fc.record({
    firstBins: fc.array(fc.integer({ min: -3, max: 9 }), { minLength: 1, maxLength: 150, size: 'max' }),
    summedIfs: fc.constantFrom([0], [1], [0, 1]),
    binSpectra: fc.constantFrom(1, 3, 300),
    pattern: fc.uint8Array({ minLength: 101, maxLength: 101 }),
  });
  const property = fc.asyncProperty(shapes, async ({ firstBins, summedIfs, binSpectra, pattern }) => {
    const [bins, sourceBins, channels] = [4, 10, firstBins.length];
    const layout = { sampleType, channels, ifs: Math.max(...summedIfs) + 1, summedIfs };
    const length = sourceBins * binSpectra * bytesPerSpectrum(layout);
    const values = sampleType === 'f32' ? new Float32Array(length / 4) : new Uint8Array(length);
    const bytes = new Uint8Array(values.map((_, index) => pattern[index % pattern.length]).buffer);
    const sampleAt = sampleReader(layout, bytes);
    const expected = Float64Array.from({ length: channels * bins }, (_, index) => {
      const channel = Math.floor(index / bins);
      const bin = firstBins[channel] + (index % bins);
      if (bin < 0 || bin >= sourceBins) return Number.NaN;
      let sum = sampleType === 'i8' ? 128 * binSpectra * summedIfs.length : 0;
      for (let spectrum = bin * binSpectra; spectrum < (bin + 1) * binSpectra; spectrum++) {
        for (const summedIf of summedIfs) sum += sampleAt(spectrum, summedIf * channels + channel);
      }
      return sum;
    });
    const sweep = { binSpectra, bins, firstBins };
    expect(await readBins(memorySource(layout, bytes), sweep, memory)).toEqual(expected);
  });
  await fc.assert(property, { seed: 4, numRuns: 12 });
});

test('a long bin of full-scale bytes does not overflow, and a source that ends early is an error', async () => {
  const layout = { sampleType: 'u8', channels: 1000, ifs: 1, summedIfs: [0] };
  const sourceOf = (spectra) => memorySource(layout, new Uint8Array(1000 * spectra).fill(255));
  const sweep = { binSpectra: 3000, bins: 1, firstBins: Array(1000).fill(0) };
  expect(new Set(await readBins(sourceOf(3000), sweep, memory))).toEqual(new Set([255 * 3000]));
  await expect(readBins({ ...sourceOf(2999), spectra: 3000 }, sweep, memory)).rejects.toThrow('shorter');
});
