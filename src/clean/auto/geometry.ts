// The sizes that `--rfi auto` works with. They follow from the data's set-up alone, never from threads or memory.
import { DispersionLaw } from '../../plan/dispersion.js';
import { bytesPerSpectrum, SAMPLE_BITS, type SampleLayout, type Setup } from '../../spectra.js';

/** Spectra are unpacked, and their statistics kept, in tiles of this many. */
export const TILE_SPECTRA = 16;

export interface AutoOptions {
  readonly widestPulseSeconds: number;
  readonly highestDm?: number;
  readonly ignoredChannels: readonly number[];
  readonly zeroDm: boolean;
  /** Whether a pulse's sweep may have been removed, so that it looks like RFI. */
  readonly isDedispersed: boolean;
}

export interface Geometry {
  readonly input: SampleLayout;
  readonly output: SampleLayout;
  /** The output's mean and standard deviation. */
  readonly outputLevel: number;
  readonly outputSigma: number;
  readonly ignoredChannels: readonly number[];
  readonly zeroDm: boolean;
  /** Whether what all channels share can be told from a pulse. */
  readonly removesBroadband: boolean;
  readonly blockSpectra: number;
  /** Slow changes are measured in this many segments of a block, each of whole tiles. */
  readonly blockSegments: number;
  readonly widestSpectra: number;
  /** A slower sweep is a drifting tone if it keeps to a part of the band, and one slower than the second in any case. */
  readonly searchedDm: number;
  readonly highestDm: number;
  /** RFI is flagged in a plane of cells: rows of `cellSpectra`, and groups of `groupChannels`. */
  readonly cellSpectra: number;
  readonly groupChannels: number;
  readonly blockRows: number;
  readonly groups: number;
  /** Rounded up to whole vectors. */
  readonly paddedChannels: number;
  readonly paddedGroups: number;
  /** [group] the dispersion delay at a DM of 1, in rows. */
  readonly delayRows: Float64Array;
}

/** Four blocks are held back, and a stream should wait no more than a second. */
const BLOCK_SECONDS = 0.25;
const BLOCK_PER_WIDER_PULSE = 2.5;
const FEWEST_BLOCK_SPECTRA = 192;
const MOST_BLOCK_SPECTRA = 2 ** 16;
/** Of samples, and of bytes. */
const LARGEST_BLOCK = 2 ** 25;
const MOST_BLOCK_SEGMENTS = 16;
const LONGEST_CELL_SECONDS = 0.0011;
const MOST_CELL_SPECTRA = 8;
const MOST_BLOCK_ROWS = 2048;
/** Channels are joined into at most this many groups, but only where there are over twice as many. */
const MOST_GROUPS = 128;
const FEWEST_BROADBAND_CHANNELS = 8;
const DEFAULT_HIGHEST_DM = 5000;
/** A bright burst beyond the trials should still show at the last of them. */
const LEAST_HIGHEST_DM = 1000;
const SEARCHED_MARGIN = 1.05;

/** Rounding costs 0.3 % of S/N, and a sample can reach 43σ. */
const BYTES = { sampleType: 'u8', outputLevel: 40, outputSigma: 5 } as const;
/** For 1 and 2 bits, whose samples lie within 3σ. */
const FINE_BYTES = { ...BYTES, outputSigma: 12 } as const;
/** For the same where a sum of the channels' bytes would pass 16 bits. Rounding costs 0.9 %. */
const NIBBLES = { sampleType: 'u4', outputLevel: 7, outputSigma: 3 } as const;
const MOST_BYTE_CHANNELS = 256;

const powerOfTwoBelow = (value: number): number => 2 ** Math.floor(Math.log2(Math.max(1, value)));
const powerOfTwoAbove = (value: number): number => 2 ** Math.ceil(Math.log2(Math.max(1, value)));
const roundedUp = (value: number, unit: number): number => unit * Math.ceil(value / unit);

/** The first spectrum of a segment. Both count from the start of a block, and run on into the next. */
export function segmentStart({ blockSpectra, blockSegments }: Geometry, segment: number): number {
  return TILE_SPECTRA * Math.floor((segment * (blockSpectra / TILE_SPECTRA)) / blockSegments);
}

export function geometryOf(input: SampleLayout, setup: Setup, options: AutoOptions): Geometry {
  const { channels } = input;
  const { tsampSeconds, frequenciesMhz } = setup;
  const {
    widestPulseSeconds,
    ignoredChannels,
    zeroDm,
    isDedispersed,
    highestDm = DEFAULT_HIGHEST_DM,
  } = options;
  const blockSeconds =
    BLOCK_SECONDS + BLOCK_PER_WIDER_PULSE * Math.max(0, widestPulseSeconds - BLOCK_SECONDS);
  const longest = Math.min(
    blockSeconds / tsampSeconds,
    MOST_BLOCK_SPECTRA,
    LARGEST_BLOCK / Math.max(channels, bytesPerSpectrum(input)),
  );
  const blockSpectra = Math.max(FEWEST_BLOCK_SPECTRA, TILE_SPECTRA * Math.floor(longest / TILE_SPECTRA));

  const law = new DispersionLaw(frequenciesMhz, tsampSeconds);
  const delays = frequenciesMhz.map((_, channel) => law.delay(1, channel));
  // A cell should not hide the sweep of DM 2.
  const finest = Math.min(2 * delays.reduce((a, b) => Math.max(a, b)), LONGEST_CELL_SECONDS / tsampSeconds);
  const cellSpectra = Math.max(
    Math.min(MOST_CELL_SPECTRA, powerOfTwoBelow(finest)),
    Math.min(TILE_SPECTRA, powerOfTwoAbove(blockSpectra / MOST_BLOCK_ROWS)),
  );
  const groupChannels = channels > 2 * MOST_GROUPS ? powerOfTwoAbove(channels / MOST_GROUPS) : 1;
  const groups = Math.ceil(channels / groupChannels);
  const paddedChannels = roundedUp(channels, Math.max(32, 4 * groupChannels));
  const isNarrow = SAMPLE_BITS[input.sampleType] <= 2 && input.summedIfs.length === 1;
  const { sampleType, ...scale } = isNarrow ? (channels > MOST_BYTE_CHANNELS ? NIBBLES : FINE_BYTES) : BYTES;
  return {
    input,
    output: { sampleType, channels, ifs: 1, summedIfs: [0] },
    ...scale,
    ignoredChannels,
    zeroDm,
    removesBroadband: !isDedispersed && channels - ignoredChannels.length >= FEWEST_BROADBAND_CHANNELS,
    blockSpectra,
    blockSegments: Math.min(MOST_BLOCK_SEGMENTS, blockSpectra / TILE_SPECTRA),
    widestSpectra: Math.ceil(widestPulseSeconds / tsampSeconds),
    searchedDm: SEARCHED_MARGIN * Math.max(LEAST_HIGHEST_DM, highestDm),
    highestDm: 2 * Math.max(LEAST_HIGHEST_DM, highestDm),
    cellSpectra,
    groupChannels,
    blockRows: blockSpectra / cellSpectra,
    groups,
    paddedChannels,
    paddedGroups: paddedChannels / groupChannels,
    delayRows: Float64Array.from({ length: groups }, (_, group) => {
      const own = delays.subarray(group * groupChannels, (group + 1) * groupChannels);
      return own.reduce((sum, delay) => sum + delay) / own.length / cellSpectra;
    }),
  };
}
