import { LANE_BYTES } from '../../algorithms/lanes.js';
import { largest } from '../../numbers.js';
import type { JobPass } from '../backend.js';
import { BlockCutter, type PassBlock } from '../blocks.js';
import type { BlockRemainders } from '../remainders.js';
import type { CpuLayout } from './layout.js';

/** What to do to every row of a history. Offsets are bytes from the start of a row. */
export interface HistoryUpdate {
  /** First this stretch moves to the start. */
  readonly keepFrom: number;
  readonly keepBytes: number;
  /** Then samples are added, from the chunk or from `parentOffset` in the parent's row. */
  readonly offset: number;
  readonly parentOffset: number;
  readonly samples: number;
}

/** Appends the spectra at the address `chunk` to some columns of every history. */
export interface UnpackTask {
  readonly chunk: number;
  /** [history] */
  readonly updates: readonly HistoryUpdate[];
  readonly firstColumn: number;
}

/** Computes a block of one group of trials, and writes it to the sinks. */
export interface SumTask {
  readonly block: PassBlock;
  /** Where sample `block.inputStart` is in the history's first row. */
  readonly input: number;
  readonly group: number;
  /** How many blocks of the pass come before this one. */
  readonly turn: number;
  readonly remainders?: BlockRemainders;
}

/** A history's rows start over early if that frees this many times what it moves, so that less of it must be cached. */
const CHEAP_SLIDE_RATIO = 3;
/** Blocks start on a page of the output files where they can. */
const PAGE_SAMPLES = 1024;

/** Follows how far each history and pass has come, and lists the tasks of the next step. It touches no sample. */
export class Stepper {
  spectra = 0;
  /** [history] the number of the sample at the start of its rows. */
  private readonly origins: number[];
  /** [pass] */
  private readonly cutters: readonly BlockCutter[];
  /** [pass] */
  private readonly turns: number[];

  constructor(
    private readonly layout: CpuLayout,
    passes: readonly JobPass[],
  ) {
    this.origins = layout.histories.map(() => 0);
    this.turns = layout.passes.map(() => 0);
    this.cutters = layout.passes.map(
      ({ sweeps, blockSamples }, pass) =>
        new BlockCutter(
          pass,
          passes[pass],
          sweeps,
          blockSamples,
          firstBlockSamples(blockSamples, largest(sweeps) + (passes[pass].trimSamples ?? 0)),
        ),
    );
  }

  unpack(chunk: number, spectra: number): UnpackTask[] {
    const { histories, samples: format, taskColumns } = this.layout;
    const updates = histories.map(({ downsample, parent = 0, lane, capacitySamples, depth }, history) => {
      const had = this.available(history);
      const samples = Math.floor((this.spectra + spectra) / downsample) - had;
      const isFull = had + samples - this.origins[history] > capacitySamples;
      const spent = this.firstNeeded(history) - this.origins[history];
      const isCheap = depth === 1 && spent > CHEAP_SLIDE_RATIO * (had - this.origins[history] - spent);
      const dropped = isFull || isCheap ? spent : 0;
      this.origins[history] += dropped;
      const offset = (had - this.origins[history]) * LANE_BYTES[lane];
      const inParent = (had * downsample) / histories[parent].downsample - this.origins[parent];
      return {
        keepFrom: dropped * LANE_BYTES[lane],
        keepBytes: dropped > 0 ? offset : 0,
        offset,
        parentOffset: inParent * LANE_BYTES[histories[parent].lane],
        samples,
      };
    });
    this.spectra += spectra;
    const length = Math.ceil((format.channels * format.ifs) / taskColumns);
    return Array.from({ length }, (_, task) => ({ chunk, updates, firstColumn: task * taskColumns }));
  }

  /** The blocks that can be computed now: at most one of each pass. */
  nextBlocks(isLast: boolean, allSpectra?: number): PassBlock[] {
    return this.cutters.flatMap((cutter) => cutter.next(this.spectra, isLast, allSpectra) ?? []);
  }

  /** Longest first, so that the threads finish together. */
  sum(block: PassBlock, remainders?: BlockRemainders): SumTask[] {
    const { history, groups } = this.layout.passes[block.pass];
    const { address, lane } = this.layout.histories[history];
    const input = address + (block.inputStart - this.origins[history]) * LANE_BYTES[lane];
    const turn = this.turns[block.pass]++;
    const tasks = groups.map((_, group) => ({ block, input, group, turn, remainders }));
    return tasks.sort((a, b) => groups[b.group].work - groups[a.group].work);
  }

  private available(history: number): number {
    return Math.floor(this.spectra / this.layout.histories[history].downsample);
  }

  private firstNeeded(history: number): number {
    const { histories, passes } = this.layout;
    const byPasses = passes.map((pass, index) =>
      pass.history === history ? this.cutters[index].firstNeeded : Infinity,
    );
    const byChildren = histories.map(({ parent, downsample }, child) =>
      parent === history ? (this.available(child) * downsample) / histories[history].downsample : Infinity,
    );
    return Math.min(this.available(history), ...byPasses, ...byChildren);
  }
}

/** Short by the sweep, so that each block is complete just as a chunk arrives, and only the sweep is left to keep. */
function firstBlockSamples(blockSamples: number, sweepSamples: number): number {
  const rounding = blockSamples % (4 * PAGE_SAMPLES) === 0 ? PAGE_SAMPLES : 1;
  return blockSamples - ((Math.ceil(sweepSamples / rounding) * rounding) % blockSamples);
}
