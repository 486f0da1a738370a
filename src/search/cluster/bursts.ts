import type { Verdict } from '../candidate.js';
import { type Detection, gapBetween, type Plane } from '../plane.js';
import type { Cluster } from './hills.js';
import { explains, mayEcho, ridgeThrough } from './response.js';

export interface Burst extends Cluster {
  readonly verdict: Verdict;
}

/** Below that of any known pulsar. */
const LOWEST_COSMIC_DM = 2;
/** An undispersed spike that a trial has smeared is about as wide as that trial's sweep. */
const UNDISPERSED_SWEEP_WIDTHS = 1.5;

/**
 * Noise breaks the faint wings of a burst into hills of their own. Each hill that is left, strongest first, takes
 * those that it explains.
 */
export function joinHills(plane: Plane, hills: readonly Cluster[]): Burst[] {
  const bursts: Burst[] = [];
  const taken = new Uint8Array(hills.length);
  for (const [rank, { head, members }] of hills.entries()) {
    if (taken[rank]) continue;
    const take = (other: number): void => {
      taken[other] = 1;
      for (const member of hills[other].members) members.push(member);
    };
    const crossing: number[] = [];
    for (let other = rank + 1; other < hills.length; other++) {
      if (taken[other]) continue;
      const weaker = hills[other].head;
      if (explains(plane, head, weaker)) take(other);
      else if (mayEcho(head, weaker) && gapBetween(plane, head, weaker) <= head.width) crossing.push(other);
    }
    const ridge = new Set(
      ridgeThrough(plane, head, members.concat(crossing.map((other) => hills[other].head))),
    );
    for (const other of crossing) if (ridge.has(hills[other].head)) take(other);
    bursts.push({ head, members, verdict: ridge.size > 0 ? 'rfi-narrowband' : verdictByDm(plane, head) });
  }
  return bursts;
}

function verdictByDm(plane: Plane, { trial, width }: Detection): Verdict {
  const dm = Math.abs(plane.dms[trial]);
  const isLow = dm < LOWEST_COSMIC_DM || dm * plane.sweepPerDm <= UNDISPERSED_SWEEP_WIDTHS * width;
  return isLow ? 'rfi-low-dm' : 'astrophysical';
}
