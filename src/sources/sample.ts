import type { Candidate } from '../search/candidate.js';

/** A candidate that was kept. `count` includes the weaker ones of like DM and verdict that were dropped for it. */
export interface Kept {
  readonly candidate: Candidate;
  count: number;
}

export const MAX_KEPT = 20_000;
/** What a full sample takes, with the garbage of thinning, grouping and reporting it. */
export const SAMPLE_MEMORY_BYTES = 24 * 2 ** 20;
/** Bins are this wide in ln(1 + DM), which makes at most 1400 of them. */
const BIN_WIDTH = 0.01;

/**
 * A stratified sample of a search's candidates, whose size is bounded. Each bin of DM and verdict keeps its strongest,
 * and only the fullest bins lose any, so neither a bright pulsar nor RFI crowds out a lone burst.
 */
export class CandidateSample {
  private entries: Kept[] = [];

  constructor(private readonly maxKept = MAX_KEPT) {}

  add(candidate: Candidate): void {
    if (this.entries.push({ candidate, count: 1 }) >= 1.25 * this.maxKept) this.thin();
  }

  /** Strongest first. */
  kept(): readonly Kept[] {
    this.thin();
    return this.entries;
  }

  private thin(): void {
    this.entries.sort(strongestFirst);
    if (this.entries.length <= this.maxKept) return;
    const byKey = new Map<string, Kept[]>();
    for (const entry of this.entries) {
      const { verdict, dm } = entry.candidate;
      const key = `${verdict} ${Math.floor(Math.log1p(Math.abs(dm)) / BIN_WIDTH)}`;
      if (!byKey.get(key)?.push(entry)) byKey.set(key, [entry]);
    }
    const bins = [...byKey.values()].sort((a, b) => a.length - b.length);
    let room = this.maxKept;
    for (const [index, bin] of bins.entries()) {
      const quota = Math.max(1, Math.floor(room / (bins.length - index)));
      const dropped = bin.splice(quota);
      room -= bin.length;
      const byDm = dropped.length > 0 ? bin.toSorted((a, b) => a.candidate.dm - b.candidate.dm) : [];
      for (const { candidate, count } of dropped) nearest(byDm, candidate.dm).count += count;
    }
    this.entries = bins.flat().sort(strongestFirst);
  }
}

function strongestFirst({ candidate: a }: Kept, { candidate: b }: Kept): number {
  return b.snr - a.snr || a.timeSeconds - b.timeSeconds || a.dm - b.dm;
}

function nearest(byDm: readonly Kept[], dm: number): Kept {
  let low = 0;
  for (let high = byDm.length - 1; low < high; ) {
    const middle = (low + high) >> 1;
    if (byDm[middle].candidate.dm + byDm[middle + 1].candidate.dm < 2 * dm) low = middle + 1;
    else high = middle;
  }
  return byDm[low];
}
