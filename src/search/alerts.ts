// Early word of a stream's bursts. A final candidate waits for every trial, the widest boxcar and its own measurement;
// an alert waits only for the trials near its own, and takes the detector's peaks as they come.
import { type FlagRectangle, lostShare } from '../clean/flags.js';
import { largest, smallest } from '../numbers.js';
import type { ScheduledRunPlan } from '../run-plan/run-plan.js';
import type { Burst } from './bursts.js';
import { isSamePulse, joinSidelobes, type LabelledCluster } from './cluster/sidelobes.js';
import { findLocalMaxima } from './cluster/watershed.js';
import { FRAME_SAMPLES, type Level, type PackedPeaks, type Peak, unpackPeaks } from './detect/boxcars.js';
import { type Detection, type DmTimeGrid, strongestFirst } from './detection.js';

/** The best boxcar of a faint burst of 20 ms may be this wide. It is announced as soon as can be. */
const PROMPT_WIDTH_SECONDS = 0.045;
/** A wider one is more often a sidelobe of a burst whose sweep has not ended, and is left to the final list. */
const WIDEST_SECONDS = 0.1;
/** A peak is known to be one once the trials whose sweeps are this much longer have been searched. */
const LOOK_AHEAD_SECONDS = 0.15;
const WIDE_LOOK_AHEAD_SECONDS = 1;
/** The series must have come down after it. */
const FLANK_WIDTHS = 1.5;
/** A level's boxcars are at least about this many of its samples wide. */
const NARROWEST_IN_LEVEL = 10;
const LEAST_LIVE_SHARE = 0.25;
/** These bound the work in a storm of RFI. */
const MOST_PENDING = 4096;
const MOST_SETTLED = 2048;
const MOST_SETTLED_MEMBERS = 256;
/** A block of every trial is searched at least this often. */
const BLOCK_SECONDS = 0.2;
/** Voltages wait for their own block, and for frames that are out of order. */
const VOLTAGE_SECONDS = 0.15;
/** Longer than a frame of the widest boxcar that is announced. */
const FORGOTTEN_SECONDS = 10;

/** Whole samples of every trial, so that all passes move on together. */
export function alertBlockSpectra({ observation, passes }: ScheduledRunPlan): number {
  const step = largest(passes.map(({ downsample }) => downsample));
  return step * Math.max(1, Math.floor(BLOCK_SECONDS / observation.tsampSeconds / step));
}

/** [pass] how many of its `levels` have boxcars that cannot wait for the end of their frame. */
export function peekedLevelsOf(
  { observation, passes }: ScheduledRunPlan,
  levels: readonly (readonly Level[])[],
): number[] {
  return passes.map(({ downsample }, pass) => {
    const widest = Math.max(1, PROMPT_WIDTH_SECONDS / (downsample * observation.tsampSeconds));
    return levels[pass].filter(({ scale, widths }) => scale * widths[0] <= widest).length;
  });
}

/** The most data that must follow the sweep of a prompt burst before it is announced. */
export function alertDelaySeconds(plan: ScheduledRunPlan): number {
  const { spread, most } = sweepsOf(plan);
  const { tsampSeconds, metadata } = plan.observation;
  const lookAhead = Math.min(most, spread + LOOK_AHEAD_SECONDS / tsampSeconds);
  const spectra = plan.cleaner.delaySpectra + alertBlockSpectra(plan) + lookAhead;
  return (
    spectra * tsampSeconds +
    (0.5 + FLANK_WIDTHS) * PROMPT_WIDTH_SECONDS +
    (metadata.voltages ? VOLTAGE_SECONDS : 0)
  );
}

/** A cluster as it stands, unmeasured. */
export function alertOf(
  { dms, bands }: DmTimeGrid,
  { head, members, verdict }: LabelledCluster,
): Omit<Burst, 'reason'> {
  const { lowMhz, highMhz } = bands[head.band];
  return {
    ...{ ...head, dm: dms[head.trial], lowMhz, highMhz, verdict },
    members: members.length,
    firstSample: smallest(members.map(({ start }) => start)),
    endSample: largest(members.map(({ start, width }) => start + width)),
  };
}

/** In input samples: [pass] its longest sweep, which all its trials wait for; the longest of all; and the longest wait. */
function sweepsOf({ trials, passes }: ScheduledRunPlan): { longest: number[]; most: number; spread: number } {
  const sweeps = passes.map((): number[] => []);
  for (const { pass, sweepSamples, downsample } of trials) sweeps[pass].push(sweepSamples * downsample);
  return {
    longest: sweeps.map(largest),
    most: largest(sweeps.flat()),
    spread: largest(sweeps.map((own) => largest(own) - smallest(own))),
  };
}

/** What the search knows. */
interface PeakJudge {
  /** Takes a peak in input samples, and refuses one that does not count. */
  detectionOf(peak: Peak, pass: number): Detection | undefined;
  isSignificant(detection: Detection): boolean;
  flagsWithin(first: number, end: number): readonly FlagRectangle[];
}

export class Alerter {
  private readonly sweeps: ReturnType<typeof sweepsOf>;
  /** [pass] the input samples that its series have used. */
  private readonly reached: number[];
  private readonly passOfSeries: ReadonlyMap<number, number>;
  private dedispersed = -Infinity;
  private pending: Detection[] = [];
  /** [pass] from unfinished frames: those of its last block, and those arriving for the next. */
  private readonly provisional: Detection[][];
  private readonly arriving: Detection[][];
  /** What is kept of the clusters that were decided, so that they take their later sidelobes. */
  private settled: Detection[] = [];
  private announced: Detection[] = [];

  constructor(
    private readonly plan: ScheduledRunPlan,
    private readonly grid: DmTimeGrid,
    private readonly judge: PeakJudge,
  ) {
    this.passOfSeries = new Map(
      plan.passes.flatMap(({ trials }, pass) => Array.from(trials, (series) => [series, pass] as const)),
    );
    this.sweeps = sweepsOf(plan);
    this.reached = plan.passes.map(() => -Infinity);
    this.provisional = plan.passes.map(() => []);
    this.arriving = plan.passes.map(() => []);
  }

  receive(peaks: PackedPeaks): void {
    for (const { trial, start, width, snr } of unpackPeaks(peaks)) {
      const pass = this.passOfSeries.get(trial) ?? 0;
      const { downsample } = this.plan.passes[pass];
      const detection = this.judge.detectionOf(
        {
          trial,
          start: start * downsample,
          width: width * downsample,
          snr: Math.abs(snr),
        },
        pass,
      );
      if (detection && snr > 0) this.pending.push(detection);
      else if (detection && this.dueAt(detection) > this.dedispersed) this.arriving[pass].push(detection);
    }
    if (this.pending.length > 2 * MOST_PENDING) this.pending = strongest(this.pending, MOST_PENDING);
  }

  /** The bursts to announce now that a pass's series have `samples`. After the end the final list tells the rest. */
  advance(pass: number, samples: number): LabelledCluster[] {
    const { plan, grid, reached } = this;
    this.provisional[pass] = this.arriving[pass].splice(0);
    const { downsample, trimSamples = 0 } = plan.passes[pass];
    reached[pass] =
      (trimSamples + samples) * downsample + this.sweeps.longest[pass] - (plan.paddingSpectra ?? 0);
    const dedispersed = smallest(reached);
    if (dedispersed === this.dedispersed || dedispersed === Infinity) return [];
    this.dedispersed = dedispersed;
    const oldest = dedispersed - this.sweeps.most - 2 * grid.spanSamples - this.samplesOf(FORGOTTEN_SECONDS);
    const isDue = (detection: Detection): boolean => this.dueAt(detection) <= dedispersed;
    const fresh = strongest(this.pending.concat(...this.provisional), MOST_PENDING);
    if (!fresh.some(isDue)) return [];

    const isRecent = ({ start }: Detection): boolean => start > oldest;
    const detections = fresh.concat(this.settled.filter(isRecent)).sort(strongestFirst);
    const clusters = joinSidelobes(grid, findLocalMaxima(grid, detections));
    const due = clusters.filter(({ head }) => isDue(head));
    const undecided = new Set(clusters.flatMap(({ head, members }) => (isDue(head) ? [] : members)));
    this.pending = this.pending.filter((detection) => undecided.has(detection) || !isDue(detection));
    this.settled = strongest(due.flatMap(sampleOf), MOST_SETTLED);

    this.announced = this.announced.filter(isRecent);
    const isFresh = new Set(fresh);
    const alerts = due.filter(
      ({ head }) =>
        isFresh.has(head) &&
        this.judge.isSignificant({ ...head, snr: head.snr * this.noiseShareAt(head) }) &&
        head.width <= this.samplesOf(WIDEST_SECONDS) &&
        !this.announced.some((earlier) => isSamePulse(grid, earlier, head)),
    );
    for (const { head } of alerts) this.announced.push(head);
    return alerts.sort((a, b) => a.head.start - b.head.start);
  }

  /**
   * Lost data are constant, so a frame that has many underestimates the noise of the rest, by up to this factor. A final
   * candidate is measured again, but an alert must allow for it.
   */
  private noiseShareAt({ trial, start, width }: Detection): number {
    const frame = FRAME_SAMPLES * Math.max(1, width / NARROWEST_IN_LEVEL);
    const sweep = this.grid.sweepPerDm * this.grid.dms[trial];
    const channels = new Int32Array(this.plan.cleaner.layout.channels).map((_, channel) => channel);
    const lostShares = [start - frame, start].map((from) => {
      const first = Math.max(0, Math.floor(from));
      // Flags are known only as far as the data have come.
      const end = Math.max(first + 1, Math.min(Math.ceil(from + frame + sweep), this.dedispersed));
      return lostShare(this.judge.flagsWithin(first, end), channels, () => first, end - first);
    });
    return Math.sqrt(Math.max(LEAST_LIVE_SHARE, 1 - largest(lostShares)));
  }

  /** How far the input must have been dedispersed for a detection to be judged. */
  private dueAt({ trial, start, width }: Detection): number {
    const { grid, sweeps } = this;
    const isPrompt = width <= this.samplesOf(PROMPT_WIDTH_SECONDS);
    const lookAhead = this.samplesOf(isPrompt ? LOOK_AHEAD_SECONDS : WIDE_LOOK_AHEAD_SECONDS);
    const sweep = Math.min(sweeps.most, grid.sweepPerDm * grid.dms[trial] + lookAhead + sweeps.spread);
    return start + (1 + FLANK_WIDTHS) * width + sweep;
  }

  private samplesOf(seconds: number): number {
    return Math.max(1, seconds / this.plan.observation.tsampSeconds);
  }
}

function strongest(detections: Detection[], most: number): Detection[] {
  return detections.length > most ? detections.sort(strongestFirst).slice(0, most) : detections;
}

/** Its head, and members from all over it. */
function sampleOf({ head, members }: LabelledCluster): Detection[] {
  const step = Math.ceil(members.length / MOST_SETTLED_MEMBERS);
  return [head, ...members.filter((member, at) => at % step === 0 && member !== head)];
}
