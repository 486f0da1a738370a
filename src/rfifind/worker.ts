// The statistics of one interval, a strip of channels at a time.
import { POINT_BYTES } from '../input/voltage/fft.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../spectra.js';
import { compileKernels, instantiateKernels } from '../wasm.js';
import type { TaskHandler, ThreadContext } from '../workers/pool.js';

export interface StatisticsConfig {
  /** Of one IF. */
  readonly layout: SampleLayout;
  readonly spectra: number;
  /** The addresses of the FFT's tables, as kernels/cpu/channelise/fft.ts takes them. */
  readonly stages: number;
  readonly places: number;
  readonly twiddles: number;
  /** Thread 0's `scratchBytesFor(spectra)`; the others' follow. */
  readonly scratch: number;
}

export interface StripTask {
  /** The address of the interval. */
  readonly from: number;
  readonly firstChannel: number;
  /** The spectra that become `bandpass`. */
  readonly outliers: readonly number[];
  readonly bandpass?: Float32Array;
}

/** Each is [channel of the strip]. */
export type StripStatistics = Record<'means' | 'deviations' | 'powers', Float32Array>;

/** The Fourier bins below this one are left out, as in PRESTO. */
export const LOWEST_BIN = 5;
/** A channel that varies less has no power. */
const LEAST_DEVIATION = 1e-4;
const LANES = 4;
const STRIP_BYTES = 16;
const RESULT_BYTES = 128;

export function stripChannels({ sampleType }: SampleLayout): number {
  return (8 * STRIP_BYTES) / SAMPLE_BITS[sampleType];
}

/** An even number of real samples is transformed as half as many complex ones. */
export function fftPoints(spectra: number): number {
  return spectra % 2 === 0 ? spectra / 2 : spectra;
}

/** The results, the points, the strip, and the FFT's own space, which only a large prime factor touches much of. */
export function scratchBytesFor(spectra: number): number {
  return (
    64 * Math.ceil((RESULT_BYTES + 2 * POINT_BYTES * fftPoints(spectra) + STRIP_BYTES * (spectra + 1)) / 64)
  );
}

type Kernels<Name extends string> = Record<Name, (...args: (number | boolean)[]) => void>;

export function createTaskHandler(
  { layout, spectra, stages, places, twiddles, scratch }: StatisticsConfig,
  { thread, memory }: ThreadContext,
): TaskHandler<StripTask, StripStatistics> {
  const { copyStrip, unpackFour, centre, highestPower } = instantiateKernels<
    Kernels<'copyStrip' | 'unpackFour' | 'centre' | 'highestPower'>
  >(compileKernels('rfifind'), memory);
  const { fft, splitReal } = instantiateKernels<Kernels<'fft' | 'splitReal'>>(
    compileKernels('channelise'),
    memory,
  );
  const bits = SAMPLE_BITS[layout.sampleType];
  const points = fftPoints(spectra);
  const isHalved = points < spectra;
  const step = (POINT_BYTES * points) / spectra;
  const own = scratch + thread * scratchBytesFor(spectra);
  const sums = new Float64Array(memory.buffer, own, 3 * LANES);
  const highest = new Float32Array(memory.buffer, own + sums.byteLength, LANES);
  const data = new Float32Array(memory.buffer, own + RESULT_BYTES, 2 * LANES * points);
  const fftScratch = data.byteOffset + data.byteLength;
  const strip = fftScratch + data.byteLength;
  const binPlaces = new Uint32Array(memory.buffer, places, points);

  /** [lane] the highest |bin|² from `LOWEST_BIN` up to the Nyquist frequency. */
  function highestPowers(): number[] {
    fft(data.byteOffset, points, points, stages, fftScratch);
    const nyquist = Array.from(highest, (_, lane) => (isHalved ? (data[lane] - data[LANES + lane]) ** 2 : 0));
    if (isHalved) splitReal(data.byteOffset, points, points, places, twiddles);
    for (let bin = isHalved ? 0 : 1 - LOWEST_BIN; bin < LOWEST_BIN; bin++) {
      const place = (binPlaces.at(bin) ?? 0) / 4;
      data.fill(0, place, place + 2 * LANES);
    }
    highestPower(data.byteOffset, points, highest.byteOffset);
    // splitReal doubles the bins.
    return nyquist.map((power, lane) => Math.max(power, highest[lane] / (isHalved ? 4 : 1)));
  }

  return ({ from, firstChannel, outliers, bandpass }) => {
    const count = Math.min(stripChannels(layout), layout.channels - firstChannel);
    const [means, deviations, powers] = [0, 1, 2].map(() => new Float32Array(count));
    copyStrip(from + (firstChannel * bits) / 8, bytesPerSpectrum(layout), spectra, strip);
    for (let first = 0; first < count; first += LANES) {
      const lanes = Math.min(LANES, count - first);
      if (!isHalved) data.fill(0);
      unpackFour(bits, layout.sampleType === 'i8', strip, first, spectra, data.byteOffset, step);
      for (let lane = 0; bandpass && lane < lanes; lane++)
        for (const at of outliers) data[(at * step) / 4 + lane] = bandpass[firstChannel + first + lane];
      centre(data.byteOffset, spectra, step, sums.byteOffset);
      const found = highestPowers();
      for (let lane = 0; lane < lanes; lane++) {
        const [level, sum, squares] = [sums[lane], sums[LANES + lane], sums[2 * LANES + lane]];
        const variance = Math.max(0, squares - sum ** 2 / spectra) / (spectra - 1);
        means[first + lane] = level + sum / spectra;
        deviations[first + lane] = Math.sqrt(variance);
        powers[first + lane] = variance > LEAST_DEVIATION ** 2 ? found[lane] / (variance * spectra) : 0;
      }
    }
    return { means, deviations, powers };
  };
}
