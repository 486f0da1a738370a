import fc from 'fast-check';
import { expect, test } from 'vitest';
import {
  CutoutFiller,
  cutoutAt,
  cutoutBytes,
  cutoutShape,
  fillerBytes,
} from '../../src/search/measure/cutout.js';
import { bytesPerSpectrum, SAMPLE_BITS } from '../../src/spectra.js';
import { SharedMemory } from '../../src/workers/memory.js';
import { runs } from '../support/long.js';
import { packSpectra, seededRandom } from '../support/series.js';

const cases = fc.record({
  sampleType: fc.constantFrom(...Object.keys(SAMPLE_BITS)),
  channels: fc.integer({ min: 1, max: 140 }),
  summedIfs: fc.constantFrom([0], [1], [0, 1]),
  binSpectra: fc.constantFrom(1, 3, 4, 7, 300),
  first: fc.integer({ min: -20, max: 20 }),
  chunkSpectra: fc.integer({ min: 5, max: 2000 }),
  seed: fc.nat(),
});

test('a cut-out holds the sum and the count of the samples in each bin that exist and are neither flagged nor NaN', () => {
  const memory = new SharedMemory();
  const check = ({ sampleType, channels, summedIfs, binSpectra, first, chunkSpectra, seed }) => {
    const random = seededRandom(seed);
    const below = (limit) => Math.floor(random() * limit);
    const layout = { sampleType, channels, ifs: 2, summedIfs };
    const [bins, spectra] = [3, 5 * binSpectra];
    const values = Array.from({ length: spectra * 2 * channels }, () =>
      sampleType === 'f32' && below(20) === 0
        ? Number.NaN
        : below(2 ** Math.min(10, SAMPLE_BITS[sampleType])),
    );
    const valueAt = (t, column) => values[t * 2 * channels + column];
    // The kernel raises signed bytes by 128.
    const bytes = packSpectra(layout, spectra, (t, column) =>
      sampleType === 'i8' ? valueAt(t, column) ^ 128 : valueAt(t, column),
    );
    const flags = Array.from({ length: below(4) }, () => {
      const [start, firstChannel] = [below(spectra) - 2, below(channels)];
      return {
        first: start,
        end: start + 1 + below(spectra),
        firstChannel,
        endChannel: firstChannel + 1 + below(channels - firstChannel),
      };
    });
    const shape = cutoutShape(
      first,
      binSpectra,
      bins,
      Int32Array.from({ length: channels }, () => below(4)),
    );

    const addresses = [fillerBytes(channels), cutoutBytes(channels, bins), bytes.length + 16].map((size) =>
      memory.allocate(size),
    );
    new Uint8Array(memory.buffer).set(bytes, addresses[2]);
    const cutout = cutoutAt(memory.wasm, addresses[1], shape);
    const filler = new CutoutFiller(memory.wasm, addresses[0], layout);
    for (let t = 0; t < spectra; t += chunkSpectra) {
      const address = addresses[2] + t * bytesPerSpectrum(layout);
      filler.add(cutout, { first: t, end: Math.min(spectra, t + chunkSpectra), address }, flags);
    }

    const [sums, counts] = [0, 1].map(() => new Float32Array(channels * bins));
    for (let channel = 0; channel < channels; channel++) {
      for (let t = 0; t < spectra; t++) {
        const bin = Math.floor((t - first) / binSpectra) - shape.firstBins[channel];
        const covers = (flag) =>
          t >= flag.first && t < flag.end && channel >= flag.firstChannel && channel < flag.endChannel;
        if (bin < 0 || bin >= bins || flags.some(covers)) continue;
        const sample = summedIfs.reduce(
          (sum, summedIf) => sum + valueAt(t, summedIf * channels + channel),
          0,
        );
        if (Number.isNaN(sample)) continue;
        sums[channel * bins + bin] += sample;
        counts[channel * bins + bin]++;
      }
    }
    expect([cutout.sums, cutout.counts]).toEqual([sums, counts]);
    for (const address of addresses) memory.free(address);
  };
  fc.assert(fc.property(cases, check), { seed: 1, numRuns: runs(40) });
});
