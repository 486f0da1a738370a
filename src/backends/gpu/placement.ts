import { LANE_BYTES, type Lane } from '../../algorithms/lanes.js';
import type { Schedule } from '../../algorithms/schedule.js';
import { type RowSpans, spansNeeded } from '../row-spans.js';

/** What the tasks of a pass have in common. */
export interface PassShape {
  readonly schedule: Schedule;
  /** [stage + 1] the history's lane, then each stage's. */
  readonly lanes: readonly Lane[];
  readonly blockSamples: number;
  /** The history has this many rings, of this length, in each buffer. */
  readonly pageColumns: number;
  readonly ringWords: number;
}

/** The rows that some neighbouring trials need for a block, and where each lies in its stage's buffer. */
export interface Placement {
  readonly firstTrial: number;
  readonly endTrial: number;
  readonly spans: RowSpans;
  /** [span] in words. The trials lie first to last, at equal steps. */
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

function place(
  { schedule, lanes, blockSamples }: PassShape,
  firstTrial: number,
  endTrial: number,
): Placement {
  const spans = spansNeeded(schedule, firstTrial, endTrial, blockSamples / 4);
  const { stages, rows, earliest, latest } = spans;
  const stageBytes = schedule.stages.map(() => 0);
  let terms = 0;
  const addresses = Uint32Array.from(stages, (stage, span) => {
    const address = stageBytes[stage] / 4;
    const { rowStarts } = schedule.stages[stage];
    stageBytes[stage] += rowBytes(blockSamples + latest[span] - earliest[span], lanes[stage + 1]);
    terms += rowStarts[rows[span] + 1] - rowStarts[rows[span]];
    return address;
  });
  return { firstTrial, endTrial, spans, addresses, bytes: Math.max(...stageBytes), terms };
}

/** In the order in which they must run. */
export function roundsOf(shape: PassShape, { spans, addresses }: Placement): Round[] {
  const { stages, rows, earliest, latest, firstSource } = spans;
  const rounds = new Map<string, Round & { readonly part: number }>();
  for (const [span, stage] of stages.entries()) {
    const { rowStarts, sources, delays } = shape.schedule.stages[stage];
    const [first, end] = [rowStarts[rows[span]], rowStarts[rows[span] + 1]];
    const pages = new Map<number, Pick<Piece, 'sources' | 'delays'>>();
    for (let k = first; k < end; k++) {
      const page = stage === 0 ? Math.floor(sources[k] / shape.pageColumns) : 0;
      const terms = pages.get(page) ?? { sources: [], delays: [] };
      pages.set(page, terms);
      if (stage === 0) {
        terms.sources.push((sources[k] % shape.pageColumns) * shape.ringWords);
        terms.delays.push(earliest[span] + delays[k]);
      } else {
        const source = spans.sources[firstSource[span] + k - first];
        terms.sources.push(addresses[source]);
        terms.delays.push(earliest[span] + delays[k] - earliest[source]);
      }
    }
    const firstPage = Math.min(...pages.keys());
    for (const [page, terms] of pages) {
      for (let part = 0; part < terms.sources.length; part += MOST_PIECE_TERMS) {
        const key = `${stage} ${page} ${part}`;
        const round = rounds.get(key) ?? { stage, page, part, pieces: [] };
        rounds.set(key, round);
        round.pieces.push({
          address: addresses[span],
          extraSamples: latest[span] - earliest[span],
          sources: terms.sources.slice(part, part + MOST_PIECE_TERMS),
          delays: terms.delays.slice(part, part + MOST_PIECE_TERMS),
          adds: page > firstPage || part > 0,
        });
      }
    }
  }
  return [...rounds.values()].sort((a, b) => a.stage - b.stage || a.page - b.page || a.part - b.part);
}

/** A bound on what a term adds to a table, with its share of a row and of a tile's leading and spare rows. */
const MOST_BYTES_PER_TERM = 64;
/** Enough for the detector's smallest dispatch to fill a device. More would only delay their delivery. */
const MOST_TRIALS = 4096;

export interface TaskLimits {
  /** What a stage's rows should take, if there is more than one trial. */
  readonly preferredBytes: number;
  readonly bufferBytes: number;
}

/** Cuts a pass into ranges of trials that fit, at least `fewest` of them where there are that many trials. */
export function placeTrials(
  shape: PassShape,
  trials: number,
  fewest: number,
  limits: TaskLimits,
): Placement[] {
  const split = (first: number, end: number, parts: number): Placement[] => {
    const count = Math.min(parts, end - first);
    const bound = (part: number): number => first + Math.round((part * (end - first)) / count);
    return Array.from({ length: count }, (_, part) => fit(bound(part), bound(part + 1))).flat();
  };
  const fit = (first: number, end: number): Placement[] => {
    const placement = place(shape, first, end);
    const excess = Math.max(
      placement.bytes / limits.preferredBytes,
      (placement.terms * MOST_BYTES_PER_TERM) / limits.bufferBytes,
    );
    return excess <= 1 || end - first === 1 ? [placement] : split(first, end, Math.ceil(excess));
  };
  return split(0, trials, fewest * Math.ceil(trials / (fewest * MOST_TRIALS)));
}

/** [task] its device: the dearest first, each to the one that has least so far. */
export function divideByCost(costs: readonly number[], devices: number): number[] {
  const loads = Array<number>(devices).fill(0);
  const owners = costs.map(() => 0);
  for (const task of [...costs.keys()].sort((a, b) => costs[b] - costs[a])) {
    owners[task] = loads.indexOf(Math.min(...loads));
    loads[owners[task]] += costs[task];
  }
  return owners;
}
