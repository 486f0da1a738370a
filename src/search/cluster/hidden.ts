// A sidelobe's bound says what a cluster could give, not what it does. Beside RFI or a far brighter burst it would
// explain a faint burst too, and the detections cannot tell which is there. So the least likely sidelobes of each
// cluster are measured, and are listed if their own data show a burst just where they were detected.
import { type Detection, type DmTimeGrid, delayAt, extentOf, extraSweep } from '../detection.js';
import type { Cluster } from './watershed.js';

/** A local maximum that a cluster took, and the most S/N that the cluster could give there. */
export interface Sidelobe extends Cluster {
  readonly bound: number;
}

/** Of each of the two kinds, in one cluster. More would slow the search of a bright pulsar. */
const MOST_OF_KIND = 2;
/** A sidelobe is as wide as its cluster, or as the extra sweep. One this many times narrower stands out of it. */
const NARROWER_RATIO = 3;
/** Of the head's width. Wider ones are mostly the widest boxcar of their trial, on a still wider sidelobe. */
const WIDEST_RATIO = 2;
/** True sidelobes have about half of their bound. */
const LEAST_BOUND_SHARE = 0.8;

/** The narrowest of `sidelobes`, which are strongest first, and those nearest to their bound or over it. */
export function possibleBursts(grid: DmTimeGrid, head: Detection, sidelobes: readonly Sidelobe[]): Cluster[] {
  const dispersed = sidelobes.filter(({ head: one }) => delayAt(grid, one, extentOf(grid, one)) > one.width);
  const narrow = dispersed
    .filter(({ head: other }) => {
      const extent = Math.min(extentOf(grid, head), extentOf(grid, other));
      const expectedWidth = Math.max(head.width, Math.abs(extraSweep(grid, head, other)) * extent);
      return NARROWER_RATIO * other.width <= expectedWidth && other.width <= WIDEST_RATIO * head.width;
    })
    .sort((a, b) => a.head.width - b.head.width)
    .slice(0, MOST_OF_KIND);
  const strong = dispersed
    .filter((one) => one.head.snr > LEAST_BOUND_SHARE * one.bound && !narrow.includes(one))
    .sort((a, b) => a.bound / a.head.snr - b.bound / b.head.snr)
    .slice(0, MOST_OF_KIND);
  return [...narrow, ...strong].map(({ head, members }) => ({ head, members }));
}
