import type { Band } from '../../run-plan/bands.js';
import { LEVEL_STEP_WIDTHS } from '../detect/series.js';
import { type Detection, type DmTimeGrid, delayAt, gapOf, strongestFirst } from '../detection.js';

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

/** A cluster for each prominent local maximum of each band. `detections` are strongest first, and so are the clusters. */
export function findLocalMaxima(grid: DmTimeGrid, detections: readonly Detection[]): Cluster[] {
  const byBand = grid.bands.map((): Detection[] => []);
  for (const detection of detections) byBand[detection.band].push(detection);
  return byBand
    .flatMap((ofBand, band) => watershed(ofBand, strongerNeighbours(grid, grid.bands[band], ofBand)))
    .sort((a, b) => strongestFirst(a.head, b.head));
}

function watershed(detections: readonly Detection[], neighboursOf: (rank: number) => number[]): Cluster[] {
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

/** Trials of its band on each side in which a detection looks for neighbours: this many, or up to the next that has its width. */
const NEIGHBOURING_TRIALS = 2;
/** Trials whose sweeps differ by more widths than this are too far apart to be neighbours. */
const NEIGHBOURING_SWEEP_WIDTHS = 4;
const NEIGHBOURING_WIDTH_RATIO = 3;

/** Detections by trial and then by start, in flat arrays, so that the many thousands from heavy RFI stay in the cache. */
interface Rows {
  /** [row] where it begins, and then where the last one ends. */
  readonly firsts: Int32Array;
  readonly ranks: Int32Array;
  /** At the top of the band. */
  readonly starts: Float64Array;
  readonly widths: Float64Array;
}

/** `detections` are strongest first. Returns a function from one's rank to those of its stronger neighbours. */
function strongerNeighbours(
  grid: DmTimeGrid,
  band: Band,
  detections: readonly Detection[],
): (rank: number) => number[] {
  const { trials, top, bottom } = band;
  const rowOfRank = Int32Array.from(detections, ({ trial }) => firstFrom(trials, 0, trials.length, trial));
  const startOfRank = Float64Array.from(detections, (one) => one.start + delayAt(grid, one, top));
  const { firsts, ranks, starts, widths } = rowsOf(detections, rowOfRank, startOfRank, trials.length);
  const sweepPerDm = grid.sweepPerDm * (bottom - top);
  return (rank) => {
    const { trial, width } = detections[rank];
    const start = startOfRank[rank];
    const neighbours: number[] = [];
    const sweepTo = (row: number): number => sweepPerDm * (grid.dms[trials[row]] - grid.dms[trial]);
    const reach = 1.001 * LEVEL_STEP_WIDTHS * width;
    let firstRow = Math.max(0, rowOfRank[rank] - NEIGHBOURING_TRIALS);
    let lastRow = Math.min(trials.length - 1, rowOfRank[rank] + NEIGHBOURING_TRIALS);
    while (firstRow > 0 && -sweepTo(firstRow - 1) <= reach) firstRow--;
    while (lastRow + 1 < trials.length && sweepTo(lastRow + 1) <= reach) lastRow++;
    for (let row = firstRow; row <= lastRow; row++) {
      if (firsts[row] === firsts[row + 1]) continue;
      const sweep = sweepTo(row);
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

function rowsOf(
  detections: readonly Detection[],
  rowOfRank: Int32Array,
  startOfRank: Float64Array,
  rows: number,
): Rows {
  const firsts = new Int32Array(rows + 1);
  for (const row of rowOfRank) firsts[row + 1]++;
  for (let row = 0; row < rows; row++) firsts[row + 1] += firsts[row];
  const next = firsts.slice();
  const ranks = new Int32Array(detections.length);
  for (let rank = 0; rank < detections.length; rank++) ranks[next[rowOfRank[rank]]++] = rank;
  for (let row = 0; row < rows; row++) {
    if (firsts[row + 1] - firsts[row] < 2) continue;
    ranks.subarray(firsts[row], firsts[row + 1]).sort((a, b) => startOfRank[a] - startOfRank[b]);
  }
  return {
    firsts,
    ranks,
    starts: startOfRank.map((_, at) => startOfRank[ranks[at]]),
    widths: startOfRank.map((_, at) => detections[ranks[at]].width),
  };
}

function firstFrom(ascending: ArrayLike<number>, first: number, end: number, least: number): number {
  let low = first;
  for (let high = end; low < high; ) {
    const middle = (low + high) >> 1;
    if (ascending[middle] < least) low = middle + 1;
    else high = middle;
  }
  return low;
}
