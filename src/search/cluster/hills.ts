import { type Detection, extraSweep, gapBetween, type Plane } from '../plane.js';

/** Detections that belong together. `head` is the strongest, and one of the `members`. */
export interface Cluster {
  readonly head: Detection;
  readonly members: Detection[];
}

/** Trials on each side in which a detection looks for neighbours. */
const NEIGHBOURING_TRIALS = 2;
/** Trials whose sweeps differ by more widths than this are too far apart to be neighbours. */
const NEIGHBOURING_SWEEP_WIDTHS = 4;
const NEIGHBOURING_WIDTH_RATIO = 3;
/** A summit is its own only if it rises this far above the saddle to a higher one: in S/N, and as a share of it. */
const LEAST_RISE = 3;
const LEAST_RISE_SHARE = 0.25;

/**
 * Finds the hills of S/N over DM, time and width, whatever their shape, by lowering a water level. `detections` are
 * strongest first, and so are the hills.
 */
export function findHills(plane: Plane, detections: readonly Detection[]): Cluster[] {
  const rows = rowsOf(detections);
  /** [rank] a stronger detection of the same hill, or the same rank for a summit. */
  const uphill = Int32Array.from(detections.keys());
  const summitOf = (rank: number): number => {
    let at = rank;
    while (uphill[at] !== at) {
      uphill[at] = uphill[uphill[at]];
      at = uphill[at];
    }
    return at;
  };
  for (const [rank, { snr }] of detections.entries()) {
    const neighbours = strongerNeighbours(plane, detections, rows, rank);
    if (neighbours.length === 0) continue;
    uphill[rank] = Math.min(...neighbours);
    const summits = neighbours.map(summitOf);
    const highest = Math.min(...summits);
    for (const summit of summits) {
      const height = detections[summit].snr;
      if (height - snr < Math.max(LEAST_RISE, LEAST_RISE_SHARE * height)) uphill[summit] = highest;
    }
  }
  const hills = new Map<number, Cluster>();
  for (const [rank, detection] of detections.entries()) {
    const hill = hills.get(summitOf(rank));
    if (hill) hill.members.push(detection);
    else hills.set(rank, { head: detection, members: [detection] });
  }
  return [...hills.values()];
}

/** By trial, the ranks of its detections in order of their starts. */
function rowsOf(detections: readonly Detection[]): Map<number, number[]> {
  const rows = new Map<number, number[]>();
  for (const [rank, { trial }] of detections.entries()) {
    const row = rows.get(trial);
    if (row) row.push(rank);
    else rows.set(trial, [rank]);
  }
  for (const row of rows.values()) row.sort((a, b) => detections[a].start - detections[b].start);
  return rows;
}

function strongerNeighbours(
  plane: Plane,
  detections: readonly Detection[],
  rows: ReadonlyMap<number, readonly number[]>,
  rank: number,
): number[] {
  const own = detections[rank];
  const neighbours: number[] = [];
  for (let trial = own.trial - NEIGHBOURING_TRIALS; trial <= own.trial + NEIGHBOURING_TRIALS; trial++) {
    const row = rows.get(trial);
    if (!row) continue;
    const sweep = Math.abs(extraSweep(plane, own, detections[row[0]]));
    const earliest = own.start - sweep - (NEIGHBOURING_WIDTH_RATIO + 1) * own.width;
    const latest = own.start + sweep + 2 * own.width;
    for (let at = firstStartingFrom(detections, row, earliest); at < row.length; at++) {
      const other = detections[row[at]];
      if (other.start > latest) break;
      if (row[at] < rank && areNeighbours(plane, own, other)) neighbours.push(row[at]);
    }
  }
  return neighbours;
}

function areNeighbours(plane: Plane, a: Detection, b: Detection): boolean {
  const narrower = Math.min(a.width, b.width);
  const wider = Math.max(a.width, b.width);
  return (
    wider <= NEIGHBOURING_WIDTH_RATIO * narrower &&
    Math.abs(extraSweep(plane, a, b)) <= NEIGHBOURING_SWEEP_WIDTHS * wider &&
    gapBetween(plane, a, b) <= narrower / 2
  );
}

function firstStartingFrom(detections: readonly Detection[], row: readonly number[], sample: number): number {
  let low = 0;
  for (let high = row.length; low < high; ) {
    const middle = (low + high) >> 1;
    if (detections[row[middle]].start < sample) low = middle + 1;
    else high = middle;
  }
  return low;
}
