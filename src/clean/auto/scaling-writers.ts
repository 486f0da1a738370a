import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../../spectra.js';
import { offsetOf } from '../meter.js';
import { spectraPerPiece } from '../stage.js';
import type { Workspace } from '../workspace.js';
import type { Verdict } from './judge.js';
import type { Writer } from './writer.js';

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
export function byteWriter(workspace: Workspace, layout: SampleLayout): Writer {
  const { channels } = layout;
  const width = 16 * Math.ceil(channels / 16);
  const integers = workspace.allocate(Int32Array, 5 * width);
  // Masked channels would otherwise all round up in the same spectrum.
  for (let channel = 0; channel < channels; channel++)
    integers[3 * width + channel] = ONE * ((channel * GOLDEN) % 1);
  const floats = new Float32Array(integers.buffer, integers.byteOffset, integers.length);
  const [bits, flip, tables] = [SAMPLE_BITS[layout.sampleType], offsetOf(layout), integers.byteOffset];
  const spectrumBytes = bytesPerSpectrum(layout);
  const { scaleIntegers } = workspace.kernels;
  return scalingWriter(workspace, spectrumBytes, channels, {
    set(channel, sigma, baseline, slope, lift, liftSlope) {
      const gain = Math.round((ONE * BYTE_SIGMA) / Math.max(LEAST_INTEGER_SIGMA, sigma));
      integers[channel] = gain;
      floats[width + channel] = ONE * (BYTE_LEVEL + BYTE_SIGMA * lift) - gain * baseline;
      floats[2 * width + channel] = ONE * BYTE_SIGMA * liftSlope - gain * slope;
    },
    scale: (from, first, spectra, to) =>
      scaleIntegers(bits, flip, from, spectrumBytes, first, spectra, channels, tables, 4 * width, to),
  });
}

/** Floats come out with a mean of 0 and a standard deviation of 1. */
export function floatWriter(workspace: Workspace, { channels }: SampleLayout): Writer {
  const width = 4 * Math.ceil(channels / 4);
  const tables = workspace.allocate(Float32Array, 4 * width);
  return scalingWriter(workspace, 4 * channels, 4 * channels, {
    set(channel, sigma, baseline, slope, lift, liftSlope) {
      tables[channel] = 1 / sigma;
      tables[width + channel] = baseline;
      tables[2 * width + channel] = lift - (baseline - Math.fround(baseline)) / sigma;
      tables[3 * width + channel] = liftSlope - slope / sigma;
    },
    scale: (from, first, spectra, to) =>
      workspace.kernels.scaleFloats(from, 4 * channels, first, spectra, tables.byteOffset, 4 * width, to),
  });
}

interface Scaler {
  /** Slopes are per spectrum. A masked channel has an infinite `sigma`. */
  set(channel: number, sigma: number, baseline: number, slope: number, lift: number, liftSlope: number): void;
  scale(from: number, first: number, spectra: number, to: number): void;
}

function scalingWriter(
  workspace: Workspace,
  inputBytes: number,
  outputBytes: number,
  scaler: Scaler,
): Writer {
  const pieceSpectra = spectraPerPiece(outputBytes);
  const piece = workspace.allocate(Uint8Array, pieceSpectra * outputBytes);
  return {
    *write(block, verdict) {
      const spectra = block.length / inputBytes;
      prepare(scaler, verdict, spectra);
      for (let first = 0; first < spectra; first += pieceSpectra) {
        const count = Math.min(pieceSpectra, spectra - first);
        scaler.scale(block.byteOffset + first * inputBytes, first, count, piece.byteOffset);
        yield piece.subarray(0, count * outputBytes);
      }
    },
  };
}

function prepare(scaler: Scaler, verdict: Verdict, spectra: number): void {
  const { masked, sigmas, startBaselines, endBaselines, startLift } = verdict;
  const liftSlope = (verdict.endLift - startLift) / spectra;
  for (let channel = 0; channel < masked.length; channel++) {
    const start = startBaselines[channel];
    if (masked[channel]) scaler.set(channel, Infinity, 0, 0, startLift, liftSlope);
    else
      scaler.set(
        channel,
        sigmas[channel],
        start,
        (endBaselines[channel] - start) / spectra,
        startLift,
        liftSlope,
      );
  }
}
