// The blocks in flight, in rings in the pool's memory. The main thread and the workers find them by their numbers.
import { bytesPerSpectrum, type Scaling, type SpectrumRange } from '../../spectra.js';
import type { FlagRectangle } from '../flags.js';
import type { Workspace } from '../workspace.js';
import type { Geometry } from './geometry.js';

/** A block as tasks name it. */
export interface InputBlock extends SpectrumRange {
  readonly index: number;
  /** What is known to have no weight, so far. */
  readonly flags: readonly FlagRectangle[];
  /** Counted from the block's first spectrum. */
  readonly scalings: readonly Scaling[];
  /** Of steps and swells, as far as they are known. */
  readonly offsets: readonly Offsets[];
}

/** What is taken off some samples before they are levelled. It covers whole tiles, counted from the block's first. */
export interface Offsets extends SpectrumRange {
  readonly firstChannel: number;
  /** [channel − firstChannel] in the input's units. */
  readonly amounts: Float32Array;
}

export interface StoreLayout {
  readonly address: number;
  /** Blocks whose samples are held. */
  readonly blocks: number;
}

/** What is kept of a block besides its samples. */
export interface BlockTables {
  /** [channel] see moments.ts. */
  readonly means: Float32Array;
  readonly variances: Float32Array;
  readonly states: Float32Array;
  /** [segment][channel] without sigma clipping; NaN where it is lost. */
  readonly segmentMeans: Float32Array;
  /**
   * [gain, baseline at the first spectrum, its change per spectrum, share of the common mode][channel].
   * A masked channel's gain is NaN.
   */
  readonly levels: Float32Array;
  /** [group] the value of a cell if all its samples are 1σ high. */
  readonly responses: Float32Array;
  /** [row][group] in standard deviations; NaN where a sample is lost. */
  readonly plane: Float32Array;
  /** [row] the level that the channels share, in standard deviations of a sample, and its inverse variance. */
  readonly band: Float32Array;
  readonly bandWeights: Float32Array;
  /** [row] what is taken off all channels. */
  readonly common: Float32Array;
}

/** Statistics are needed for this many blocks after the samples have gone. */
const EXTRA_TABLES = 3;
/** For kernels that run past the end of an array. */
const GAP_BYTES = 1024;

function tableLengths({
  paddedChannels,
  paddedGroups,
  blockRows,
  blockSegments,
}: Geometry): Record<keyof BlockTables, number> {
  const rows = 4 * Math.ceil(blockRows / 4);
  return {
    means: paddedChannels,
    variances: paddedChannels,
    states: paddedChannels,
    segmentMeans: blockSegments * paddedChannels,
    levels: 4 * paddedChannels,
    responses: paddedGroups,
    plane: rows * paddedGroups,
    band: rows,
    bandWeights: rows,
    common: rows,
  };
}

const samplesBytes = ({ blockSpectra, input }: Geometry): number =>
  64 * Math.ceil((blockSpectra * bytesPerSpectrum(input)) / 64) + GAP_BYTES;
const tablesBytes = (geometry: Geometry): number =>
  Object.values(tableLengths(geometry)).reduce((bytes, length) => bytes + 4 * length, GAP_BYTES);

export class BlockStore {
  private readonly sampleRing: Uint8Array[];
  private readonly tableRing: BlockTables[];

  static bytesFor(geometry: Geometry, blocks: number): number {
    return blocks * samplesBytes(geometry) + (blocks + EXTRA_TABLES) * tablesBytes(geometry);
  }

  constructor(workspace: Workspace, geometry: Geometry, { address, blocks }: StoreLayout) {
    const blockBytes = geometry.blockSpectra * bytesPerSpectrum(geometry.input);
    this.sampleRing = Array.from({ length: blocks }, (_, slot) =>
      workspace.view(Uint8Array, address + slot * samplesBytes(geometry), blockBytes),
    );
    this.tableRing = Array.from({ length: blocks + EXTRA_TABLES }, (_, slot) => {
      let next = address + blocks * samplesBytes(geometry) + slot * tablesBytes(geometry);
      const tables = {} as Record<string, Float32Array>;
      for (const [name, length] of Object.entries(tableLengths(geometry))) {
        tables[name] = workspace.view(Float32Array, next, length);
        next += 4 * length;
      }
      return tables as Record<keyof BlockTables, Float32Array>;
    });
  }

  samples(index: number): Uint8Array {
    return this.sampleRing[index % this.sampleRing.length];
  }

  tables(index: number): BlockTables {
    return this.tableRing[index % this.tableRing.length];
  }
}
