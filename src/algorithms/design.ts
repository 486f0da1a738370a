import { largest } from '../numbers.js';
import type { DispersionLaw } from '../plan/dispersion.js';
import type { SampleType } from '../spectra.js';
import { LANE_BYTES, laneForSum } from './lanes.js';
import { rowCount, type Schedule, summedChannels } from './schedule.js';

/** One pass, as an algorithm sees it. */
export interface Problem {
  /** At the pass's sample time. */
  readonly law: DispersionLaw;
  /** Ascending. */
  readonly dms: readonly number[];
  /** The channels to sum, from the highest frequency down. */
  readonly channels: Int32Array;
  /** [position in `channels`] delay in samples per unit of DM; ascending. */
  readonly slopes: Float64Array;
  /** With `downsample`, this sets the lanes and so the cost. */
  readonly sampleType: SampleType;
  readonly downsample: number;
  /** The largest delay error wanted, in samples. */
  readonly maxError: number;
}

export function problemOf(
  pass: Omit<Problem, 'channels' | 'slopes'>,
  ignoredChannels: ReadonlySet<number> = new Set(),
): Problem {
  const { law } = pass;
  const channels = Int32Array.from({ length: law.channels }, (_, channel) => channel)
    .filter((channel) => !ignoredChannels.has(channel))
    .sort((a, b) => law.delay(1, a) - law.delay(1, b) || a - b);
  return { ...pass, channels, slopes: Float64Array.from(channels, (channel) => law.delay(1, channel)) };
}

/** The size of one stage: all that the cost model needs. */
export interface StageSize {
  readonly channelsPerRow: number;
  readonly rows: number;
  readonly terms: number;
}

/** One way to size an algorithm for a problem. Estimating is cheap and building is not. */
export interface Design {
  readonly estimate: readonly StageSize[];
  /** A lower bound on the worst delay error, where that is much cheaper than building. */
  leastError?(): number;
  build(): Schedule;
}

/** An algorithm offers at least one design. The chooser checks the errors of those that it builds. */
export type Algorithm = (problem: Problem) => Design[];

// Costs are in units of adding one byte-wide sample, and fitted to the CPU kernel; `bench:algorithms` checks them. They
// are constants, so that a plan gets the same schedule, and the same bits, on every machine.
const STORE_COST_PER_BYTE = 1.2;
const TERMS_PER_STORE = 8;
const WIDENING_COST_PER_BYTE = 0.82;
/** Back ends work through this many trials at a time, and compute again the rows that two such tiles share. */
const TRIALS_PER_TILE = 256;

/** The time that one output sample takes. */
export function costOf(problem: Problem, stages: readonly StageSize[]): number {
  const bytesFor = (channels: number): number =>
    LANE_BYTES[laneForSum(problem.sampleType, channels * problem.downsample)];
  const trials = problem.dms.length;
  const tileEdges = Math.ceil(trials / TRIALS_PER_TILE) - 1;
  let inBytes = bytesFor(1);
  let cost = 0;
  for (const { channelsPerRow, rows, terms } of stages) {
    const outBytes = bytesFor(channelsPerRow);
    const bands = Math.ceil(problem.channels.length / channelsPerRow);
    const computedRows = Math.min(rows + bands * tileEdges, bands * trials);
    const termCost = outBytes > inBytes ? WIDENING_COST_PER_BYTE * outBytes : inBytes;
    const rowTerms = terms / rows;
    const stores = Math.ceil(Math.round(rowTerms) / TERMS_PER_STORE);
    cost += computedRows * (rowTerms * termCost + stores * STORE_COST_PER_BYTE * outBytes);
    inBytes = outBytes;
  }
  return cost / trials;
}

export function stageSizes(schedule: Schedule): StageSize[] {
  return summedChannels(schedule).map((counts, index) => ({
    channelsPerRow: largest(counts),
    rows: rowCount(schedule.stages[index]),
    terms: schedule.stages[index].sources.length,
  }));
}

export function termCount(stages: readonly StageSize[]): number {
  return stages.reduce((total, { terms }) => total + terms, 0);
}
