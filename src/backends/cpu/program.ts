import { LANE_BYTES, type Lane } from '../../algorithms/lanes.js';
import { highestChannels, type Schedule, summedChannels } from '../../algorithms/schedule.js';
import { lanePairCode, rowStrideFor } from '../kernels.js';
import { type RowSpans, spansNeeded } from '../row-spans.js';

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
    const needed = spansNeeded(schedule, firstTrial, endTrial, shape.tileSamples);
    const { stages, rows, earliest, latest } = needed;
    const words = new Uint32Array(wordCount(schedule, needed));
    const scratch = new Scratch(needed);
    let at = 0;
    let work = 0;
    for (const span of bandOrder(needed, highest)) {
      const stage = stages[span];
      const { rowStarts, sources, delays } = schedule.stages[stage];
      const firstTerm = rowStarts[rows[span]];
      const terms = rowStarts[rows[span] + 1] - firstTerm;
      const fromLane = stage === 0 ? shape.inputLane : shape.lanes[stage - 1];
      const fromBytes = LANE_BYTES[fromLane];
      const spread = latest[span] - earliest[span];
      const length = shape.tileSamples + Math.ceil(spread / LENGTH_STEP_SAMPLES) * LENGTH_STEP_SAMPLES;
      const flags = (stage === 0 ? READS_INPUT : 0) | (stage === last ? WRITES_OUTPUT : 0);
      words[at++] = lanePairCode(fromLane, shape.lanes[stage]) | flags | (terms << TERM_COUNT_SHIFT);
      words[at++] = spread;
      words[at++] =
        stage === last
          ? span * shape.outputStride
          : scratch.allocate(span, rowStrideFor(length * LANE_BYTES[shape.lanes[stage]]));
      words[at++] = summed[stage][rows[span]];
      for (let term = 0; term < terms; term++) {
        const time = earliest[span] + delays[firstTerm + term];
        if (stage === 0) {
          words[at++] = sources[firstTerm + term] * shape.inputStride + time * fromBytes;
        } else {
          const source = needed.sources[needed.firstSource[span] + term];
          words[at++] = scratch.read(source) + (time - earliest[source]) * fromBytes;
        }
      }
      work += terms * fromBytes;
    }
    return { words, scratchBytes: scratch.bytes, work };
  };
}

function wordCount(schedule: Schedule, { stages, rows }: RowSpans): number {
  let words = 0;
  for (let span = 0; span < rows.length; span++) {
    const { rowStarts } = schedule.stages[stages[span]];
    words += HEADER_WORDS + rowStarts[rows[span] + 1] - rowStarts[rows[span]];
  }
  return words;
}

/** Each band as soon as its parts are done. No row has a higher channel than one that reads it. */
function bandOrder({ stages, rows }: RowSpans, highest: readonly Float64Array[]): Float64Array {
  const keys = new Float64Array(rows.length);
  for (let span = 0; span < keys.length; span++) {
    const band = highest[stages[span]][rows[span]] * highest.length + stages[span];
    keys[span] = band * keys.length + span;
  }
  return keys.sort().map((key) => key % keys.length);
}

/** Places spans in scratch space. A place is free again after the last read of what it holds. */
class Scratch {
  bytes = 0;
  private readonly readsLeft: Int32Array;
  private readonly offsets: Uint32Array;
  private readonly freeListOf: number[][];
  private readonly freeBySize = new Map<number, number[]>();

  constructor({ rows, sources }: RowSpans) {
    this.readsLeft = new Int32Array(rows.length);
    this.offsets = new Uint32Array(rows.length);
    this.freeListOf = new Array(rows.length);
    for (const source of sources) this.readsLeft[source]++;
  }

  allocate(span: number, size: number): number {
    const free = this.freeBySize.get(size) ?? [];
    this.freeBySize.set(size, free);
    if (free.length === 0) {
      free.push(this.bytes);
      this.bytes += size;
    }
    this.freeListOf[span] = free;
    this.offsets[span] = free[free.length - 1];
    free.pop();
    return this.offsets[span];
  }

  read(span: number): number {
    if (--this.readsLeft[span] === 0) this.freeListOf[span].push(this.offsets[span]);
    return this.offsets[span];
  }
}
