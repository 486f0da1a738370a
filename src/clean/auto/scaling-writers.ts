import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout } from '../../spectra.js';
import { spectraPerPiece } from '../stage.js';
import type { Workspace } from '../workspace.js';
import type { Verdict } from './judge.js';
import { offsetOf } from './meter.js';
import type { Writer } from './writer.js';

/** Bytes come out with this noise about this level: rounding costs 0.3 % of S/N, and a sample can reach 43σ. */
export const BYTE_SIGMA = 5;
export const BYTE_LEVEL = 40;
/** Quieter integers are mostly rounding, and their rare steps must not be blown up into spikes. */
const LEAST_INTEGER_SIGMA = 0.5;
/** The kernel's fixed point. */
const ONE = 2 ** 11;

/** From 4- and 8-bit samples to bytes. */
export function byteWriter(workspace: Workspace, layout: SampleLayout): Writer {
  const { channels } = layout;
  const width = 16 * Math.ceil(channels / 16);
  const integers = workspace.allocate(Int32Array, 5 * width).fill(ONE / 2, 3 * width, 4 * width);
  const floats = new Float32Array(integers.buffer, integers.byteOffset, integers.length);
  const [bits, flip, tables] = [SAMPLE_BITS[layout.sampleType], offsetOf(layout), integers.byteOffset];
  const spectrumBytes = bytesPerSpectrum(layout);
  const { scaleIntegers } = workspace.kernels;
  return scalingWriter(workspace, spectrumBytes, channels, {
    prepare({ masked, sigmas, startBaselines, endBaselines }, spectra) {
      for (let channel = 0; channel < channels; channel++) {
        const isLive = !masked[channel];
        const gain = isLive
          ? Math.round((ONE * BYTE_SIGMA) / Math.max(LEAST_INTEGER_SIGMA, sigmas[channel]))
          : 0;
        const start = isLive ? startBaselines[channel] : 0;
        integers[channel] = gain;
        floats[width + channel] = ONE * BYTE_LEVEL - gain * start;
        floats[2 * width + channel] = isLive ? (gain * (start - endBaselines[channel])) / spectra : 0;
      }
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
    prepare({ masked, sigmas, startBaselines, endBaselines }, spectra) {
      for (let channel = 0; channel < channels; channel++) {
        const start = startBaselines[channel];
        tables[channel] = masked[channel] ? 0 : 1 / sigmas[channel];
        tables[width + channel] = start;
        tables[2 * width + channel] = start - Math.fround(start);
        tables[3 * width + channel] = (endBaselines[channel] - start) / spectra;
      }
    },
    scale: (from, first, spectra, to) =>
      workspace.kernels.scaleFloats(from, 4 * channels, first, spectra, tables.byteOffset, 4 * width, to),
  });
}

interface Scaler {
  prepare(verdict: Verdict, blockSpectra: number): void;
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
      scaler.prepare(verdict, spectra);
      for (let first = 0; first < spectra; first += pieceSpectra) {
        const count = Math.min(pieceSpectra, spectra - first);
        scaler.scale(block.byteOffset + first * inputBytes, first, count, piece.byteOffset);
        yield piece.subarray(0, count * outputBytes);
      }
    },
  };
}
