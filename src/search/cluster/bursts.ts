import type { Verdict } from '../candidate.js';
import type { Detection, Plane } from '../plane.js';
import type { Cluster } from './hills.js';
import { liesOnRidge, ridgeThrough } from './ridge.js';
import { concentrationOf, isExplained, touchFinder, wingSnr } from './wings.js';

export interface Burst extends Cluster {
  readonly verdict: Verdict;
}

/** Below that of any known pulsar. */
const LOWEST_COSMIC_DM = 2;
/** An undispersed spike that a trial has smeared is about as wide as that trial's sweep. */
const UNDISPERSED_SWEEP_WIDTHS = 1.5;
/** One that outlasts the widest boxcar is as strong in every trial whose sweep is shorter, so its head may be in any. */
const UNDISPERSED_SNR_SHARE = 0.95;

/**
 * Noise breaks the faint wings of a burst into hills of their own. Each hill that is left, strongest first, takes
 * those that its wings explain, and the ridges of its brightest channels.
 */
export function joinHills(plane: Plane, hills: readonly Cluster[]): Burst[] {
  const bursts: Burst[] = [];
  const rivals = hills.map((hill) => ({
    ...hill,
    isRidge: ridgeThrough(plane, hill.head, hill.members) !== undefined,
    isTaken: false,
    // Two wings can add up. Adding more would let a train of pulses explain any burst that crosses it.
    earlierWingSnr: 0,
  }));
  const touchedBy = touchFinder(
    plane,
    hills.map(({ head }) => head),
  );
  for (const [rank, { head, members, isTaken }] of rivals.entries()) {
    if (isTaken) continue;
    const touched = touchedBy(rank)
      .map((other) => rivals[other])
      .filter((other) => !other.isTaken);
    const place = ridgeThrough(plane, head, members.concat(touched.map((other) => other.head)));
    const verdict = place === undefined ? verdictByDm(plane, { head, members }) : 'rfi-narrowband';
    // Interference is taken at its least, lest it swallow a burst whose sweep crosses it.
    const isCosmic = verdict === 'astrophysical';
    let concentration = concentrationOf(plane, head, isCosmic ? members : []);
    for (const other of touched) {
      const wing = wingSnr(plane, head, concentration, other.head);
      other.isTaken =
        other.isRidge ||
        isExplained(other.head, wing + other.earlierWingSnr) ||
        (place !== undefined && liesOnRidge(plane, head, place, other.head));
      other.earlierWingSnr = Math.max(other.earlierWingSnr, wing);
      if (!other.isTaken) continue;
      for (const member of other.members) members.push(member);
      if (isCosmic) concentration = Math.max(concentration, concentrationOf(plane, head, other.members));
    }
    bursts.push({ head, members, verdict });
  }
  return bursts;
}

function verdictByDm(plane: Plane, { head, members }: Cluster): Verdict {
  const dmOf = ({ trial }: Detection): number => Math.abs(plane.dms[trial]);
  const isLow =
    dmOf(head) * plane.sweepPerDm <= UNDISPERSED_SWEEP_WIDTHS * head.width ||
    members.some((one) => dmOf(one) < LOWEST_COSMIC_DM && one.snr >= UNDISPERSED_SNR_SHARE * head.snr);
  return isLow ? 'rfi-low-dm' : 'astrophysical';
}
