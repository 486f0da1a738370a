import { type PassShape, type Placement, place } from './pieces.js';

/** A bound on what a term adds to a table, with its share of a row and of a tile's leading and spare rows. */
const MOST_BYTES_PER_TERM = 64;
/** More trials than this share no more rows, and only delay their delivery. */
const MOST_TRIALS = 1024;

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
