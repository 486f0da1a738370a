import type { Detection, Plane } from '../plane.js';
import { strongerNeighbours } from './neighbours.js';

/** Detections that belong together. `head` is the strongest, and one of the `members`. */
export interface Cluster {
  readonly head: Detection;
  readonly members: Detection[];
}

/** A summit is its own only if it rises this far above the saddle to a higher one: in S/N, and as a share of it. */
const LEAST_RISE = 3;
const LEAST_RISE_SHARE = 0.25;

/**
 * Finds the hills of S/N over DM, time and width, whatever their shape, by lowering a water level. `detections` are
 * strongest first, and so are the hills.
 */
export function findHills(plane: Plane, detections: readonly Detection[]): Cluster[] {
  const neighboursOf = strongerNeighbours(plane, detections);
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
  for (let rank = 0; rank < detections.length; rank++) {
    const neighbours = neighboursOf(rank);
    let highest = rank;
    for (const neighbour of neighbours) {
      uphill[rank] = Math.min(uphill[rank], neighbour);
      highest = Math.min(highest, summitOf(neighbour));
    }
    for (const neighbour of neighbours) {
      const summit = summitOf(neighbour);
      if (summit === highest) continue;
      const height = detections[summit].snr;
      const rise = height - detections[rank].snr;
      if (rise < Math.max(LEAST_RISE, LEAST_RISE_SHARE * height)) uphill[summit] = highest;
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
