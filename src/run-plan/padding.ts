import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type SpectrumSource } from '../spectra.js';
import { FEWEST_PADDED_SPECTRA } from './trials.js';

/**
 * Noise before and after the data lets a search follow sweeps that are only partly in them. A constant would make the
 * noise of a series fade, which the detector's frames could not follow. So each channel gets its own samples from
 * that end of the data, drawn at random (a bootstrap), which keeps its level and noise and no pulse.
 */

/** A live stream waits for the first window. */
const WINDOW_SECONDS = 1;
const WINDOW_SPECTRA = 4096;
const WINDOW_BYTES = 8 * 2 ** 20;
/** Samples this far outside the quartiles, about 4σ from the mean, are not drawn. */
const OUTLIER_QUARTILE_RANGES = 2.5;
const QUARTILE_SAMPLES = 127;

export function paddingMemoryBytes(layout: SampleLayout, tsampSeconds: number): number {
  return 2 * windowSpectraOf(layout, tsampSeconds) * bytesPerSpectrum(layout);
}

function windowSpectraOf(layout: SampleLayout, tsampSeconds: number): number {
  const fitting = Math.floor(
    Math.min(WINDOW_BYTES / bytesPerSpectrum(layout), WINDOW_SECONDS / tsampSeconds),
  );
  return Math.max(FEWEST_PADDED_SPECTRA, Math.min(WINDOW_SPECTRA, fitting));
}

/**
 * `source` with `padding` spectra at each end, or nothing at all if it is too short to draw from. `onEnd` gets its
 * length before any later spectrum is read, and only then is `spectra` known. The caller closes `source`.
 */
export function paddedSource(
  source: SpectrumSource,
  padding: number,
  tsampSeconds: number,
  onEnd: (spectra: number) => void,
): SpectrumSource {
  const { layout } = source;
  const size = bytesPerSpectrum(layout);
  const windowSpectra = windowSpectraOf(layout, tsampSeconds);
  /** The latest spectra, each at its number modulo the length. */
  const window = new Uint8Array(new SharedArrayBuffer(windowSpectra * size));
  let received = 0;
  let hasEnded = false;
  let given = 0;
  let draw: ((target: Uint8Array) => void) | undefined;

  async function receive(target: Uint8Array): Promise<number> {
    const count = await source.read(target);
    received += count;
    hasEnded = count * size < target.length;
    if (hasEnded) onEnd(received);
    return count;
  }

  function remember(block: Uint8Array): void {
    const count = block.length / size;
    const unneeded = (source.spectra ?? 0) - windowSpectra;
    for (let at = Math.max(received - Math.min(count, windowSpectra), unneeded); at < received; ) {
      const slot = at % windowSpectra;
      const run = Math.min(received - at, windowSpectra - slot);
      const from = at - (received - count);
      window.set(block.subarray(from * size, (from + run) * size), slot * size);
      at += run;
    }
  }

  /** Fills the start of `target` from the one part, of padding or data, that comes next. Returns −1 at the end. */
  async function readPart(target: Uint8Array): Promise<number> {
    const upTo = (end: number): Uint8Array => target.subarray(0, (end - given) * size);
    if (given >= padding && given < padding + received) {
      const block = upTo(padding + received);
      block.set(window.subarray((given - padding) * size).subarray(0, block.length));
      return block.length / size;
    }
    if (given >= padding && !hasEnded) {
      const count = await receive(target);
      remember(target.subarray(0, count * size));
      return count;
    }
    const end = given < padding ? padding : 2 * padding + received;
    if (given === end || received < FEWEST_PADDED_SPECTRA) return -1;
    draw ??= bootstrap(layout, window.subarray(0, Math.min(received, windowSpectra) * size), end);
    const block = upTo(end);
    draw(block);
    if (given + block.length / size === end) draw = undefined;
    return block.length / size;
  }

  return {
    layout,
    get spectra() {
      return hasEnded ? received + 2 * padding : undefined;
    },
    async read(target) {
      if (received === 0 && !hasEnded) await receive(window);
      let filled = 0;
      while ((filled + 1) * size <= target.length) {
        const count = await readPart(target.subarray(filled * size, target.length - (target.length % size)));
        if (count < 0) break;
        filled += count;
        given += count;
      }
      return filled;
    },
    async close() {},
  };
}

/** Returns a function that fills spectra. Each 32-bit word, of a few channels, comes from a random one of `spectra`. */
function bootstrap(layout: SampleLayout, spectra: Uint8Array, seed: number): (target: Uint8Array) => void {
  const size = bytesPerSpectrum(layout);
  const count = spectra.length / size;
  const pool = new Uint8Array(spectra);
  replaceOutliers(layout, pool, count);
  const from = new DataView(pool.buffer);
  let state = (seed % 2 ** 31) + 1;
  /** Marsaglia's xorshift. */
  const randomSpectrum = (): number => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return size * (((state >>> 16) * count) >>> 16);
  };
  return (target) => {
    const to = new DataView(target.buffer, target.byteOffset, target.length);
    for (let start = 0; start < target.length; start += size) {
      let at = 0;
      for (; at + 4 <= size; at += 4)
        to.setInt32(start + at, from.getInt32(randomSpectrum() + at, true), true);
      for (const last = randomSpectrum(); at < size; at++) target[start + at] = pool[last + at];
    }
  };
}

/** Puts each column's median in the place of its RFI and bright pulses. Samples of under 8 bits have no outliers. */
function replaceOutliers(
  { sampleType }: SampleLayout,
  spectra: Uint8Array<ArrayBuffer>,
  count: number,
): void {
  if (SAMPLE_BITS[sampleType] < 8) return;
  const Samples = { i8: Int8Array, u16: Uint16Array, f32: Float32Array }[sampleType as string] ?? Uint8Array;
  const samples = new Samples(spectra.buffer);
  const columns = samples.length / count;
  const [lows, medians, highs] = [0, 1, 2].map(() => new Float64Array(columns));
  const sorted = new Float32Array(QUARTILE_SAMPLES);
  for (let column = 0; column < columns; column++) {
    for (let at = 0; at < sorted.length; at++) {
      sorted[at] = samples[Math.floor((at * count) / sorted.length) * columns + column];
    }
    sorted.sort();
    const [lower, median, upper] = [1, 2, 3].map((quartile) => sorted[(quartile * sorted.length) >> 2]);
    const reach = OUTLIER_QUARTILE_RANGES * (upper - lower) + (sampleType === 'f32' ? 0 : 1);
    [lows[column], medians[column], highs[column]] = [lower - reach, median, upper + reach];
  }
  for (let start = 0; start < samples.length; start += columns) {
    for (let column = 0; column < columns; column++) {
      const sample = samples[start + column];
      if (!(sample >= lows[column] && sample <= highs[column])) samples[start + column] = medians[column];
    }
  }
}
