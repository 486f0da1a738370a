import type { Reason } from './candidate.js';
import type { ClusteredSpan } from './cluster/clusterer.js';
import type { LabelledCluster } from './cluster/sidelobes.js';
import { centreOf, type DmTimeGrid } from './detection.js';
import type { Measurement } from './measure/pulse.js';
import { headsToMeasure, type Measurements } from './measure/queue.js';

/** A cluster with the values that are listed for it. Samples count from the first one read. */
export interface Burst extends Measurement {
  readonly trial: number;
  readonly members: number;
  /** Of all its detections. */
  readonly firstSample: number;
  readonly endSample: number;
}

/** Pulses of more different widths than this are two, even at the same DM and time. */
const SAME_WIDTH_RATIO = 3;

/**
 * Measuring moves a burst in time, and may move two clusters onto one burst. So bursts wait here until no later span
 * can overtake them, and leave in order of time, once each.
 */
export class BurstSorter {
  private held: Burst[] = [];

  constructor(private readonly grid: DmTimeGrid) {}

  /** Call `release` with its number first, so that the result does not depend on how the data were cut into blocks. */
  add(span: ClusteredSpan, measurements: Pick<Measurements, 'get'>): void {
    const measured = new Set(headsToMeasure(span));
    const added = span.clusters
      .map((cluster) =>
        this.burstOf(cluster, measured.has(cluster.head) ? measurements.get(cluster.head) : undefined),
      )
      .filter(({ isSpurious }) => !isSpurious);
    const isMeasured = (burst: Burst): boolean => burst.reason !== UNMEASURED;
    const all = [...this.held, ...added];
    const distinct: Burst[] = [];
    for (const burst of all.filter(isMeasured).sort((a, b) => b.snr - a.snr)) {
      const twin = distinct.findIndex((stronger) => this.isSame(stronger, burst));
      if (twin < 0) distinct.push(burst);
      else distinct[twin] = joined(distinct[twin], burst);
    }
    this.held = [...distinct, ...all.filter((burst) => !isMeasured(burst))].sort(
      (a, b) => centreOf(a) - centreOf(b) || a.trial - b.trial || b.snr - a.snr,
    );
  }

  /** Those that are final once no span before this one is still to come. */
  release(span: number): Burst[] {
    const limit = span * this.grid.spanSamples - this.grid.shiftSamples;
    const firstHeld = this.held.findIndex((burst) => centreOf(burst) >= limit);
    return this.held.splice(0, firstHeld < 0 ? this.held.length : firstHeld);
  }

  private burstOf({ head, members, verdict }: LabelledCluster, measurement: Measurement | undefined): Burst {
    const { lowMhz, highMhz } = this.grid.bands[head.band];
    const { trial, start, width, snr } = head;
    const detected = { dm: this.grid.dms[trial], start, width, snr, lowMhz, highMhz };
    // Both are the best of many tries, and the cleaned data of the detection may be the quieter.
    const values = measurement
      ? { ...measurement, snr: Math.max(snr, measurement.snr) }
      : { ...detected, verdict, reason: UNMEASURED };
    return {
      ...values,
      trial,
      members: members.length,
      firstSample: members.reduce((first, member) => Math.min(first, member.start), values.start),
      endSample: members.reduce(
        (end, member) => Math.max(end, member.start + member.width),
        values.start + values.width,
      ),
    };
  }

  /** Whether they coincide all through the channels that they share. RFI hides no burst. */
  private isSame(stronger: Burst, weaker: Burst): boolean {
    const shared = [Math.max(stronger.lowMhz, weaker.lowMhz), Math.min(stronger.highMhz, weaker.highMhz)];
    const widths = [stronger.width, weaker.width];
    return (
      shared[0] <= shared[1] &&
      Math.max(...widths) <= SAME_WIDTH_RATIO * Math.min(...widths) &&
      (stronger.verdict === 'astrophysical' || weaker.verdict !== 'astrophysical') &&
      shared.every(
        (mhz) =>
          Math.abs(this.arrivalAt(stronger, mhz) - this.arrivalAt(weaker, mhz)) <=
          Math.max(...widths) / 2 + 1,
      )
    );
  }

  private arrivalAt(burst: Burst, mhz: number): number {
    const { sweepPerDm, bands } = this.grid;
    const { lowMhz, highMhz, top, bottom } = bands[0];
    const share = (mhz ** -2 - highMhz ** -2) / (lowMhz ** -2 - highMhz ** -2) || 0;
    return centreOf(burst) + burst.dm * sweepPerDm * (top + (bottom - top) * share);
  }
}

const UNMEASURED: Reason = 'unmeasured';

function joined(stronger: Burst, weaker: Burst): Burst {
  return {
    ...stronger,
    members: stronger.members + weaker.members,
    firstSample: Math.min(stronger.firstSample, weaker.firstSample),
    endSample: Math.max(stronger.endSample, weaker.endSample),
  };
}
