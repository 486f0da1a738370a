import { finiteMedian } from '../numbers.js';
import type { Reason } from './candidate.js';
import type { ClusteredSpan } from './cluster/clusterer.js';
import type { Cluster } from './cluster/watershed.js';
import { centreOf, type Detection, type DmTimeGrid } from './detection.js';
import { MOST_GROWTH, MOST_MOVE_WIDTHS } from './measure/fit.js';
import type { Measurement, Pulse } from './measure/pulse.js';
import { headsToMeasure, type Measurements } from './measure/queue.js';

/** A cluster with the values that are listed for it. Samples count from the first one read. */
export interface Burst extends Measurement {
  readonly trial: number;
  readonly members: number;
  /** Of all its detections. */
  readonly firstSample: number;
  readonly endSample: number;
  /** Another cluster took it for a sidelobe, and its own data showed otherwise. */
  readonly wasHidden?: boolean;
}

/** Pulses of more different widths than this are two, even at the same DM and time. */
const SAME_WIDTH_RATIO = 3;
/** A detection with more than this times the S/N that its data give in white noise owes that to RFI which it crosses. */
const MOST_DETECTED_RATIO = 1.5;
/** What a burst hid within this many of its widths, all through their channels, is one of its sub-bursts. */
const SUB_BURST_WIDTHS = 2;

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
    const measurementOf = ({ head }: Cluster): Measurement | undefined =>
      measured.has(head) ? measurements.get(head) : undefined;
    const added = span.clusters
      .map((cluster) => {
        const measurement = measurementOf(cluster);
        const { head, verdict } = cluster;
        const values = measurement
          ? { ...measurement, snr: listedSnr(head, measurement) }
          : { ...this.pulseOf(head), snr: head.snr, verdict, reason: UNMEASURED };
        return burstOf(cluster, values);
      })
      .filter(({ isSpurious }) => !isSpurious);
    for (const cluster of span.hidden) {
      const measurement = measurementOf(cluster);
      if (measurement && this.confirms(measurement, cluster.head))
        added.push({ ...burstOf(cluster, measurement), wasHidden: true });
    }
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

  private pulseOf({ trial, band, start, width }: Detection): Pulse {
    const { lowMhz, highMhz } = this.grid.bands[band];
    return { dm: this.grid.dms[trial], start, width, lowMhz, highMhz };
  }

  /** Whether the data show a burst where a sidelobe was detected. */
  private confirms(measurement: Measurement, detection: Detection): boolean {
    const { verdict, isSignificant = false, width, snr } = measurement;
    const detected = this.pulseOf(detection);
    return (
      verdict === 'astrophysical' &&
      isSignificant &&
      snr <= MOST_GROWTH * detection.snr &&
      width <= MOST_GROWTH * detection.width &&
      sharesChannels(measurement, detected) &&
      this.offsetOf(measurement, detected) <= MOST_MOVE_WIDTHS * Math.max(width, detection.width)
    );
  }

  /** Whether they coincide all through the channels that they share. RFI hides no burst. */
  private isSame(stronger: Burst, weaker: Burst): boolean {
    const [isFirstBurst, isSecondBurst] = [stronger, weaker].map(
      ({ verdict }) => verdict === 'astrophysical',
    );
    // RFI that a burst crosses can leave it measured once above those channels and once below.
    if (!(isFirstBurst && isSecondBurst) && (isSecondBurst || !sharesChannels(stronger, weaker)))
      return false;
    const [narrower, wider] = [stronger.width, weaker.width].sort((a, b) => a - b);
    const offset = this.offsetOf(stronger, weaker);
    if (isSecondBurst && (weaker.wasHidden || stronger.wasHidden))
      return offset <= SUB_BURST_WIDTHS * wider || this.medianOffsetOf(stronger, weaker) <= wider;
    return wider <= SAME_WIDTH_RATIO * narrower && offset <= wider / 2 + 1;
  }

  /** The longest time between two pulses in the channels of both, or else in those between them. */
  private offsetOf(a: Pulse, b: Pulse): number {
    const edges = [Math.max(a.lowMhz, b.lowMhz), Math.min(a.highMhz, b.highMhz)];
    return Math.max(...edges.map((mhz) => Math.abs(this.arrivalAt(a, mhz) - this.arrivalAt(b, mhz))));
  }

  /** Where the band has a gap, a sweep at the wrong DM can follow a burst through all channels on one side of it. */
  private medianOffsetOf(stronger: Pulse, weaker: Pulse): number {
    const holds = ({ lowMhz, highMhz }: Pulse, mhz: number): boolean => mhz >= lowMhz && mhz <= highMhz;
    const offsets = (this.grid.sampledMhz ?? [])
      .filter((mhz) => holds(weaker, mhz))
      .map((mhz) =>
        holds(stronger, mhz)
          ? Math.abs(this.arrivalAt(stronger, mhz) - this.arrivalAt(weaker, mhz))
          : Number.MAX_VALUE,
      );
    return finiteMedian(offsets);
  }

  private arrivalAt(pulse: Pulse, mhz: number): number {
    const { sweepPerDm, bands } = this.grid;
    const { lowMhz, highMhz, top, bottom } = bands[0];
    const share = (mhz ** -2 - highMhz ** -2) / (lowMhz ** -2 - highMhz ** -2) || 0;
    return centreOf(pulse) + pulse.dm * sweepPerDm * (top + (bottom - top) * share);
  }
}

const UNMEASURED: Reason = 'unmeasured';

function sharesChannels(a: Pulse, b: Pulse): boolean {
  return Math.max(a.lowMhz, b.lowMhz) <= Math.min(a.highMhz, b.highMhz);
}

/** Both are the best of many tries, and the cleaned data of the detection may be the quieter. */
function listedSnr(detection: Detection, { snr, whiteSnr = Infinity, isSignificant }: Measurement): number {
  const holdsRfi = isSignificant && detection.snr > MOST_DETECTED_RATIO * whiteSnr;
  return holdsRfi ? snr : Math.max(detection.snr, snr);
}

function burstOf({ head, members }: Cluster, values: Measurement): Burst {
  return {
    ...values,
    trial: head.trial,
    members: members.length,
    firstSample: members.reduce((first, member) => Math.min(first, member.start), values.start),
    endSample: members.reduce(
      (end, member) => Math.max(end, member.start + member.width),
      values.start + values.width,
    ),
  };
}

function joined(stronger: Burst, weaker: Burst): Burst {
  // What a burst hid is among its members already.
  if (weaker.wasHidden) return stronger;
  return {
    ...stronger,
    members: weaker.members + (stronger.wasHidden ? 0 : stronger.members),
    wasHidden: false,
    firstSample: Math.min(stronger.firstSample, weaker.firstSample),
    endSample: Math.max(stronger.endSample, weaker.endSample),
  };
}
