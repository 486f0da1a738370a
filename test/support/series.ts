import { collector } from '../../src/backends/collect-sink.js';
import { bytesPerSpectrum, memorySource, SAMPLE_BITS } from '../../src/spectra.js';

/** A seeded generator of numbers in [0, 1) (mulberry32). */
export function seededRandom(seed) {
  let state = seed;
  return () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), state | 1);
    mixed ^= mixed + Math.imul(mixed ^ (mixed >>> 7), mixed | 61);
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
}

export function layoutOf(sampleType, channels) {
  return { sampleType, channels, ifs: 1, summedIfs: [0] };
}

/** Packs `valueAt(spectrum, column)` as a source would deliver it. */
export function packSpectra(layout, spectra, valueAt) {
  const stride = bytesPerSpectrum(layout);
  const bits = SAMPLE_BITS[layout.sampleType];
  const bytes = Buffer.alloc(stride * spectra);
  for (let t = 0; t < spectra; t++) {
    for (let column = 0; column < layout.channels * layout.ifs; column++) {
      const at = t * stride + ((column * bits) >> 3);
      if (bits === 32) bytes.writeFloatLE(valueAt(t, column), at);
      else if (bits === 16) bytes.writeUInt16LE(valueAt(t, column), at);
      else bytes[at] |= valueAt(t, column) << ((column * bits) & 7);
    }
  }
  return bytes;
}

/** Runs a job over packed spectra and returns [trial] whole series, checking the order of the blocks. */
export async function seriesOf(backend, job, bytes) {
  const trials = [];
  const gather = collector((blocks) => {
    for (const { trial, start, samples, sum, last } of blocks) {
      trials[trial] ??= { parts: [], length: 0, ended: false };
      const state = trials[trial];
      if (state.ended || start !== state.length) throw new Error(`trial ${trial}: block out of order`);
      const total = samples.reduce((soFar, sample) => soFar + sample, 0);
      const size = samples.reduce((soFar, sample) => soFar + Math.abs(sample), 0);
      if (!(Math.abs(sum - total) <= 1e-12 * size))
        throw new Error(`trial ${trial}: sum ${sum}, not ${total}`);
      state.parts.push(samples);
      state.length += samples.length;
      state.ended = last;
    }
  });
  await backend.run({ memoryBytes: 2 ** 28, ...job }, memorySource(job.layout, bytes), [gather]);
  return trials.map(({ parts, ended }, trial) => {
    if (!ended) throw new Error(`trial ${trial} has no last block`);
    return Float32Array.from(parts.flatMap((part) => Array.from(part)));
  });
}
