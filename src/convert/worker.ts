// The threads' side of a conversion.
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../spectra.js';
import { compileKernels, instantiateKernels } from '../wasm.js';
import type { ThreadContext } from '../workers/pool.js';

/** The exports of kernels/cpu/convert, which documents them. */
type Kernels = Record<
  'unpackRows' | 'addFloats' | 'addNeighbours' | 'quantise',
  (...args: number[]) => number
>;

/** Which samples make an output sample. */
export interface Scrunching {
  readonly downsample: number;
  readonly fscrunch: number;
  /** The input channel that the first output channel starts with, and the way on from it. */
  readonly startChannel: number;
  readonly direction: 1 | -1;
  readonly outputChannels: number;
}

export interface ConvertConfig extends Scrunching {
  readonly layout: SampleLayout;
  readonly bits: number;
  /** Addresses of f32 arrays: [input channel] 0 where it is left out, and [output channel] twice. */
  readonly weights: number;
  readonly zeros: number;
  readonly gains: number;
  /** The address of [thread][scratchBytes]. */
  readonly scratch: number;
}

/** `scrunch` turns input spectra into floats, and `quantise` those into integers. `spectra` counts output spectra. */
export type ConvertTask = { readonly from: number; readonly to: number; readonly spectra: number } & (
  | { readonly kind: 'scrunch' }
  | { readonly kind: 'quantise'; readonly level: number }
);

/** Room for one spectrum as floats. Unpacking writes past its end. */
const rowBytesOf = ({ channels, ifs }: SampleLayout): number => 64 * Math.ceil((channels * ifs) / 16) + 256;

export const scratchBytesOf = (layout: SampleLayout): number => 2 * rowBytesOf(layout);

/** A task returns the count of samples that it clipped. */
export function createTaskHandler(
  config: ConvertConfig,
  { thread, memory }: ThreadContext,
): (task: ConvertTask) => number {
  const kernels = instantiateKernels<Kernels>(compileKernels('convert'), memory);
  const { layout, downsample, fscrunch, startChannel, direction, outputChannels, bits } = config;
  const { channels, summedIfs, sampleType } = layout;
  const spectrumBytes = bytesPerSpectrum(layout);
  const row = config.scratch + thread * scratchBytesOf(layout);
  const sums = row + rowBytesOf(layout);

  function scrunch(from: number, to: number): void {
    new Float32Array(memory.buffer, sums, channels).fill(0);
    for (let spectrum = 0; spectrum < downsample; spectrum++) {
      kernels.unpackRows(
        SAMPLE_BITS[sampleType],
        Number(sampleType === 'i8'),
        from + spectrum * spectrumBytes,
        spectrumBytes,
        1,
        row,
        0,
      );
      for (const summed of summedIfs) kernels.addFloats(row + 4 * summed * channels, sums, channels);
    }
    kernels.addNeighbours(
      sums + 4 * startChannel,
      config.weights + 4 * startChannel,
      4 * direction,
      fscrunch,
      to,
      outputChannels,
    );
  }

  return (task) => {
    let clipped = 0;
    for (let spectrum = 0; spectrum < task.spectra; spectrum++) {
      const samples = spectrum * outputChannels;
      if (task.kind === 'scrunch')
        scrunch(task.from + spectrum * downsample * spectrumBytes, task.to + 4 * samples);
      else {
        const to = task.to + (samples * bits) / 8;
        clipped += kernels.quantise(
          task.from + 4 * samples,
          outputChannels,
          config.zeros,
          config.gains,
          16,
          task.level,
          to,
          bits,
        );
      }
    }
    return clipped;
  };
}
