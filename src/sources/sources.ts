import { finiteMedian, smallest } from '../numbers.js';
import type { Candidate, Verdict } from '../search/candidate.js';
import {
  countOf,
  type DmGroup,
  groupByDm,
  groupOf,
  haveLikeWidths,
  isRfi,
  isTailOf,
  type Pulse,
} from './dm-groups.js';
import { binomialLogOdds, findPeriod, MIN_PULSES, type Period } from './period.js';
import type { Kept } from './sample.js';

/** Candidates that share a DM, and a period if they have one: a pulsar, an RRAT, a lone burst, or RFI. */
export interface Source {
  /** From 1: the astrophysical ones first, each kind by its best S/N. */
  readonly number: number;
  readonly dm: number;
  /** One standard deviation. */
  readonly dmError: number;
  readonly pulses: number;
  /** Topocentric. Absent unless it is significant. */
  readonly periodSeconds?: number;
  readonly periodErrorSeconds?: number;
  /** It can be `astrophysical` where no single pulse is. */
  readonly verdict: Verdict;
  /** The pulse of highest S/N. */
  readonly best: Candidate;
}

export interface SourceWithMembers extends Source {
  /** Those of its pulses that were kept, strongest first. */
  readonly members: readonly Candidate[];
}

export const withoutMembers = ({ members, ...source }: SourceWithMembers): Source => source;

/** What grouping needs to know of the search. */
export interface SearchedDms {
  /** [trial] ascending. */
  readonly dms: readonly number[];
  /** The delay across the whole band. */
  readonly sweepSecondsPerDm: number;
  /** The centres of its outermost channels. */
  readonly lowMhz: number;
  readonly highMhz: number;
}

interface Group extends DmGroup {
  readonly verdict: Verdict;
  readonly period?: Period;
}

/** A pulse's DM scatters by this many widths of sweep over its S/N, and by this many for its structure. */
const NOISE_WIDTHS = 2.5;
const STRUCTURE_WIDTHS = 0.05;
/** Below that of any known pulsar. */
const LOWEST_COSMIC_DM = 2;
/** A pulse labelled `rfi-low-dm` whose sweep is more widths than this was not labelled so for lack of sweep. */
const INCONCLUSIVE_SWEEP_WIDTHS = 4;
/** The DM of a pulse that is RFI for one of these reasons is no evidence. */
const UNTRUSTED: readonly Candidate['reason'][] = [
  'unconfirmed',
  'beside-flags',
  'few-channels',
  'beyond-range',
  'linear-sweep',
];
const MAX_PERIODS_PER_GROUP = 4;
/** Shared between the groups, which bounds the time that a crowded search takes. */
const TURNS_TO_TRY = 40_000;
const MIN_TURNS = 200;

/** `kept` are strongest first. Each of them ends up in exactly one source. */
export function findSources(kept: readonly Kept[], searched: SearchedDms): SourceWithMembers[] {
  const pulses = kept.map((entry) => pulseOf(entry, searched));
  const free = new Set(pulses.filter(mayBeDispersed));
  const groups = groupByDm([...free]);
  const found = periodicGroups(groups, free, searched);
  const periodic = [...found];
  for (const group of groups) {
    // Beside a pulsar, what looks like RFI and is out of phase is RFI.
    const isBesidePulsar = periodic.some((other) => isTailOf(group, other));
    const left = group.pulses.filter((pulse) => free.has(pulse) && !(isBesidePulsar && isRfi(pulse)));
    if (left.length === 0) continue;
    const isAstrophysical =
      isMostlyAstrophysical(left) || provesDm(withRfiBelow(left, free), searched, false);
    const parts = isAstrophysical ? [groupOf(left)] : groupByDm(left.filter((pulse) => !isRfi(pulse)));
    for (const part of parts) join(found, { ...part, verdict: 'astrophysical' });
  }
  const taken = new Set(found.flatMap((group) => group.pulses));
  found.push(
    ...rfiGroups(
      pulses.filter((pulse) => !taken.has(pulse)),
      searched,
    ),
  );
  const rank = ({ verdict }: Group): number => Number(verdict !== 'astrophysical');
  return found
    .sort((a, b) => rank(a) - rank(b) || b.pulses[0].candidate.snr - a.pulses[0].candidate.snr)
    .map(sourceOf);
}

function pulseOf(entry: Kept, searched: SearchedDms): Pulse {
  const { snr, widthSeconds, trial, dmError, lowMhz, highMhz } = entry.candidate;
  const { dms, sweepSecondsPerDm: whole } = searched;
  const delayAt = (mhz: number): number =>
    (whole * (mhz ** -2 - searched.highMhz ** -2)) / (searched.lowMhz ** -2 - searched.highMhz ** -2) || 0;
  const [top, bottom] = lowMhz && highMhz ? [delayAt(highMhz), delayAt(lowMhz)] : [0, whole];
  const widthDm = widthSeconds / (bottom - top);
  // A DM that was not fitted is that of a trial.
  const step =
    dmError === undefined ? (dms[trial + 1] ?? dms[trial]) - (dms[trial - 1] ?? dms[trial]) || 0 : 0;
  const noise = Math.max((NOISE_WIDTHS * widthDm) / snr, dmError ?? 0);
  // A single channel has no sweep.
  const sigma = Math.min(1e6, Math.hypot(noise, STRUCTURE_WIDTHS * widthDm, step / 6));
  return { ...entry, sigma, sweepSecondsPerDm: bottom - top, middleSecondsPerDm: (top + bottom) / 2 };
}

function mayBeDispersed({ candidate, sigma, sweepSecondsPerDm }: Pulse): boolean {
  const { verdict, dm, widthSeconds } = candidate;
  if (verdict !== 'rfi-low-dm') return verdict === 'astrophysical';
  return dm * sweepSecondsPerDm <= INCONCLUSIVE_SWEEP_WIDTHS * widthSeconds || dm < 5 * sigma;
}

/** Takes the pulses that keep a period out of `free`. A period may claim pulses from the groups around its own. */
function periodicGroups(groups: readonly DmGroup[], free: Set<Pulse>, searched: SearchedDms): Group[] {
  const large = groups.filter(({ pulses }) => pulses.length >= MIN_PULSES);
  const maxTurns = Math.max(MIN_TURNS, TURNS_TO_TRY / large.length);
  const found: Group[] = [];
  for (const { dm, pulses } of large) {
    const widthSeconds = finiteMedian(pulses.map(({ candidate }) => candidate.widthSeconds));
    // An error in DM shifts the time at the top of the band, but not that in the middle of its own sweep.
    const timeOf = ({ candidate, middleSecondsPerDm }: Pulse) =>
      candidate.timeSeconds + (candidate.dm - dm) * middleSecondsPerDm;
    // A pulse that is cut off or blended has a DM further out than its S/N allows, and is as wide as the extra sweep.
    const isNear = ({ candidate, sigma, sweepSecondsPerDm }: Pulse) =>
      Math.abs(candidate.dm - dm) < Math.max(5 * sigma, (2 * candidate.widthSeconds) / sweepSecondsPerDm);
    const inGroup = new Set(pulses);
    for (let round = 0; round < MAX_PERIODS_PER_GROUP; round++) {
      const own = pulses
        .filter((pulse) => free.has(pulse))
        .map(timeOf)
        .sort((a, b) => a - b);
      let near: Pulse[] = [];
      const period = findPeriod(own, widthSeconds, maxTurns, () => {
        near = [...free].filter((pulse) => inGroup.has(pulse) || isNear(pulse));
        return near.sort((a, b) => timeOf(a) - timeOf(b)).map(timeOf);
      });
      if (!period) break;
      const members = period.members.map((index) => near[index]);
      for (const pulse of members) free.delete(pulse);
      const isAstrophysical = isMostlyAstrophysical(members) || provesDm(members, searched, true);
      join(found, { ...groupOf(members), period, verdict: isAstrophysical ? 'astrophysical' : 'rfi-low-dm' });
    }
  }
  return found;
}

function isMostlyAstrophysical(pulses: readonly Pulse[]): boolean {
  return 2 * countOf(pulses.filter(isRfi)) < countOf(pulses);
}

/** Chosen by their DMs, the highest of many sparks would seem to prove a DM. They are judged with the rest. */
function withRfiBelow(pulses: readonly Pulse[], free: ReadonlySet<Pulse>): readonly Pulse[] {
  if (pulses.length < MIN_PULSES) return pulses;
  const lowestDm = smallest(pulses.map(({ candidate }) => candidate.dm));
  const widthSeconds = finiteMedian(pulses.map(({ candidate }) => candidate.widthSeconds));
  const below = [...free].filter(
    (pulse) =>
      isRfi(pulse) &&
      pulse.candidate.dm < lowestDm &&
      haveLikeWidths(pulse.candidate.widthSeconds, widthSeconds),
  );
  return [...pulses, ...below];
}

/**
 * Sign tests. An undispersed pulse is measured above the lowest trial at most half of the time, whatever its errors,
 * and seldom by three of them. A period shows that the pulses have one origin, so less evidence is then enough.
 */
function provesDm(pulses: readonly Pulse[], { dms }: SearchedDms, isPeriodic: boolean): boolean {
  const logOdds = (sigmas: number, chance: number): number => {
    const above = pulses.filter(
      ({ candidate: { dm, reason }, sigma }) =>
        !UNTRUSTED.includes(reason) && dm > Math.max(LOWEST_COSMIC_DM, dms[0] + sigmas * sigma),
    );
    return 2 * above.length > pulses.length ? binomialLogOdds(above.length, pulses.length, chance) : 0;
  };
  return Math.max(logOdds(0.5, 0.5), logOdds(3, 0.15)) > Math.log(isPeriodic ? 1e3 : 1e5);
}

/** Adds `group` to `found`, or to one of those that it is a part of: its tail in DM, or another pulse component. */
function join(found: Group[], group: Group): void {
  const at = found.findIndex(
    (other) =>
      (group.period ? isHarmonic(group.period, other.period) : other.verdict === group.verdict) &&
      isTailOf(group, other),
  );
  if (at < 0) found.push(group);
  else found[at] = { ...found[at], ...groupOf([...found[at].pulses, ...group.pulses]) };
}

function isHarmonic(period: Period, fundamental: Period | undefined): boolean {
  if (!fundamental) return false;
  const multiple = Math.max(1, Math.round(period.seconds / fundamental.seconds));
  const tolerance =
    3e-4 * period.seconds + 4 * Math.hypot(period.errorSeconds, multiple * fundamental.errorSeconds);
  return Math.abs(period.seconds - multiple * fundamental.seconds) < tolerance;
}

/** RFI is one source for each verdict. Wide pulses that might yet be dispersed stay apart, to be looked at. */
function rfiGroups(pulses: readonly Pulse[], searched: SearchedDms): Group[] {
  const isDoubtful = (pulse: Pulse) =>
    mayBeDispersed(pulse) &&
    pulse.candidate.dm > Math.max(LOWEST_COSMIC_DM, searched.dms[0] + 5 * pulse.sigma);
  const doubtful = groupByDm(pulses.filter(isDoubtful));
  const lumps = [...new Set(pulses.map(({ candidate }) => candidate.verdict))]
    .map((verdict) => pulses.filter((pulse) => pulse.candidate.verdict === verdict && !isDoubtful(pulse)))
    .filter((lump) => lump.length > 0);
  return [...doubtful, ...lumps.map(groupOf)].map((group) => ({
    ...group,
    verdict: group.pulses[0].candidate.verdict,
  }));
}

function sourceOf({ dm, pulses, period, verdict }: Group, index: number): SourceWithMembers {
  const weight = pulses.reduce((sum, { sigma }) => sum + 1 / sigma ** 2, 0);
  const scatter =
    finiteMedian(pulses.map(({ candidate, sigma }) => Math.abs(candidate.dm - dm) / sigma)) / 0.6745;
  const spread = finiteMedian(pulses.map(({ candidate }) => Math.abs(candidate.dm - dm)));
  return {
    number: index + 1,
    // Half of the DMs of undispersed pulses are clamped at 0, which lifts any mean.
    dm: verdict === 'rfi-low-dm' ? finiteMedian(pulses.map(({ candidate }) => candidate.dm)) : dm,
    // Narrow-band RFI has any DM.
    dmError: Math.max(Math.max(1, scatter) / Math.sqrt(weight), verdict === 'rfi-narrowband' ? spread : 0),
    pulses: countOf(pulses),
    periodSeconds: period?.seconds,
    periodErrorSeconds: period?.errorSeconds,
    verdict,
    best: pulses[0].candidate,
    members: pulses.map(({ candidate }) => candidate),
  };
}
