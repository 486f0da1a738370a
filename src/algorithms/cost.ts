import { largest } from '../numbers.js';
import type { Problem, StageSize } from './design.js';
import { LANE_BYTES, laneForSum } from './lanes.js';
import { rowCount, type Schedule, summedChannels } from './schedule.js';

// Costs are in units of adding one byte-wide sample, and fitted to the CPU kernel (docs/algorithms.md). They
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
