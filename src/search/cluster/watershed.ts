import { type Detection, type DmTimeGrid, gapOf } from '../detection.js';

/**
 * The first step of clustering: a watershed segmentation of S/N over DM, time and width. Detections are taken strongest
 * first and joined to their neighbours by union-find. A local maximum stays apart only if it is prominent enough.
 */

/** Detections that belong together. `head` is the strongest, and one of the `members`. */
export interface Cluster {
  readonly head: Detection;
  readonly members: Detection[];
}

/** The least height of a local maximum above the saddle to a higher one: in S/N, and as a share of its own. */
const LEAST_PROMINENCE = 3;
const LEAST_PROMINENCE_SHARE = 0.25;

/** A cluster for each prominent local maximum. `detections` are strongest first, and so are the clusters. */
export function findLocalMaxima(grid: DmTimeGrid, detections: readonly Detection[]): Cluster[] {
  const neighboursOf = strongerNeighbours(grid, detections);
  /** [rank] a stronger detection of the same cluster, or the same rank for its head. */
  const parents = Int32Array.from(detections.keys());
  const rootOf = (rank: number): number => {
    let at = rank;
    while (parents[at] !== at) {
      parents[at] = parents[parents[at]];
      at = parents[at];
    }
    return at;
  };
  for (let rank = 0; rank < detections.length; rank++) {
    const neighbours = neighboursOf(rank);
    let highest = rank;
    for (const neighbour of neighbours) {
      parents[rank] = Math.min(parents[rank], neighbour);
      highest = Math.min(highest, rootOf(neighbour));
    }
    for (const neighbour of neighbours) {
      const root = rootOf(neighbour);
      if (root === highest) continue;
      const height = detections[root].snr;
      const prominence = height - detections[rank].snr;
      if (prominence < Math.max(LEAST_PROMINENCE, LEAST_PROMINENCE_SHARE * height)) parents[root] = highest;
    }
  }
  const clusters = new Map<number, Cluster>();
  for (const [rank, detection] of detections.entries()) {
    const cluster = clusters.get(rootOf(rank));
    if (cluster) cluster.members.push(detection);
    else clusters.set(rank, { head: detection, members: [detection] });
  }
  return [...clusters.values()];
}

/** Trials on each side in which a detection looks for neighbours. */
const NEIGHBOURING_TRIALS = 2;
/** Trials whose sweeps differ by more widths than this are too far apart to be neighbours. */
const NEIGHBOURING_SWEEP_WIDTHS = 4;
const NEIGHBOURING_WIDTH_RATIO = 3;

/** Detections by trial and then by start, in flat arrays, so that the many thousands from heavy RFI stay in the cache. */
interface Rows {
  /** [trial] where its row begins, and then where the last one ends. */
  readonly firsts: Int32Array;
  readonly ranks: Int32Array;
  readonly starts: Float64Array;
  readonly widths: Float64Array;
}

/** `detections` are strongest first. Returns a function from one's rank to those of its stronger neighbours. */
function strongerNeighbours(grid: DmTimeGrid, detections: readonly Detection[]): (rank: number) => number[] {
  const { dms, sweepPerDm } = grid;
  const { firsts, ranks, starts, widths } = rowsOf(detections, dms.length);
  return (rank) => {
    const { trial, start, width } = detections[rank];
    const neighbours: number[] = [];
    const lastRow = Math.min(dms.length - 1, trial + NEIGHBOURING_TRIALS);
    for (let row = Math.max(0, trial - NEIGHBOURING_TRIALS); row <= lastRow; row++) {
      const sweep = sweepPerDm * (dms[row] - dms[trial]);
      const apart = Math.abs(sweep);
      const earliest = start - apart - (NEIGHBOURING_WIDTH_RATIO + 1) * width;
      const latest = start + apart + 2 * width;
      const end = firsts[row + 1];
      for (let at = firstFrom(starts, firsts[row], end, earliest); at < end && starts[at] <= latest; at++) {
        const narrower = Math.min(width, widths[at]);
        const wider = Math.max(width, widths[at]);
        const isNeighbour =
          wider <= NEIGHBOURING_WIDTH_RATIO * narrower &&
          apart <= NEIGHBOURING_SWEEP_WIDTHS * wider &&
          gapOf(starts[at] - start, width, widths[at], sweep) <= narrower / 2;
        if (isNeighbour && ranks[at] < rank) neighbours.push(ranks[at]);
      }
    }
    return neighbours;
  };
}

function rowsOf(detections: readonly Detection[], trials: number): Rows {
  const firsts = new Int32Array(trials + 1);
  for (const { trial } of detections) firsts[trial + 1]++;
  for (let trial = 0; trial < trials; trial++) firsts[trial + 1] += firsts[trial];
  const next = firsts.slice();
  const ranks = new Int32Array(detections.length);
  const startOfRank = new Float64Array(detections.length);
  for (let rank = 0; rank < detections.length; rank++) {
    ranks[next[detections[rank].trial]++] = rank;
    startOfRank[rank] = detections[rank].start;
  }
  for (let trial = 0; trial < trials; trial++) {
    if (firsts[trial + 1] - firsts[trial] < 2) continue;
    ranks.subarray(firsts[trial], firsts[trial + 1]).sort((a, b) => startOfRank[a] - startOfRank[b]);
  }
  return {
    firsts,
    ranks,
    starts: startOfRank.map((_, at) => startOfRank[ranks[at]]),
    widths: startOfRank.map((_, at) => detections[ranks[at]].width),
  };
}

function firstFrom(ascending: Float64Array, first: number, end: number, least: number): number {
  let low = first;
  for (let high = end; low < high; ) {
    const middle = (low + high) >> 1;
    if (ascending[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}
