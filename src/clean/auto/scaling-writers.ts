import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../../spectra.js';
import { offsetOf } from '../meter.js';
import type { Workspace } from '../workspace.js';
import type { AutoRunner, BlockLevels, Writer } from './levels.js';
import type { AutoTask } from './worker.js';

/** Bytes come out with this noise about this level: rounding costs 0.3 % of S/N, and a sample can reach 43σ. */
export const BYTE_SIGMA = 5;
export const BYTE_LEVEL = 40;
/** Quieter integers are mostly rounding, and their rare steps must not be blown up into spikes. */
const LEAST_INTEGER_SIGMA = 0.5;
/** The kernel's fixed point. */
const ONE = 2 ** 11;
/** Its multiples spread evenly between whole numbers. */
const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** From 4- and 8-bit samples to bytes. */
export function byteWriter(
  workspace: Workspace,
  runner: AutoRunner,
  output: Uint8Array,
  layout: SampleLayout,
): Writer {
  const { channels } = layout;
  const width = 16 * Math.ceil(channels / 16);
  const integers = workspace.allocate(Int32Array, 5 * width);
  // Masked channels would otherwise all round up in the same spectrum.
  for (let channel = 0; channel < channels; channel++)
    integers[3 * width + channel] = ONE * ((channel * GOLDEN) % 1);
  const floats = new Float32Array(integers.buffer, integers.byteOffset, integers.length);
  const [bits, flip, tables] = [SAMPLE_BITS[layout.sampleType], offsetOf(layout), integers.byteOffset];
  const spectrumBytes = bytesPerSpectrum(layout);
  return scalingWriter(runner, output, spectrumBytes, channels, {
    set(channel, sigma, baseline, slope, bandLevel, bandSlope) {
      const gain = Math.round((ONE * BYTE_SIGMA) / Math.max(LEAST_INTEGER_SIGMA, sigma));
      integers[channel] = gain;
      floats[width + channel] = ONE * (BYTE_LEVEL + BYTE_SIGMA * bandLevel) - gain * baseline;
      floats[2 * width + channel] = ONE * BYTE_SIGMA * bandSlope - gain * slope;
    },
    scale: (from, spectra) => ({
      kernel: 'scaleIntegers',
      args: [bits, flip, from, spectrumBytes, 0, spectra, channels, tables, 4 * width, output.byteOffset],
    }),
  });
}

/** Floats come out with a mean of 0 and a standard deviation of 1. */
export function floatWriter(
  workspace: Workspace,
  runner: AutoRunner,
  output: Uint8Array,
  { channels }: SampleLayout,
): Writer {
  const width = 4 * Math.ceil(channels / 4);
  const tables = workspace.allocate(Float32Array, 4 * width);
  return scalingWriter(runner, output, 4 * channels, 4 * channels, {
    set(channel, sigma, baseline, slope, bandLevel, bandSlope) {
      tables[channel] = 1 / sigma;
      tables[width + channel] = baseline;
      tables[2 * width + channel] = bandLevel - (baseline - Math.fround(baseline)) / sigma;
      tables[3 * width + channel] = bandSlope - slope / sigma;
    },
    scale: (from, spectra) => ({
      kernel: 'scaleFloats',
      args: [from, 4 * channels, 0, spectra, tables.byteOffset, 4 * width, output.byteOffset],
    }),
  });
}

interface Scaler {
  /** Slopes are per spectrum. A masked channel has an infinite `sigma`. */
  set(
    channel: number,
    sigma: number,
    baseline: number,
    slope: number,
    bandLevel: number,
    bandSlope: number,
  ): void;
  scale(from: number, spectra: number): AutoTask;
}

function scalingWriter(
  runner: AutoRunner,
  output: Uint8Array,
  inputBytes: number,
  outputBytes: number,
  scaler: Scaler,
): Writer {
  return {
    async write(block, blockLevels) {
      const spectra = block.length / inputBytes;
      prepare(scaler, blockLevels, spectra);
      await runner.run(scaler.scale(block.byteOffset, spectra));
      return output.subarray(0, spectra * outputBytes);
    },
  };
}

function prepare(scaler: Scaler, blockLevels: BlockLevels, spectra: number): void {
  const { masked, sigmas, startBaselines, endBaselines, startBandLevel } = blockLevels;
  const bandSlope = (blockLevels.endBandLevel - startBandLevel) / spectra;
  for (let channel = 0; channel < masked.length; channel++) {
    const start = startBaselines[channel];
    if (masked[channel]) scaler.set(channel, Infinity, 0, 0, startBandLevel, bandSlope);
    else
      scaler.set(
        channel,
        sigmas[channel],
        start,
        (endBaselines[channel] - start) / spectra,
        startBandLevel,
        bandSlope,
      );
  }
}
