// Pulses as voltages: modulated noise, dispersed by the phase that cold plasma gives each frequency.
import FFT from 'fft.js';
import { DEFAULT_DM_CONSTANT } from '../plan/dispersion.js';
import type { Burst } from './simulation.js';

/** One band of one polarisation. */
export interface VoltageStream {
  /** The sky frequency at 0 Hz, and +1 or −1 for the way in which it goes from there. */
  readonly zeroMhz: number;
  readonly sideband: number;
  readonly sampleRateHz: number;
  readonly isComplex: boolean;
  /** Where a burst arrives at its time. */
  readonly topMhz: number;
  readonly samples: number;
}

export interface VoltageBurst extends Burst {
  /** The integral of its power over that of the noise. */
  readonly fluenceSeconds: number;
}

/** The samples that one piece of a burst adds in one slice of the band. */
interface Patch {
  readonly first: number;
  /** [sample][part] */
  make(): Float32Array;
}

/** A sweep can last too long for one transform, so a burst is cut into pieces in time and slices in frequency. */
const LONGEST_PIECE_SAMPLES = 2 ** 18;
const SHORTEST_SLICE_SAMPLES = 2 ** 16;
/** Room for the ringing of a slice's edges. */
const MARGIN_SAMPLES = 1024;
const GAUSSIAN_REACH_SIGMAS = 4;
export const FWHM_PER_SIGMA = Math.sqrt(8 * Math.LN2);

/** Adds bursts to consecutive blocks of a stream's noise, whose parts have unit variance. */
export class StreamPulses {
  /** The earliest last. */
  private readonly patches: Patch[];
  /** The sum of the patches begun so far, from sample `next` on. */
  private begun = new Float32Array(0);
  private next = 0;

  constructor(
    private readonly stream: VoltageStream,
    bursts: readonly VoltageBurst[],
    /** Gives random signs, the same for the same name. */
    signsOf: (name: string, count: number) => Int8Array,
  ) {
    this.patches = bursts
      .flatMap((burst, index) =>
        patchesOf(stream, burst, (piece, count) => signsOf(`${index} ${piece}`, count)),
      )
      .sort((a, b) => b.first - a.first);
  }

  /** `noise` is [sample][stride], and the stream's parts start at `offset`. */
  add(noise: Float32Array, offset: number, stride: number): void {
    const parts = this.stream.isComplex ? 2 : 1;
    const count = noise.length / stride;
    for (
      let patch = this.patches.at(-1);
      patch && patch.first < this.next + count;
      patch = this.patches.at(-1)
    ) {
      this.patches.pop();
      const values = patch.make();
      const at = parts * (patch.first - this.next);
      const sum = new Float32Array(Math.max(this.begun.length, at + values.length));
      sum.set(this.begun);
      for (let value = Math.max(0, -at); value < values.length; value++) sum[at + value] += values[value];
      this.begun = sum;
    }
    const { begun } = this;
    for (let sample = 0; sample < Math.min(count, begun.length / parts); sample++) {
      for (let part = 0; part < parts; part++)
        noise[sample * stride + offset + part] += begun[sample * parts + part];
    }
    this.begun = begun.subarray(parts * count);
    this.next += count;
  }
}

function patchesOf(
  stream: VoltageStream,
  burst: VoltageBurst,
  signsOf: (piece: number, count: number) => Int8Array,
): Patch[] {
  const { zeroMhz, sideband, sampleRateHz, isComplex, topMhz } = stream;
  const edgesMhz = [isComplex ? -0.5 : 0, 0.5].map(
    (share) => zeroMhz + (sideband * share * sampleRateHz) / 1e6,
  );
  const lowMhz = Math.max(Math.min(...edgesMhz), burst.lowMhz ?? 0);
  const highMhz = Math.min(Math.max(...edgesMhz), burst.highMhz ?? Infinity);
  if (highMhz <= lowMhz) return [];
  const dispersion = DEFAULT_DM_CONSTANT * burst.dm;
  const delayOf = (mhz: number): number => sampleRateHz * dispersion * (1 / mhz ** 2 - 1 / topMhz ** 2);
  const [leastDelay, sweep] = [Math.floor(delayOf(highMhz)), delayOf(lowMhz) - Math.floor(delayOf(highMhz))];

  const { first, length, powerAt } = envelopeOf(burst, sampleRateHz);
  const pieceSamples = Math.min(length, LONGEST_PIECE_SAMPLES);
  const wanted =
    pieceSamples +
    Math.min(sweep + 1, Math.max(pieceSamples / 2, SHORTEST_SLICE_SAMPLES / 2)) +
    2 * MARGIN_SAMPLES;
  const size = 2 ** Math.ceil(Math.log2(wanted));
  const sliceSamples = size - pieceSamples - 2 * MARGIN_SAMPLES;
  const parts = isComplex ? 2 : 1;

  const make = (piece: number, slice: number): Float32Array => {
    const fft = fftOf(size);
    const [series, spectrum] = [new Float64Array(2 * size), new Float64Array(2 * size)];
    // Noise of constant power gives each burst exactly its fluence.
    const signs = signsOf(piece, parts * pieceSamples);
    for (let sample = 0; sample < Math.min(pieceSamples, length - piece * pieceSamples); sample++) {
      const amplitude = Math.sqrt(powerAt(piece * pieceSamples + sample));
      for (let part = 0; part < parts; part++)
        series[2 * (MARGIN_SAMPLES + sample) + part] = amplitude * signs[parts * sample + part];
    }
    fft.transform(spectrum, series);
    const offset = leastDelay + slice * sliceSamples;
    for (let bin = 0; bin < size; bin++) {
      const cycles = bin / size - (2 * bin >= size ? 1 : 0);
      const mhz = zeroMhz + (sideband * cycles * sampleRateHz) / 1e6;
      const delay = delayOf(mhz) - offset;
      const [re, im] = [spectrum[2 * bin], spectrum[2 * bin + 1]];
      spectrum[2 * bin] = spectrum[2 * bin + 1] = 0;
      if (mhz < lowMhz || mhz > highMhz || delay < 0 || delay >= sliceSamples) continue;
      // The slope of this phase is the delay, less the whole samples by which the patch is placed.
      const radians =
        2 * Math.PI * ((sideband * 1e6 * dispersion * (1 / mhz + mhz / topMhz ** 2) + cycles * offset) % 1);
      spectrum[2 * bin] = re * Math.cos(radians) - im * Math.sin(radians);
      spectrum[2 * bin + 1] = re * Math.sin(radians) + im * Math.cos(radians);
    }
    fft.inverseTransform(series, spectrum);
    // Real samples are twice the real part of their positive frequencies.
    return isComplex
      ? Float32Array.from(series)
      : new Float32Array(size).map((_, sample) => 2 * series[2 * sample]);
  };

  const patches: Patch[] = [];
  for (let piece = 0; piece * pieceSamples < length; piece++) {
    for (let slice = 0; slice * sliceSamples <= sweep; slice++) {
      const start = first + piece * pieceSamples + leastDelay + slice * sliceSamples - MARGIN_SAMPLES;
      if (start >= stream.samples) break;
      if (start + size > 0) patches.push({ first: start, make: () => make(piece, slice) });
    }
  }
  return patches;
}

/** The burst's power in samples `first` to `first + length`, of which `powerAt` counts from 0. */
function envelopeOf(
  burst: VoltageBurst,
  sampleRateHz: number,
): { first: number; length: number; powerAt(sample: number): number } {
  const width = Math.max(1, burst.widthSeconds * sampleRateHz);
  const sigma = width / FWHM_PER_SIGMA;
  const isBoxcar = burst.shape === 'boxcar';
  const length = Math.round(isBoxcar ? width : 2 * GAUSSIAN_REACH_SIGMAS * sigma);
  const shapeAt = (sample: number): number =>
    isBoxcar ? 1 : Math.exp(-0.5 * ((sample + 0.5 - length / 2) / sigma) ** 2);
  let area = 0;
  for (let sample = 0; sample < length; sample++) area += shapeAt(sample);
  const scale = (burst.fluenceSeconds * sampleRateHz) / area;
  return {
    first: Math.round(burst.timeSeconds * sampleRateHz - length / 2),
    length,
    powerAt: (sample) => scale * shapeAt(sample),
  };
}

let lastFft: { readonly size: number; readonly fft: FFT } | undefined;

function fftOf(size: number): FFT {
  if (lastFft?.size !== size) lastFft = { size, fft: new FFT(size) };
  return lastFft.fft;
}
