import { LANE_BYTES, type Lane } from '../../algorithms/lanes.js';
import { highestChannels, type Schedule, summedChannels } from '../../algorithms/schedule.js';
import { lanePairCode, rowStrideFor } from './kernels.js';
import { type Stretches, stretchesNeeded } from './rows-needed.js';

// A program is a list of rows to sum. Each is four 32-bit words, then the offset of each term:
// lanes, flags and term count; samples beyond the tile's; where to write; input rows in the sum.
const READS_INPUT = 16;
const WRITES_OUTPUT = 32;
const TERM_COUNT_SHIFT = 6;
const HEADER_WORDS = 4;

/** Scratch rows come in lengths this many samples apart, so that one can take the place of another. */
const LENGTH_STEP_SAMPLES = 256;

export interface ProgramShape {
  readonly inputLane: Lane;
  /** [stage] */
  readonly lanes: readonly Lane[];
  readonly inputStride: number;
  readonly outputStride: number;
  /** The most samples that one run of the program computes. */
  readonly tileSamples: number;
}

export interface Program {
  readonly words: Uint32Array;
  readonly scratchBytes: number;
  /** Bytes read per sample. */
  readonly work: number;
}

/**
 * Returns a compiler of programs that each compute some trials from the input rows. Their partial sums live only
 * in a thread's scratch space, a band at a time, and so stay in its cache.
 */
export function programCompiler(
  schedule: Schedule,
  shape: ProgramShape,
): (first: number, end: number) => Program {
  const highest = highestChannels(schedule);
  const summed = summedChannels(schedule);
  const last = schedule.stages.length - 1;

  return (firstTrial, endTrial) => {
    const needed = stretchesNeeded(schedule, firstTrial, endTrial, shape.tileSamples);
    const { stages, rows, earliest, latest } = needed;
    const words = new Uint32Array(wordCount(schedule, needed));
    const scratch = new Scratch(needed);
    let at = 0;
    let work = 0;
    for (const stretch of bandOrder(needed, highest)) {
      const stage = stages[stretch];
      const { rowStarts, sources, delays } = schedule.stages[stage];
      const firstTerm = rowStarts[rows[stretch]];
      const terms = rowStarts[rows[stretch] + 1] - firstTerm;
      const fromLane = stage === 0 ? shape.inputLane : shape.lanes[stage - 1];
      const fromBytes = LANE_BYTES[fromLane];
      const spread = latest[stretch] - earliest[stretch];
      const length = shape.tileSamples + Math.ceil(spread / LENGTH_STEP_SAMPLES) * LENGTH_STEP_SAMPLES;
      const flags = (stage === 0 ? READS_INPUT : 0) | (stage === last ? WRITES_OUTPUT : 0);
      words[at++] = lanePairCode(fromLane, shape.lanes[stage]) | flags | (terms << TERM_COUNT_SHIFT);
      words[at++] = spread;
      words[at++] =
        stage === last
          ? stretch * shape.outputStride
          : scratch.allocate(stretch, rowStrideFor(length * LANE_BYTES[shape.lanes[stage]]));
      words[at++] = summed[stage][rows[stretch]];
      for (let term = 0; term < terms; term++) {
        const time = earliest[stretch] + delays[firstTerm + term];
        if (stage === 0) {
          words[at++] = sources[firstTerm + term] * shape.inputStride + time * fromBytes;
        } else {
          const source = needed.sources[needed.firstSource[stretch] + term];
          words[at++] = scratch.read(source) + (time - earliest[source]) * fromBytes;
        }
      }
      work += terms * fromBytes;
    }
    return { words, scratchBytes: scratch.bytes, work };
  };
}

function wordCount(schedule: Schedule, { stages, rows }: Stretches): number {
  let words = 0;
  for (let stretch = 0; stretch < rows.length; stretch++) {
    const { rowStarts } = schedule.stages[stages[stretch]];
    words += HEADER_WORDS + rowStarts[rows[stretch] + 1] - rowStarts[rows[stretch]];
  }
  return words;
}

/** Each band as soon as its parts are done. No row has a higher channel than one that reads it. */
function bandOrder({ stages, rows }: Stretches, highest: readonly Float64Array[]): Float64Array {
  const keys = new Float64Array(rows.length);
  for (let stretch = 0; stretch < keys.length; stretch++) {
    const band = highest[stages[stretch]][rows[stretch]] * highest.length + stages[stretch];
    keys[stretch] = band * keys.length + stretch;
  }
  return keys.sort().map((key) => key % keys.length);
}

/** Places stretches in scratch space. A place is free again after the last read of what it holds. */
class Scratch {
  bytes = 0;
  private readonly readsLeft: Int32Array;
  private readonly offsets: Uint32Array;
  private readonly freeListOf: number[][];
  private readonly freeBySize = new Map<number, number[]>();

  constructor({ rows, sources }: Stretches) {
    this.readsLeft = new Int32Array(rows.length);
    this.offsets = new Uint32Array(rows.length);
    this.freeListOf = new Array(rows.length);
    for (const source of sources) this.readsLeft[source]++;
  }

  allocate(stretch: number, size: number): number {
    const free = this.freeBySize.get(size) ?? [];
    this.freeBySize.set(size, free);
    if (free.length === 0) {
      free.push(this.bytes);
      this.bytes += size;
    }
    this.freeListOf[stretch] = free;
    this.offsets[stretch] = free[free.length - 1];
    free.pop();
    return this.offsets[stretch];
  }

  read(stretch: number): number {
    if (--this.readsLeft[stretch] === 0) this.freeListOf[stretch].push(this.offsets[stretch]);
    return this.offsets[stretch];
  }
}
