import { type Detection, extraSweep, gapBetween, type Plane } from '../plane.js';

/** Detections that belong together. `head` is the strongest, and one of the `members`. */
export interface Cluster {
  readonly head: Detection;
  readonly members: Detection[];
}

/** Trials on each side in which a detection looks for neighbours. */
const NEIGHBOURING_TRIALS = 2;
/** Trials whose sweeps differ by more widths than this are too far apart to be neighbours. */
const NEIGHBOURING_WIDTHS = 4;
/** A summit is its own only if it rises this far above the saddle to a higher one: in S/N, and as a share of it. */
const LEAST_RISE = 3;
const LEAST_RISE_SHARE = 0.25;

/**
 * Finds the hills of S/N over DM and time, whatever their shape, by lowering a water level. `detections` are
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

/** By trial, the ranks of its detections in order of time. They do not overlap. */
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
    const earliest = own.start - sweep - own.width;
    const latest = own.start + sweep + 2 * own.width;
    for (let at = firstEndingFrom(detections, row, earliest); at < row.length; at++) {
      const other = detections[row[at]];
      if (other.start > latest) break;
      const isNear =
        sweep <= NEIGHBOURING_WIDTHS * Math.max(own.width, other.width) &&
        gapBetween(plane, own, other) <= Math.min(own.width, other.width) / 2;
      if (row[at] < rank && isNear) neighbours.push(row[at]);
    }
  }
  return neighbours;
}

function firstEndingFrom(detections: readonly Detection[], row: readonly number[], sample: number): number {
  let low = 0;
  for (let high = row.length; low < high; ) {
    const middle = (low + high) >> 1;
    const { start, width } = detections[row[middle]];
    if (start + width < sample) low = middle + 1;
    else high = middle;
  }
  return low;
}
