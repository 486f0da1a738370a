import { finiteMedian } from '../../numbers.js';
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
  return scalingWriter(runner, output, spectrumBytes, {
    outputBytes: channels,
    set(channel, { sigma, baseline, slope, bandLevel, bandSlope }) {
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
  return scalingWriter(runner, output, 4 * channels, {
    outputBytes: 4 * channels,
    set(channel, { sigma, baseline, slope, bandLevel, bandSlope }) {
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

/** Slopes are per spectrum. A masked channel has an infinite `sigma`. */
type ChannelLevels = Record<'sigma' | 'baseline' | 'slope' | 'bandLevel' | 'bandSlope', number>;

interface Scaler {
  readonly outputBytes: number;
  set(channel: number, levels: ChannelLevels): void;
  scale(from: number, spectra: number): AutoTask;
}

function scalingWriter(runner: AutoRunner, output: Uint8Array, inputBytes: number, scaler: Scaler): Writer {
  return {
    async write(block, blockLevels) {
      const spectra = block.length / inputBytes;
      prepare(scaler, blockLevels, spectra);
      await runner.run(scaler.scale(block.byteOffset, spectra));
      return output.subarray(0, spectra * scaler.outputBytes);
    },
  };
}

function prepare(scaler: Scaler, levels: BlockLevels, spectra: number): void {
  const { masked, sigmas, startBaselines, endBaselines, startBandLevel: bandLevel } = levels;
  const bandSlope = (levels.endBandLevel - bandLevel) / spectra;
  for (let channel = 0; channel < masked.length; channel++) {
    const baseline = masked[channel] ? 0 : startBaselines[channel];
    const slope = masked[channel] ? 0 : (endBaselines[channel] - baseline) / spectra;
    const sigma = masked[channel] ? Infinity : sigmas[channel];
    scaler.set(channel, { sigma, baseline, slope, bandLevel, bandSlope });
  }
}

/**
 * 1- and 2-bit samples, which their digitiser has already levelled, stay as they are unless masked.
 *
 * A masked channel should hold its mean, which so few bits cannot. So each is rounded with the error of those before
 * it: delays grow steadily along the band, hence at any DM the errors that meet in one sum cancel to within a level.
 * The last one makes up the remainder, by taking two values at random.
 */
export class PackedWriter implements Writer {
  private readonly bits: number;
  private readonly mask: Uint8Array;
  private readonly fill: Uint8Array;
  /** [channel] the mean that a masked channel had when it was masked, or NaN. */
  private readonly levels: Float64Array;
  private readonly ignored: ReadonlySet<number>;
  private random = 1;

  constructor(
    workspace: Workspace,
    private readonly runner: AutoRunner,
    private readonly layout: SampleLayout,
    ignoredChannels: readonly number[],
  ) {
    this.bits = SAMPLE_BITS[layout.sampleType];
    this.mask = workspace.allocate(Uint8Array, bytesPerSpectrum(layout));
    this.fill = workspace.allocate(Uint8Array, bytesPerSpectrum(layout));
    this.levels = new Float64Array(layout.channels).fill(Number.NaN);
    this.ignored = new Set(ignoredChannels);
  }

  async write(block: Uint8Array, blockLevels: BlockLevels): Promise<Uint8Array> {
    const { bits, mask, fill, levels } = this;
    const largest = 2 ** bits - 1;
    this.holdLevels(blockLevels, largest);
    if (!blockLevels.masked.includes(1)) return block;
    mask.fill(0);
    fill.fill(0);
    let remainder = 0;
    let filled = 0;
    let last = { channel: 0, value: 0 };
    for (let channel = 0; channel < levels.length; channel++) {
      if (!blockLevels.masked[channel]) continue;
      this.put(mask, 0, channel, largest);
      if (this.ignored.has(channel)) continue;
      const value = Math.min(largest, Math.max(0, Math.round(levels[channel] + remainder)));
      this.put(fill, 0, channel, value);
      remainder += levels[channel] - value;
      last = { channel, value };
      filled++;
    }
    const spectra = block.length / mask.length;
    await this.runner.run({
      kernel: 'replaceBits',
      args: [block.byteOffset, mask.length, spectra, mask.byteOffset, fill.byteOffset],
    });
    // With few live channels to hide them, rare values would stand out as pulses.
    const isMostlyLive = 2 * filled <= this.layout.channels - this.ignored.size;
    const other = last.value + Math.sign(remainder);
    if (isMostlyLive && other >= 0 && other <= largest)
      this.scatter(block, last.channel, other, Math.abs(remainder));
    return block;
  }

  private holdLevels({ masked, startBaselines }: BlockLevels, largest: number): void {
    const { levels } = this;
    let typical: number | undefined;
    for (let channel = 0; channel < levels.length; channel++) {
      if (!masked[channel]) levels[channel] = Number.NaN;
      else if (Number.isNaN(levels[channel])) {
        typical ??= finiteMedian(startBaselines);
        levels[channel] = [startBaselines[channel], typical].find(Number.isFinite) ?? largest / 2;
      }
    }
  }

  private scatter(block: Uint8Array, channel: number, value: number, chance: number): void {
    for (let at = 0; at < block.length && chance > 0; at += this.mask.length) {
      // Marsaglia's xorshift32.
      this.random ^= this.random << 13;
      this.random ^= this.random >>> 17;
      this.random ^= this.random << 5;
      if (this.random >>> 0 < chance * 2 ** 32) this.put(block, at, channel, value);
    }
  }

  private put(bytes: Uint8Array, spectrumAt: number, channel: number, value: number): void {
    const bit = channel * this.bits;
    const at = spectrumAt + (bit >> 3);
    bytes[at] = (bytes[at] & ~(((1 << this.bits) - 1) << (bit & 7))) | (value << (bit & 7));
  }
}
