import { LANE_BYTES, type Lane } from '../../algorithms/lanes.js';
import type { Schedule } from '../../algorithms/schedule.js';
import { type Stretches, stretchesNeeded } from '../cpu/rows-needed.js';

/** What the tasks of a pass have in common. */
export interface PassShape {
  readonly schedule: Schedule;
  /** [stage + 1] the bank's lane, then each stage's. */
  readonly lanes: readonly Lane[];
  readonly blockSamples: number;
  /** The bank has this many rings, of this length, in each buffer. */
  readonly pageColumns: number;
  readonly ringWords: number;
}

/** The rows that some neighbouring trials need for a block, and where each lies in its stage's buffer. */
export interface Placement {
  readonly firstTrial: number;
  readonly endTrial: number;
  readonly stretches: Stretches;
  /** [stretch] in words. The trials lie first to last, at equal steps. */
  readonly addresses: Uint32Array;
  /** Of the largest stage. */
  readonly bytes: number;
  readonly terms: number;
}

/** Terms of one row that one thread sums in one go: all of them, unless they are many or lie in several buffers. */
export interface Piece {
  readonly address: number;
  /** Samples past the block that later stages need. */
  readonly extraSamples: number;
  /** [term] the address of its source, in words. */
  readonly sources: number[];
  /** [term] in samples. */
  readonly delays: number[];
  /** An earlier piece has written the row. */
  readonly adds: boolean;
}

/** Pieces of different rows that read the same buffer. */
export interface Round {
  readonly stage: number;
  readonly page: number;
  readonly pieces: Piece[];
}

/** Keeps a thread's loop short and a float sum accurate. */
const MOST_PIECE_TERMS = 256;
const ROW_ALIGNMENT_SAMPLES = 32;

export function rowBytes(samples: number, lane: Lane): number {
  return ROW_ALIGNMENT_SAMPLES * Math.ceil(samples / ROW_ALIGNMENT_SAMPLES) * LANE_BYTES[lane];
}

export function place(
  { schedule, lanes, blockSamples }: PassShape,
  firstTrial: number,
  endTrial: number,
): Placement {
  const stretches = stretchesNeeded(schedule, firstTrial, endTrial, blockSamples / 4);
  const { stages, rows, earliest, latest } = stretches;
  const stageBytes = schedule.stages.map(() => 0);
  let terms = 0;
  const addresses = Uint32Array.from(stages, (stage, stretch) => {
    const address = stageBytes[stage] / 4;
    const { rowStarts } = schedule.stages[stage];
    stageBytes[stage] += rowBytes(blockSamples + latest[stretch] - earliest[stretch], lanes[stage + 1]);
    terms += rowStarts[rows[stretch] + 1] - rowStarts[rows[stretch]];
    return address;
  });
  return { firstTrial, endTrial, stretches, addresses, bytes: Math.max(...stageBytes), terms };
}

/** In the order in which they must run. */
export function roundsOf(shape: PassShape, { stretches, addresses }: Placement): Round[] {
  const { stages, rows, earliest, latest, firstSource } = stretches;
  const rounds = new Map<string, Round & { readonly part: number }>();
  for (const [stretch, stage] of stages.entries()) {
    const { rowStarts, sources, delays } = shape.schedule.stages[stage];
    const [first, end] = [rowStarts[rows[stretch]], rowStarts[rows[stretch] + 1]];
    const pages = new Map<number, Pick<Piece, 'sources' | 'delays'>>();
    for (let k = first; k < end; k++) {
      const page = stage === 0 ? Math.floor(sources[k] / shape.pageColumns) : 0;
      const terms = pages.get(page) ?? { sources: [], delays: [] };
      pages.set(page, terms);
      if (stage === 0) {
        terms.sources.push((sources[k] % shape.pageColumns) * shape.ringWords);
        terms.delays.push(earliest[stretch] + delays[k]);
      } else {
        const source = stretches.sources[firstSource[stretch] + k - first];
        terms.sources.push(addresses[source]);
        terms.delays.push(earliest[stretch] + delays[k] - earliest[source]);
      }
    }
    const firstPage = Math.min(...pages.keys());
    for (const [page, terms] of pages) {
      for (let part = 0; part < terms.sources.length; part += MOST_PIECE_TERMS) {
        const key = `${stage} ${page} ${part}`;
        const round = rounds.get(key) ?? { stage, page, part, pieces: [] };
        rounds.set(key, round);
        round.pieces.push({
          address: addresses[stretch],
          extraSamples: latest[stretch] - earliest[stretch],
          sources: terms.sources.slice(part, part + MOST_PIECE_TERMS),
          delays: terms.delays.slice(part, part + MOST_PIECE_TERMS),
          adds: page > firstPage || part > 0,
        });
      }
    }
  }
  return [...rounds.values()].sort((a, b) => a.stage - b.stage || a.page - b.page || a.part - b.part);
}
