import { LANE_BYTES, type Lane } from '../../algorithms/lanes.js';
import { lastPositions, type Schedule, summedChannels } from '../../algorithms/schedule.js';
import { lanePairCode, rowStrideFor } from '../kernels.js';
import { type RowSpans, spansNeeded } from '../row-spans.js';

// A program is a list of sums, each a row or a piece of one. A sum is four 32-bit words, then the offset of each term:
// lanes, flags and term count; samples beyond the tile's; where to write; input rows in the whole row.
const READS_INPUT = 16;
const WRITES_OUTPUT = 32;
const ADDS_ON = 64;
const TERM_COUNT_SHIFT = 7;
const HEADER_WORDS = 4;

/** As many as the kernel adds in one pass. */
const PIECE_TERMS = 8;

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
  const positions = lastPositions(schedule);
  const summed = summedChannels(schedule);
  const last = schedule.stages.length - 1;

  return (firstTrial, endTrial) => {
    const needed = spansNeeded(schedule, firstTrial, endTrial, shape.tileSamples);
    const { stages, rows, earliest, latest } = needed;
    const pieces = piecesOf(schedule, shape, needed, positions);
    const words = new Uint32Array(pieces.words);
    const scratch = new Scratch(needed);
    let at = 0;
    let work = 0;
    for (const piece of pieces.order) {
      const span = pieces.spans[piece];
      const stage = stages[span];
      const { rowStarts, sources, delays } = schedule.stages[stage];
      const rowStart = rowStarts[rows[span]];
      const first = pieces.firstTerms[piece];
      const end = pieces.spans[piece + 1] === span ? pieces.firstTerms[piece + 1] : rowStarts[rows[span] + 1];
      const fromLane = stage === 0 ? shape.inputLane : shape.lanes[stage - 1];
      const fromBytes = LANE_BYTES[fromLane];
      const spread = latest[span] - earliest[span];
      if (stage < last && first === rowStart) {
        const length = shape.tileSamples + Math.ceil(spread / LENGTH_STEP_SAMPLES) * LENGTH_STEP_SAMPLES;
        scratch.allocate(span, rowStrideFor(length * LANE_BYTES[shape.lanes[stage]]));
      }
      const flags =
        (stage === 0 ? READS_INPUT : 0) |
        (stage === last ? WRITES_OUTPUT : 0) |
        (first > rowStart ? ADDS_ON : 0);
      words[at++] = lanePairCode(fromLane, shape.lanes[stage]) | flags | ((end - first) << TERM_COUNT_SHIFT);
      words[at++] = spread;
      words[at++] = stage === last ? span * shape.outputStride : scratch.offsets[span];
      words[at++] = summed[stage][rows[span]];
      for (let term = first; term < end; term++) {
        const time = earliest[span] + delays[term];
        if (stage === 0) {
          words[at++] = sources[term] * shape.inputStride + time * fromBytes;
        } else {
          const source = needed.sources[needed.firstSource[span] + term - rowStart];
          words[at++] = scratch.read(source) + (time - earliest[source]) * fromBytes;
        }
      }
      work += (end - first) * fromBytes;
    }
    return { words, scratchBytes: scratch.bytes, work };
  };
}

interface Pieces {
  /** [piece] */
  readonly spans: number[];
  readonly firstTerms: number[];
  /** The pieces, as they are to run. */
  readonly order: Uint32Array;
  /** The length of their program. */
  readonly words: number;
}

/**
 * Each piece runs as soon as its terms are done. So the pieces of neighbouring trials follow one another, and find the
 * rows that they share in the first-level cache. A row's pieces keep their order, and so the rounding of floats.
 */
function piecesOf(
  schedule: Schedule,
  { inputLane, lanes }: ProgramShape,
  { stages, rows }: RowSpans,
  positions: readonly Float64Array[],
): Pieces {
  const spans: number[] = [];
  const firstTerms: number[] = [];
  const bands: number[] = [];
  const starts = new Uint32Array(positions[0].length * lanes.length + 1);
  let words = 0;
  for (let span = 0; span < rows.length; span++) {
    const stage = stages[span];
    const { rowStarts, sources } = schedule.stages[stage];
    const end = rowStarts[rows[span] + 1];
    const most = canAddOn(stage === 0 ? inputLane : lanes[stage - 1], lanes[stage]) ? PIECE_TERMS : end;
    for (let term = rowStarts[rows[span]], position = 0; term < end; ) {
      spans.push(span);
      firstTerms.push(term);
      const stop = Math.min(end, term + most);
      words += HEADER_WORDS + stop - term;
      for (; term < stop; term++) position = Math.max(position, positions[stage][sources[term]]);
      bands.push(position * lanes.length + stage);
      starts[position * lanes.length + stage + 1]++;
    }
  }
  // A counting sort.
  for (let band = 1; band < starts.length; band++) starts[band] += starts[band - 1];
  const order = new Uint32Array(bands.length);
  for (let piece = 0; piece < bands.length; piece++) order[starts[bands[piece]]++] = piece;
  return { spans, firstTerms, order, words };
}

/** The kernels of the other, rare pairs of lanes sum a whole row at once. */
function canAddOn(from: Lane, to: Lane): boolean {
  return from === to || (to !== 'f32' && LANE_BYTES[to] === 2 * LANE_BYTES[from]);
}

/** Places spans in scratch space. A place is free again after the last read of what it holds. */
class Scratch {
  bytes = 0;
  /** [span] */
  readonly offsets: Uint32Array;
  private readonly readsLeft: Int32Array;
  private readonly freeListOf: number[][];
  private readonly freeBySize = new Map<number, number[]>();

  constructor({ rows, sources }: RowSpans) {
    this.readsLeft = new Int32Array(rows.length);
    this.offsets = new Uint32Array(rows.length);
    this.freeListOf = new Array(rows.length);
    for (const source of sources) this.readsLeft[source]++;
  }

  allocate(span: number, size: number): void {
    const free = this.freeBySize.get(size) ?? [];
    this.freeBySize.set(size, free);
    if (free.length === 0) {
      free.push(this.bytes);
      this.bytes += size;
    }
    this.freeListOf[span] = free;
    this.offsets[span] = free[free.length - 1];
    free.pop();
  }

  read(span: number): number {
    if (--this.readsLeft[span] === 0) this.freeListOf[span].push(this.offsets[span]);
    return this.offsets[span];
  }
}
