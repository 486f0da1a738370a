// Lost voltages add no power, which would leave a dip at DM 0. Each is made up for by the mean power of its thread.
import type { Flag } from '../../spectra.js';
import { type Channelisation, samplesPerPoint, smearingOf } from './channelisation.js';
import type { ChanneliserTask } from './channeliser.js';
import { LANES, paddedChannels } from './tables.js';
import { appendRange, type SampleRange } from './voltages.js';

/** Long enough that the mean's own noise is no pulse in the widest boxcar, and short enough to follow the gain. */
const MEAN_SECONDS = 1;

/** What the channeliser must leave out of a thread that lacks `missing` samples; see `ChanneliserTask.omitted`. */
export function omittedFor(plan: Channelisation, missing: readonly SampleRange[]): SampleRange[] {
  const { channelsPerBand: perBand, leadPoints, taps } = plan;
  const perPoint = samplesPerPoint(plan.format);
  const omitted: SampleRange[] = [];
  for (const range of missing) {
    const [first, end] = [Math.floor(range.first / perPoint), Math.ceil(range.end / perPoint)];
    if (plan.coherent) appendRange(omitted, first, end);
    // A transform with a hole in it would spread a strong tone over the band.
    else
      appendRange(
        omitted,
        Math.floor((first + leadPoints) / perBand) - taps + 1,
        Math.ceil((end + leadPoints) / perBand),
      );
  }
  return omitted;
}

/** The running mean of the power that each input thread adds to a fine sample. It takes blocks in order of time. */
export class LostDataFiller {
  /** [input thread][channel] */
  private readonly sums: Float64Array[];
  /** [input thread] the fine samples in `sums`. */
  private readonly counts: Float64Array;
  private readonly threadsInUse: number[];
  /** [channel] see `smearingOf`. */
  private readonly smearing?: (readonly [number, number])[];

  constructor(private readonly plan: Channelisation) {
    const { format, frequenciesMhz, channelWidthMhz, coherent } = plan;
    this.sums = Array.from({ length: format.threads }, () => new Float64Array(frequenciesMhz.length));
    this.counts = new Float64Array(format.threads);
    this.threadsInUse = [...this.sums.keys()].filter((thread) =>
      plan.bandOfStream
        .subarray(thread * format.columns, (thread + 1) * format.columns)
        .some((band) => band >= 0),
    );
    this.smearing =
      coherent &&
      Array.from(frequenciesMhz, (mhz) => smearingOf(mhz, channelWidthMhz, coherent.delaySecondsMhz2));
  }

  /** Whether some thread has had no data yet. */
  get lacksMeans(): boolean {
    return this.threadsInUse.some((thread) => this.counts[thread] < 1);
  }

  /** Whether a task has nothing to transform. */
  isAllLost(task: ChanneliserTask): boolean {
    const { segmentFineSamples: rows, spanPoints, channelsPerBand, coherent } = this.plan;
    const reach = coherent ? spanPoints / channelsPerBand - rows : 0;
    const covers = ({ first, end }: SampleRange): boolean =>
      first <= -reach && end >= task.groups * LANES * rows + reach;
    return this.threadsInUse.every((thread) =>
      this.holesOf(task, thread, task.firstSegment * rows).some(covers),
    );
  }

  /** `totals` are the task's. */
  measure(task: ChanneliserTask, totals: Float32Array): void {
    const memory = (MEAN_SECONDS * this.plan.integration) / this.plan.tsampSeconds;
    for (const thread of this.threadsInUse) {
      const count = this.presentFineSamples(task, thread);
      if (count <= 0) continue;
      const kept = Math.exp(-count / memory);
      const sums = this.sums[thread];
      let at = thread * paddedChannels(this.plan) * LANES;
      for (let channel = 0; channel < sums.length; channel++, at += LANES)
        sums[channel] = kept * sums[channel] + totals[at] + totals[at + 1] + totals[at + 2] + totals[at + 3];
      this.counts[thread] = kept * this.counts[thread] + count;
    }
  }

  /** Completes the task's `spectra`, and flags those that lost over half of their voltages, counted from its first. */
  fill(task: ChanneliserTask, spectra: Float32Array): Flag[] {
    const { integration } = this.plan;
    const stride = paddedChannels(this.plan);
    const [early, late] = this.smearing?.at(-1) ?? [0, 0];
    const lostShares = new Float64Array(task.spectra);
    for (const thread of this.threadsInUse) {
      const hasMean = this.counts[thread] >= 1;
      const means = this.sums[thread].map((sum) => (hasMean ? sum / this.counts[thread] : 0));
      for (const hole of this.holesOf(task, thread, task.firstSpectrum * integration)) {
        const end = Math.min(task.spectra, Math.ceil((hole.end + early) / integration));
        for (let row = Math.max(0, Math.floor((hole.first - late) / integration)); row < end; row++) {
          const [from, to] = [row * integration, (row + 1) * integration];
          const lost = overlap(hole, from, to);
          lostShares[row] += lost / integration / (hasMean ? this.threadsInUse.length : 1);
          const smearing = hole.first <= from - early && hole.end >= to + late ? undefined : this.smearing;
          for (let channel = 0; channel < means.length; channel++)
            spectra[row * stride + channel] +=
              means[channel] * (smearing ? smearedOverlap(hole, from, to, smearing[channel]) : lost);
        }
      }
    }
    const flagged: SampleRange[] = [];
    for (const [row, share] of lostShares.entries())
      if (share > 0.5 + 1e-9) appendRange(flagged, row, row + 1);
    return flagged.map((range) => ({ kind: 'lost', ...range }));
  }

  /** In fine samples from `origin`. */
  private holesOf(task: ChanneliserTask, thread: number, origin: number): SampleRange[] {
    const unit = this.plan.coherent ? this.plan.channelsPerBand : 1;
    return task.omitted[thread].map(({ first, end }) => ({
      first: first / unit - origin,
      end: end / unit - origin,
    }));
  }

  private presentFineSamples(task: ChanneliserTask, thread: number): number {
    const rows = this.plan.segmentFineSamples;
    const count = task.groups * LANES * rows;
    const holes = this.holesOf(task, thread, task.firstSegment * rows);
    return holes.reduce((present, hole) => present - overlap(hole, 0, count), count);
  }
}

function overlap(hole: SampleRange, from: number, to: number): number {
  return Math.max(0, Math.min(to, hole.end) - Math.max(from, hole.first));
}

/** Dedispersion spreads a hole evenly over the smearing: this is the mean overlap of stretches shifted by that. */
function smearedOverlap(
  hole: SampleRange,
  from: number,
  to: number,
  [early, late]: readonly [number, number],
): number {
  if (early + late < 1e-3) return overlap(hole, from, to);
  const integral = (time: number): number =>
    (Math.max(0, time - hole.first) ** 2 - Math.max(0, time - hole.end) ** 2) / 2;
  return (
    (integral(to + late) - integral(to - early) - integral(from + late) + integral(from - early)) /
    (early + late)
  );
}
