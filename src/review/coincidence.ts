import { largest } from '../numbers.js';
import { DEFAULT_DM_CONSTANT, sweepSecondsPerDm } from '../plan/dispersion.js';
import type { ListedCandidate } from './list-reader.js';

/** Matching the candidates of beams that were observed together. RFI reaches all beams, and a burst only a few. */

export interface BeamCandidate extends ListedCandidate {
  readonly beam: number;
  readonly snr: number;
  readonly widthSeconds: number;
  readonly mjd: number;
  /** On a clock that all beams share. */
  readonly seconds: number;
  readonly isRfi: boolean;
}

export interface BeamEvent {
  /** The strongest in each beam that saw it, strongest first. */
  readonly seen: readonly BeamCandidate[];
  readonly isMultibeam: boolean;
}

/** As in Heimdall's coincidencer. */
const TIME_WIDTHS = 3;
const WIDTH_RATIO = 16;
/** Errors of DM that count as the same: of its own, as a share, and in pc/cm³. */
const DM_SIGMAS = 5;
const DM_SHARE = 0.05;
const DM_FLOOR = 3;
/** A beam with less than this share of the best S/N may see a bright burst in a sidelobe, and is not held against it. */
const SIDELOBE_SHARE = 0.1;

/** In order of time. Each candidate, strongest first, takes those of other beams that match it. */
export function findEvents(candidates: readonly BeamCandidate[], maxBeams: number): BeamEvent[] {
  const sweepPerDm = sweepOf(candidates);
  const byTime = candidates.toSorted((a, b) => a.seconds - b.seconds);
  const longestSweep = sweepPerDm * largest(byTime.map(({ dm }) => dm));
  const isTaken = new Uint8Array(byTime.length);
  const events: BeamEvent[] = [];
  for (const at of [...byTime.keys()].sort((a, b) => byTime[b].snr - byTime[a].snr)) {
    if (isTaken[at]) continue;
    isTaken[at] = 1;
    const head = byTime[at];
    const reach = TIME_WIDTHS * WIDTH_RATIO * head.widthSeconds + longestSweep;
    const best = new Map<number, number>();
    for (const step of [-1, 1]) {
      for (let other = at + step; Math.abs(byTime[other]?.seconds - head.seconds) <= reach; other += step) {
        const { beam, snr } = byTime[other];
        if (isTaken[other] || beam === head.beam || !areOneEvent(head, byTime[other], sweepPerDm)) continue;
        if (snr > (byTime[best.get(beam) ?? -1]?.snr ?? 0)) best.set(beam, other);
      }
    }
    for (const other of best.values()) isTaken[other] = 1;
    const seen = [head, ...[...best.values()].map((other) => byTime[other]).sort((a, b) => b.snr - a.snr)];
    events.push({
      seen,
      isMultibeam: seen.filter(({ snr }) => snr >= SIDELOBE_SHARE * head.snr).length > maxBeams,
    });
  }
  return events.sort((a, b) => a.seen[0].seconds - b.seen[0].seconds);
}

/** Across the channels in which any candidate was seen; 0 for lists that do not say. */
function sweepOf(candidates: readonly BeamCandidate[]): number {
  const edgesMhz = Float64Array.from(
    candidates.flatMap(({ lowMhz, highMhz }) => (lowMhz && highMhz ? [lowMhz, highMhz] : [])),
  );
  return sweepSecondsPerDm(edgesMhz, DEFAULT_DM_CONSTANT);
}

/** The DMs must agree too, unless both are RFI, whose DMs mean little. So a burst survives a spark at its own time. */
function areOneEvent(a: BeamCandidate, b: BeamCandidate, sweepPerDm: number): boolean {
  const [narrower, wider] = [
    Math.min(a.widthSeconds, b.widthSeconds),
    Math.max(a.widthSeconds, b.widthSeconds),
  ];
  const dmApart = Math.abs(a.dm - b.dm);
  const dmTolerance = Math.max(
    DM_FLOOR + DM_SHARE * Math.max(a.dm, b.dm),
    DM_SIGMAS * Math.hypot(a.dmError ?? 0, b.dmError ?? 0),
    sweepPerDm && (2 * narrower) / sweepPerDm,
  );
  if (wider > WIDTH_RATIO * narrower || (dmApart > dmTolerance && !(a.isRfi && b.isRfi))) return false;
  // The sweeps come closest in the highest or the lowest channel, unless they cross between.
  const atTop = a.seconds - b.seconds;
  const atBottom = atTop + (a.dm - b.dm) * sweepPerDm;
  return atTop * atBottom <= 0 || Math.min(Math.abs(atTop), Math.abs(atBottom)) <= TIME_WIDTHS * wider;
}
