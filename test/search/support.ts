import { boxcarLevels, unpackPeaks } from '../../src/search/detect/boxcars.js';
import { createSinkWriter, openDetector } from '../../src/search/detect/cpu.js';
import { SharedMemory } from '../../src/workers/memory.js';
import { seededRandom } from '../support/series.js';

/** Box–Muller. */
export function gaussianSeries(length, seed, mean = 0, sigma = 1) {
  const random = seededRandom(seed);
  const series = new Float32Array(length);
  for (let at = 0; at < length; at += 2) {
    const radius = sigma * Math.sqrt(-2 * Math.log(1 - random()));
    const angle = 2 * Math.PI * random();
    series[at] = mean + radius * Math.cos(angle);
    series[at + 1] = mean + radius * Math.sin(angle);
  }
  return series;
}

/** Adds a top-hat whose ideal S/N in noise of `sigma` is `snr`. */
export function addPulse(series, start, width, snr, sigma = 1) {
  for (let at = start; at < start + width; at++) series[at] += (snr * sigma) / Math.sqrt(width);
  return series;
}

const memory = new SharedMemory();

/** Runs the SIMD detector over one series, of floats or unsigned integers, with blocks going to two sinks in turn. */
export function detect(series, { maxWidth = 300, threshold = 7, blocks = [8192] } = {}) {
  const config = openDetector(
    [{ number: 3, pass: 0, levels: boxcarLevels(maxWidth).length }],
    { threshold, levels: [boxcarLevels(maxWidth)] },
    { memory, threads: 2 },
  );
  const sinks = [createSinkWriter(config), createSinkWriter(config)];
  for (let start = 0, block = 0, last = false; !last; block++) {
    const samples = series.subarray(start, start + blocks[block % blocks.length]);
    last = samples.length < blocks[block % blocks.length];
    if (samples instanceof Float32Array) sinks[block % 2].write({ trial: 3, start, samples, sum: 0, last });
    else {
      const address = memory.allocate(samples.byteLength);
      new samples.constructor(memory.buffer, address, samples.length).set(samples);
      const sampleBytes = samples.BYTES_PER_ELEMENT;
      sinks[block % 2].writeSums({ trial: 3, start, address, sampleBytes, count: samples.length, last });
      memory.free(address);
    }
    start += samples.length;
  }
  memory.free(config.address);
  return sinks.flatMap((sink) => [...unpackPeaks(sink.drain() ?? [])]).sort(byPosition);
}

export const byPosition = (a, b) => a.start - b.start || a.width - b.width;
export const strongest = (peaks) =>
  peaks.reduce((best, peak) => (peak.snr > best.snr ? peak : best), { snr: 0 });
