import { type Detection, extraSweep, gapOf, type Plane } from '../plane.js';

/** A burst's wings are what other trials see of it: its fluence, spread over the extra sweep. */

/** Nearer to the head than this many widths of sweep, a wing tells nothing of the burst's spectrum. */
const TELLING_SWEEP_WIDTHS = 3;
/** Wings this much above a flat spectrum's show an uneven one, which may have brighter parts yet. */
const UNEVEN_CONCENTRATION = 1.7;
const UNEVEN_MARGIN = 2;
/** The best boxcar misses some of a burst's fluence. */
const FLUENCE_MARGIN = 1.4;
/** Rounded delays can put this many channels more into a boxcar than its share. */
const STRAY_CHANNELS = 2;
/** What noise adds to the strongest of many detections: usually, and at most. */
const USUAL_NOISE_SIGMAS = 3;
const MOST_NOISE_SIGMAS = 5;

/** How many times higher `other` stands than an evenly spread wing of `head`: about 1 / the share of the band. */
export function concentrationAt(plane: Plane, head: Detection, other: Detection): number {
  const sweep = Math.abs(extraSweep(plane, head, other));
  return ((other.snr / head.snr) * sweep) / Math.sqrt(head.width * other.width);
}

/** The highest that `members` show beyond doubt, and at least that of a flat spectrum. */
export function concentrationOf(plane: Plane, head: Detection, members: readonly Detection[]): number {
  const seen = members.reduce((highest, member) => {
    if (Math.abs(extraSweep(plane, head, member)) < TELLING_SWEEP_WIDTHS * head.width) return highest;
    return Math.max(highest, concentrationAt(plane, head, member) * (1 - USUAL_NOISE_SIGMAS / member.snr));
  }, plane.crowding);
  return seen > UNEVEN_CONCENTRATION * plane.crowding ? UNEVEN_MARGIN * seen : seen;
}

/**
 * Returns a function that gives, for one of `heads`, the later ones in the list that lie in its wing, or in as much
 * of a scattering tail as could show. It is `gapOf` over flat arrays, since a storm has millions of pairs.
 */
export function touchFinder(plane: Plane, heads: readonly Detection[]): (rank: number) => number[] {
  const starts = Float64Array.from(heads, ({ start }) => start);
  const ends = Float64Array.from(heads, ({ start, width }) => start + width);
  const sweeps = Float64Array.from(heads, ({ trial }) => plane.sweepPerDm * plane.dms[trial]);
  return (rank) => {
    const tail = heads[rank].width * Math.log(2 * heads[rank].snr);
    const [from, to, ownSweep] = [starts[rank] - tail, ends[rank] + tail, sweeps[rank]];
    const touched: number[] = [];
    for (let other = rank + 1; other < starts.length; other++) {
      const sweep = sweeps[other] - ownSweep;
      const isBefore = ends[other] < from && ends[other] + sweep < from;
      const isAfter = starts[other] > to && starts[other] + sweep > to;
      if (!isBefore && !isAfter) touched.push(other);
    }
    return touched;
  };
}

/** The most that the burst `head` can add to the S/N of `other`. Outside its wing only a scattering tail is left. */
export function wingSnr(plane: Plane, head: Detection, concentration: number, other: Detection): number {
  const sweep = extraSweep(plane, head, other);
  const gap = gapOf(other.start - head.start, head.width, other.width, sweep);
  const spread = Math.abs(sweep) / concentration;
  const share =
    Math.min(1, other.width / spread + STRAY_CHANNELS / plane.channels) * Math.exp(-gap / head.width);
  return FLUENCE_MARGIN * head.snr * share * Math.sqrt(head.width / other.width);
}

/** A wing too faint to matter explains nothing, or it would take any noise that it crosses. */
export function isExplained({ snr }: Detection, byWing: number): boolean {
  return snr <= byWing + Math.min(1.5 * byWing, MOST_NOISE_SIGMAS);
}
