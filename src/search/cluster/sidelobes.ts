import type { Verdict } from '../candidate.js';
import { centreOf, type Detection, type DmTimeGrid, extentOf, extraSweep, gapOf } from '../detection.js';
import { possibleBursts, type Sidelobe } from './hidden.js';
import { concentrationAt, crossesAt, narrowbandPlace } from './narrowband.js';
import type { Cluster } from './watershed.js';

/**
 * The second step of clustering. A trial at the wrong DM sees a burst's fluence spread over the extra sweep (the bow
 * tie of a DM–time plot), and noise breaks these sidelobes into local maxima of their own, which are joined here. So are
 * the maxima that one burst has in several bands.
 */

/** Its members are those in the band of its head. */
export interface LabelledCluster extends Cluster {
  readonly verdict: Verdict;
  /** Local maxima that it took, and that may yet be bursts of their own. */
  readonly hidden: readonly Cluster[];
}

/** Below that of any known pulsar. */
const LOWEST_COSMIC_DM = 2;
/** An undispersed spike that a trial has smeared is about as wide as that trial's sweep. */
const UNDISPERSED_SWEEP_WIDTHS = 1.5;
/** One that outlasts the widest boxcar is as strong in every trial whose sweep is shorter, so its head may be in any. */
const UNDISPERSED_SNR_SHARE = 0.95;

interface Maximum extends Cluster {
  /** Where in the band it lies, if it is in a few channels only. */
  readonly place: number | undefined;
  isTaken: boolean;
  /** Two sidelobes can add up. Adding more would let a train of pulses explain any burst that crosses it. */
  earlierSnr: number;
}

/** A burst as one band sees it, which bounds its sidelobes in that band's channels. */
interface Component {
  readonly head: Detection;
  readonly place: number | undefined;
  concentration: number;
}

/** Besides the burst's own, a band may have a bright scintle, or RFI that the burst has taken. */
const COMPONENTS_IN_BAND = 3;

/** Each local maximum that is left, strongest first, takes its like in other bands, and those that its sidelobes explain. */
export function joinSidelobes(grid: DmTimeGrid, maxima: readonly Cluster[]): LabelledCluster[] {
  const bursts: LabelledCluster[] = [];
  const ranked = maxima.map(
    ({ head, members }): Maximum => ({
      head,
      members,
      place: narrowbandPlace(grid, head, members),
      isTaken: false,
      earlierSnr: 0,
    }),
  );
  const overlapsOf = overlapFinder(
    grid,
    maxima.map(({ head }) => head),
  );
  for (const [rank, strongest] of ranked.entries()) {
    if (strongest.isTaken) continue;
    const { head } = strongest;
    const overlapping = overlapsOf(rank)
      .map((other) => ranked[other])
      .filter((other) => !other.isTaken);
    const place = narrowbandPlace(
      grid,
      head,
      strongest.members.concat(overlapping.map((other) => other.head)),
    );
    const verdict = place === undefined ? verdictByDm(grid, strongest) : 'rfi-narrowband';
    // RFI gets the lowest sidelobes, so that it does not absorb a burst whose sweep crosses it.
    const isCosmic = verdict === 'astrophysical';
    const inBands = counterparts(grid, strongest, overlapping);
    const componentOf = (one: Maximum): Component => ({
      head: one.head,
      place: one === strongest ? place : one.place,
      concentration: concentrationOf(grid, one.head, isCosmic ? one.members : []),
    });
    // A wide band would spread the fluence of a narrow one over channels that have none.
    const components = inBands
      .filter((one) => one === strongest || isNarrowest(grid, one.head))
      .map(componentOf);
    const members = [...strongest.members];
    const sidelobes: Sidelobe[] = [];
    for (const other of overlapping) {
      const sidelobe = components.reduce(
        (most, one) => Math.max(most, sidelobeSnr(grid, one, other.head)),
        0,
      );
      const isCounterpart = inBands.includes(other);
      other.isTaken =
        isCounterpart ||
        (other.place !== undefined && sidelobe > 0) ||
        isExplained(other.head, sidelobe + other.earlierSnr) ||
        components.some(
          (one) =>
            one.place !== undefined &&
            one.head.snr >= other.head.snr &&
            crossesAt(grid, one.head, one.place, other.head),
        );
      other.earlierSnr = Math.max(other.earlierSnr, sidelobe);
      if (!other.isTaken) continue;
      if (other.head.band === head.band) for (const member of other.members) members.push(member);
      const bound = isCounterpart ? counterpartBound(grid, head, other.head) : other.earlierSnr;
      sidelobes.push({ head: other.head, members: other.members, bound });
      if (isCounterpart) continue;
      const inBand = components.filter((one) => one.head.band === other.head.band);
      if (isCosmic && inBand[0]) {
        inBand[0].concentration = Math.max(
          inBand[0].concentration,
          concentrationOf(grid, inBand[0].head, other.members),
        );
      }
      if (other.head.band > 0 && isNarrowest(grid, other.head) && inBand.length < COMPONENTS_IN_BAND)
        components.push(componentOf(other));
    }
    bursts.push({ head, members, verdict, hidden: possibleBursts(grid, head, sidelobes) });
  }
  return bursts;
}

function verdictByDm(grid: DmTimeGrid, { head, members }: Cluster): Verdict {
  const dmOf = ({ trial }: Detection): number => Math.abs(grid.dms[trial]);
  const isLow =
    dmOf(head) * grid.sweepPerDm * extentOf(grid, head) <= UNDISPERSED_SWEEP_WIDTHS * head.width ||
    members.some((one) => dmOf(one) < LOWEST_COSMIC_DM && one.snr >= UNDISPERSED_SNR_SHARE * head.snr);
  return isLow ? 'rfi-low-dm' : 'astrophysical';
}

function channelsOf({ bands }: DmTimeGrid, band: number): number {
  return bands[band].end - bands[band].first;
}

/** Parts of one size differ a little, since their edges are rounded. */
function isNarrowest(grid: DmTimeGrid, { band }: Detection): boolean {
  return channelsOf(grid, band) <= 1.3 * channelsOf(grid, grid.bands.length - 1);
}

/** Two bands see the same pulse if its widths, and its sweeps across the narrower band, differ by no more than this. */
const SAME_WIDTH_RATIO = 4;
const SAME_SWEEP_WIDTHS = 4;
/** A band tells a pulse's sweep across it to about this many widths, and that error grows outside it. */
const SWEEP_ERROR_WIDTHS = 2;

/** `strongest`, and of each other band the first of `others` that is the same pulse as one found before. */
function counterparts(grid: DmTimeGrid, strongest: Maximum, others: readonly Maximum[]): Maximum[] {
  const found = [strongest];
  for (const { head } of found) {
    for (const other of others) {
      if (isSamePulse(grid, head, other.head) && found.every((one) => one.head.band !== other.head.band)) {
        found.push(other);
      }
    }
  }
  return found;
}

/** A chain of counterparts can end at another pulse, so one whose own band tells it from the head's DM is unexplained. */
function counterpartBound(grid: DmTimeGrid, head: Detection, other: Detection): number {
  const sweep = Math.abs(extraSweep(grid, head, other)) * extentOf(grid, other);
  return sweep > SAME_SWEEP_WIDTHS * other.width ? 0 : Infinity;
}

export function isSamePulse(grid: DmTimeGrid, a: Detection, b: Detection): boolean {
  const [narrower, wider] = [Math.min(a.width, b.width), Math.max(a.width, b.width)];
  const sweep = extraSweep(grid, a, b);
  const extent = Math.min(extentOf(grid, a), extentOf(grid, b));
  if (wider > SAME_WIDTH_RATIO * narrower || Math.abs(sweep) * extent > SAME_SWEEP_WIDTHS * wider)
    return false;
  const [ofA, ofB] = [grid.bands[a.band], grid.bands[b.band]];
  const [top, bottom] = [Math.max(ofA.top, ofB.top), Math.min(ofA.bottom, ofB.bottom)];
  if (top <= bottom) {
    return gapOf(b.start - a.start + sweep * top, a.width, b.width, sweep * (bottom - top)) <= narrower / 2;
  }
  // The bands share no channel, so the sweep through the middles of both must fit each.
  const [middleA, middleB] = [ofA, ofB].map((band) => (band.top + band.bottom) / 2);
  const fits = (one: Detection, othersMiddle: number): boolean =>
    Math.abs((centreOf(b) - centreOf(a) + sweep * othersMiddle) / (middleB - middleA)) *
      extentOf(grid, one) <=
    SWEEP_ERROR_WIDTHS * one.width;
  return fits(a, middleB) && fits(b, middleA);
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

/** The highest that `members` of the head's band show beyond doubt, and at least that of a flat spectrum. */
function concentrationOf(grid: DmTimeGrid, head: Detection, members: readonly Detection[]): number {
  const { density } = grid.bands[head.band];
  const resolvedSweep = (RESOLVED_SWEEP_WIDTHS * head.width) / extentOf(grid, head);
  const seen = members.reduce((highest, member) => {
    if (Math.abs(extraSweep(grid, head, member)) < resolvedSweep) return highest;
    return Math.max(highest, concentrationAt(grid, head, member) * (1 - USUAL_NOISE_SIGMAS / member.snr));
  }, density);
  return seen > UNEVEN_CONCENTRATION * density ? UNEVEN_MARGIN * seen : seen;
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
    const { width, snr, band } = heads[rank];
    const error =
      band === 0 ? 0 : Math.min((SWEEP_ERROR_WIDTHS * width) / extentOf(grid, heads[rank]), grid.spanSamples);
    // Scattering widens the pulse in the lowest part of the band.
    const tail = SAME_WIDTH_RATIO * width * Math.log(2 * snr) + error;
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

/** The most that a component can add to the S/N of `other`. Outside its sidelobe only a scattering tail is left. */
function sidelobeSnr(grid: DmTimeGrid, { head, concentration }: Component, other: Detection): number {
  const top = Math.max(grid.bands[head.band].top, grid.bands[other.band].top);
  const bottom = Math.min(grid.bands[head.band].bottom, grid.bands[other.band].bottom);
  const sweep = extraSweep(grid, head, other);
  const gap = gapOf(other.start - head.start + sweep * top, head.width, other.width, sweep * (bottom - top));
  if (top > bottom || gap > head.width * Math.log(2 * head.snr)) return 0;
  const channels = channelsOf(grid, head.band);
  const spread = Math.abs(sweep) / concentration;
  const share = Math.min(1, other.width / spread + STRAY_CHANNELS / channels) * Math.exp(-gap / head.width);
  const noiseRatio = Math.sqrt((head.width * channels) / (other.width * channelsOf(grid, other.band)));
  return FLUENCE_MARGIN * head.snr * share * noiseRatio;
}

/** A sidelobe too faint to matter explains nothing, or it would take any noise that it crosses. */
function isExplained({ snr }: Detection, sidelobe: number): boolean {
  return snr <= sidelobe + Math.min(1.5 * sidelobe, MOST_NOISE_SIGMAS);
}
