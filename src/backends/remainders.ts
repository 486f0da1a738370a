// PRESTO's cleaning puts fractional values in the place of some samples. Rounding those keeps the sums in narrow integer
// lanes, and what the rounding took off is added to each finished trial, in fixed point.
import { rowCount, type Schedule } from '../algorithms/schedule.js';
import { largest } from '../numbers.js';
import type { SpectrumRange } from '../spectra.js';
import type { SharedMemory } from '../workers/memory.js';
import type { Job, JobPass } from './backend.js';
import type { PassBlock } from './blocks.js';

/** In each of `ranges`, which ascend, the true samples of `channels` are above the stored ones by `values`. */
export interface Remainder {
  readonly ranges: readonly SpectrumRange[];
  readonly channels: Int32Array;
  /** [place in `channels`] in the log's `unit`. */
  readonly values: Int32Array;
}

/** The cleaning adds a spectrum's remainders before it gives out that spectrum, and the back end drops them. */
export class RemainderLog {
  /** A power of two, as small as 32-bit sums allow. */
  readonly unit: number;
  private remainders: Remainder[] = [];

  /** No trial's sample adds up more than `mostSummed` of the input's, and no remainder is over a half. */
  constructor(mostSummed: number) {
    this.unit = 2 ** (Math.ceil(Math.log2(Math.max(2 ** 8, mostSummed))) - 31);
  }

  add(remainder: Remainder): void {
    this.remainders.push(remainder);
  }

  within(first: number, end: number): Remainder[] {
    return this.remainders.filter(
      ({ ranges }) => ranges[0].first < end && ranges[ranges.length - 1].end > first,
    );
  }

  forgetBefore(spectrum: number): void {
    this.remainders = this.within(spectrum, Infinity);
  }
}

/** Where the kernel `markSteps` finds what it adds to a block. */
export interface BlockRemainders {
  /** For each remainder: its counts of channels, lone edges and pairs of edges; the channels; the values; the edges. */
  readonly list: number;
  readonly listEnd: number;
  /** [trial of the pass][copy][channel] the delay, or −1. A running sum adds several copies of a channel. */
  readonly delays: number;
  readonly copies: number;
  readonly channels: number;
  readonly unit: number;
}

/** The most that the tables of delays take. */
export function remainderBytes({
  layout,
  passes,
  remainders,
}: Pick<Job, 'layout' | 'passes' | 'remainders'>): number {
  return remainders ? passes.reduce((total, pass) => total + 4 * layout.channels * pass.trials.length, 0) : 0;
}

/** Lays out a job's remainders in the shared memory, block by block. */
export class JobRemainders {
  /** [pass] made when first needed, since clipping often replaces nothing. */
  private readonly tables: { readonly delays: number; readonly copies: number }[] = [];
  /** [pass] the first spectrum that its next block needs. */
  private readonly neededFrom: number[];
  private readonly lists = new Set<number>();

  constructor(
    private readonly job: Job,
    private readonly memory: SharedMemory,
  ) {
    this.neededFrom = job.passes.map(() => 0);
  }

  /** Undefined if there are none. A pass's blocks must be asked for in order. `sweeps` is [trial of the pass]. */
  of({ pass, inputStart, samples }: PassBlock, sweeps: Float64Array): BlockRemainders | undefined {
    const { remainders: log, paddingSpectra = 0, passes, layout } = this.job;
    if (!log) return undefined;
    const { downsample } = passes[pass];
    const first = inputStart * downsample - paddingSpectra;
    const end = first + (samples + largest(sweeps)) * downsample;
    const parts = log.within(first, end).flatMap(({ ranges, channels, values }) => {
      const { lone, pairs } = edgesOf(ranges, { first, end }, downsample);
      return [[channels.length, lone.length / 2, pairs.length / 4], channels, values, lone, pairs];
    });
    this.neededFrom[pass] = first + samples * downsample;
    log.forgetBefore(Math.min(...this.neededFrom));
    if (parts.length === 0) return undefined;

    const list = this.memory.allocate(4 * parts.reduce((total, part) => total + part.length, 0));
    this.lists.add(list);
    let listEnd = list;
    for (const part of parts) {
      new Int32Array(this.memory.buffer, listEnd, part.length).set(part);
      listEnd += 4 * part.length;
    }
    this.tables[pass] ??= this.storeDelays(passes[pass]);
    return { list, listEnd, ...this.tables[pass], channels: layout.channels, unit: log.unit };
  }

  /** Once the block is written. */
  release(block: BlockRemainders | undefined): void {
    if (block && this.lists.delete(block.list)) this.memory.free(block.list);
  }

  close(): void {
    for (const list of this.lists) this.memory.free(list);
    this.tables.forEach(({ delays }) => void this.memory.free(delays));
  }

  private storeDelays({ schedule }: JobPass): { delays: number; copies: number } {
    const { channels } = this.job.layout;
    const trials = rowCount(schedule.stages[schedule.stages.length - 1]);
    const counts = new Int32Array(channels);
    // Every trial of a pass has as many copies as the first.
    forEachTerm(schedule, 0, (channel) => counts[channel]++);
    const copies = largest(counts);
    const delays = this.memory.allocate(4 * trials * copies * channels);
    const table = new Int32Array(this.memory.buffer, delays, trials * copies * channels).fill(-1);
    for (let trial = 0; trial < trials; trial++) {
      counts.fill(0);
      forEachTerm(schedule, trial, (channel, delay) => {
        if (counts[channel] === copies) throw new Error(`trial ${trial} adds channel ${channel} too often`);
        table[(trial * copies + counts[channel]++) * channels + channel] = delay;
      });
    }
    return { delays, copies };
  }
}

function forEachTerm(
  { stages }: Schedule,
  trial: number,
  visit: (channel: number, delay: number) => void,
): void {
  const descend = (stage: number, row: number, delay: number): void => {
    const { rowStarts, sources, delays } = stages[stage];
    for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++) {
      if (stage === 0) visit(sources[k], delay + delays[k]);
      else descend(stage - 1, sources[k], delay + delays[k]);
    }
  };
  descend(stages.length - 1, trial, 0);
}

/**
 * [edge][time, weight] the changes in how many spectra of a downsampled sample lie in `ranges`, by time. In a pair, the
 * second edge undoes the first a sample later.
 */
function edgesOf(
  ranges: readonly SpectrumRange[],
  { first, end }: SpectrumRange,
  downsample: number,
): { lone: number[]; pairs: number[] } {
  const weights = new Map<number, number>();
  const add = (time: number, weight: number): unknown => weights.set(time, (weights.get(time) ?? 0) + weight);
  const addEdge = (spectrum: number, sign: number): void => {
    const since = Math.min(end, Math.max(first, spectrum)) - first;
    const time = Math.floor(since / downsample);
    add(time, sign * (downsample - (since % downsample)));
    add(time + 1, sign * (since % downsample));
  };
  for (const range of ranges) {
    addEdge(range.first, 1);
    addEdge(range.end, -1);
  }
  const [lone, pairs]: number[][] = [[], []];
  for (const [time, weight] of weights) {
    if (weight === 0) continue;
    if (weights.get(time + 1) === -weight && weights.delete(time + 1))
      pairs.push(time, weight, time + 1, -weight);
    else lone.push(time, weight);
  }
  return { lone, pairs };
}
