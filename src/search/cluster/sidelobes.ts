import type { Verdict } from '../candidate.js';
import { centreOf, type Detection, type DmTimeGrid, extraSweep, gapOf } from '../detection.js';
import type { Cluster } from './watershed.js';

/**
 * The second step of clustering. A trial at the wrong DM sees a burst's fluence spread over the extra sweep (the bow
 * tie of a DM–time plot), and noise breaks these sidelobes into local maxima of their own, which are joined here.
 */

export interface LabelledCluster extends Cluster {
  readonly verdict: Verdict;
}

/** Below that of any known pulsar. */
const LOWEST_COSMIC_DM = 2;
/** An undispersed spike that a trial has smeared is about as wide as that trial's sweep. */
const UNDISPERSED_SWEEP_WIDTHS = 1.5;
/** One that outlasts the widest boxcar is as strong in every trial whose sweep is shorter, so its head may be in any. */
const UNDISPERSED_SNR_SHARE = 0.95;

/** Each local maximum that is left, strongest first, takes those that its sidelobes or its brightest channels explain. */
export function joinSidelobes(grid: DmTimeGrid, maxima: readonly Cluster[]): LabelledCluster[] {
  const bursts: LabelledCluster[] = [];
  const ranked = maxima.map((maximum) => ({
    ...maximum,
    isNarrowband: narrowbandPlace(grid, maximum.head, maximum.members) !== undefined,
    isTaken: false,
    // Two sidelobes can add up. Adding more would let a train of pulses explain any burst that crosses it.
    earlierSnr: 0,
  }));
  const overlapsOf = overlapFinder(
    grid,
    maxima.map(({ head }) => head),
  );
  for (const [rank, { head, members, isTaken }] of ranked.entries()) {
    if (isTaken) continue;
    const overlapping = overlapsOf(rank)
      .map((other) => ranked[other])
      .filter((other) => !other.isTaken);
    const place = narrowbandPlace(grid, head, members.concat(overlapping.map((other) => other.head)));
    const verdict = place === undefined ? verdictByDm(grid, { head, members }) : 'rfi-narrowband';
    // RFI gets the lowest sidelobes, so that it does not absorb a burst whose sweep crosses it.
    const isCosmic = verdict === 'astrophysical';
    let concentration = concentrationOf(grid, head, isCosmic ? members : []);
    for (const other of overlapping) {
      const sidelobe = sidelobeSnr(grid, head, concentration, other.head);
      other.isTaken =
        other.isNarrowband ||
        isExplained(other.head, sidelobe + other.earlierSnr) ||
        (place !== undefined && crossesAt(grid, head, place, other.head));
      other.earlierSnr = Math.max(other.earlierSnr, sidelobe);
      if (!other.isTaken) continue;
      for (const member of other.members) members.push(member);
      if (isCosmic) concentration = Math.max(concentration, concentrationOf(grid, head, other.members));
    }
    bursts.push({ head, members, verdict });
  }
  return bursts;
}

function verdictByDm(grid: DmTimeGrid, { head, members }: Cluster): Verdict {
  const dmOf = ({ trial }: Detection): number => Math.abs(grid.dms[trial]);
  const isLow =
    dmOf(head) * grid.sweepPerDm <= UNDISPERSED_SWEEP_WIDTHS * head.width ||
    members.some((one) => dmOf(one) < LOWEST_COSMIC_DM && one.snr >= UNDISPERSED_SNR_SHARE * head.snr);
  return isLow ? 'rfi-low-dm' : 'astrophysical';
}

/** Nearer to the head than this many widths of sweep, a sidelobe tells nothing of the burst's spectrum. */
const RESOLVED_SWEEP_WIDTHS = 3;
/** Sidelobes this much above a flat spectrum's show an uneven one, which may have brighter parts yet. */
const UNEVEN_CONCENTRATION = 1.7;
const UNEVEN_MARGIN = 2;
/** The best boxcar misses some of a burst's fluence. */
const FLUENCE_MARGIN = 1.4;
/** Rounded delays can put this many channels more into a boxcar than its share. */
const STRAY_CHANNELS = 2;
/** What noise adds to the strongest of many detections: usually, and at most. */
const USUAL_NOISE_SIGMAS = 3;
const MOST_NOISE_SIGMAS = 5;

/** How many times higher `other` stands than an evenly spread sidelobe of `head`: about 1 / the share of the band. */
function concentrationAt(grid: DmTimeGrid, head: Detection, other: Detection): number {
  const sweep = Math.abs(extraSweep(grid, head, other));
  return ((other.snr / head.snr) * sweep) / Math.sqrt(head.width * other.width);
}

/** The highest that `members` show beyond doubt, and at least that of a flat spectrum. */
function concentrationOf(grid: DmTimeGrid, head: Detection, members: readonly Detection[]): number {
  const seen = members.reduce((highest, member) => {
    if (Math.abs(extraSweep(grid, head, member)) < RESOLVED_SWEEP_WIDTHS * head.width) return highest;
    return Math.max(highest, concentrationAt(grid, head, member) * (1 - USUAL_NOISE_SIGMAS / member.snr));
  }, grid.crowding);
  return seen > UNEVEN_CONCENTRATION * grid.crowding ? UNEVEN_MARGIN * seen : seen;
}

/**
 * Returns a function that gives, for one of `heads`, the later ones in the list that lie in its sidelobe, or in as much
 * of a scattering tail as could show. It is `gapOf` over flat arrays, since heavy RFI gives millions of pairs.
 */
function overlapFinder(grid: DmTimeGrid, heads: readonly Detection[]): (rank: number) => number[] {
  const starts = Float64Array.from(heads, ({ start }) => start);
  const ends = Float64Array.from(heads, ({ start, width }) => start + width);
  const sweeps = Float64Array.from(heads, ({ trial }) => grid.sweepPerDm * grid.dms[trial]);
  return (rank) => {
    const tail = heads[rank].width * Math.log(2 * heads[rank].snr);
    const [from, to, ownSweep] = [starts[rank] - tail, ends[rank] + tail, sweeps[rank]];
    const overlapping: number[] = [];
    for (let other = rank + 1; other < starts.length; other++) {
      const sweep = sweeps[other] - ownSweep;
      const isBefore = ends[other] < from && ends[other] + sweep < from;
      const isAfter = starts[other] > to && starts[other] + sweep > to;
      if (!isBefore && !isAfter) overlapping.push(other);
    }
    return overlapping;
  };
}

/** The most that the burst `head` can add to the S/N of `other`. Outside its sidelobe only a scattering tail is left. */
function sidelobeSnr(grid: DmTimeGrid, head: Detection, concentration: number, other: Detection): number {
  const sweep = extraSweep(grid, head, other);
  const gap = gapOf(other.start - head.start, head.width, other.width, sweep);
  const spread = Math.abs(sweep) / concentration;
  const share =
    Math.min(1, other.width / spread + STRAY_CHANNELS / grid.channels) * Math.exp(-gap / head.width);
  return FLUENCE_MARGIN * head.snr * share * Math.sqrt(head.width / other.width);
}

/** A sidelobe too faint to matter explains nothing, or it would take any noise that it crosses. */
function isExplained({ snr }: Detection, sidelobe: number): boolean {
  return snr <= sidelobe + Math.min(1.5 * sidelobe, MOST_NOISE_SIGMAS);
}

// A signal in a few channels is as strong at any DM, so its detections lie on a straight line in DM and time: their
// sweeps all meet in one channel. A place in the band is 0 at the highest channel and 1 at the lowest.

/** A copy is a detection much like the head, at a DM where only a signal in under 1 / this of the band gives one. */
const COPY_CONCENTRATION = 12;
const COPY_SNR_SHARE = 0.5;
const COPY_WIDTH_RATIO = 3;
/** A line has copies in this many steps, each `STEP_WIDTHS` of extra sweep long. */
const LINE_STEPS = 4;
const STEP_WIDTHS = 4;

/** The place in the band of the narrow-band signal that most copies of `head` among `others` point to, if any. */
function narrowbandPlace(
  grid: DmTimeGrid,
  head: Detection,
  others: readonly Detection[],
): number | undefined {
  const copies = others.filter((other) => isCopy(grid, head, other));
  if (copies.length < LINE_STEPS) return undefined;
  const places = Float64Array.from(copies, (copy) => placeOf(grid, head, copy)).sort();
  const place = places[places.length >> 1];
  const line = copies.filter((copy) => crossesAt(grid, head, place, copy));
  const steps = new Set(
    line.map((copy) => Math.floor(extraSweep(grid, head, copy) / (STEP_WIDTHS * head.width))),
  );
  return 2 * line.length >= copies.length && steps.size >= LINE_STEPS ? place : undefined;
}

function crossesAt(grid: DmTimeGrid, head: Detection, place: number, other: Detection): boolean {
  const expected = centreOf(head) - place * extraSweep(grid, head, other);
  return Math.abs(centreOf(other) - expected) <= head.width + other.width;
}

function isCopy(grid: DmTimeGrid, head: Detection, other: Detection): boolean {
  return (
    other.snr >= COPY_SNR_SHARE * head.snr &&
    Math.max(other.width / head.width, head.width / other.width) <= COPY_WIDTH_RATIO &&
    concentrationAt(grid, head, other) >= COPY_CONCENTRATION * grid.crowding
  );
}

function placeOf(grid: DmTimeGrid, head: Detection, copy: Detection): number {
  return (centreOf(head) - centreOf(copy)) / extraSweep(grid, head, copy);
}
