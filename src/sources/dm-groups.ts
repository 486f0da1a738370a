import { finiteMedian } from '../numbers.js';
import type { Kept } from './sample.js';

/** Grouping by DM: mean shift, in which each pulse's kernel is as wide as the error of its own DM. */

export interface Pulse extends Kept {
  /** The standard deviation of its DM about its source's. */
  readonly sigma: number;
  /** The delay across its own band, and from the top of the whole band to the middle of that. */
  readonly sweepSecondsPerDm: number;
  readonly middleSecondsPerDm: number;
}

export interface DmGroup {
  readonly dm: number;
  /** Strongest first. */
  readonly pulses: readonly Pulse[];
}

const MEMBER_SIGMAS = 4;
const KERNEL_SIGMAS = 1.5;
const MEAN_SHIFT_STEPS = 8;
/** RFI joins only pulses whose width is within this factor of its own. A repeater's bursts may have any widths. */
const WIDTH_RATIO = 4;

export const isRfi = ({ candidate }: Pulse): boolean => candidate.verdict !== 'astrophysical';

export const countOf = (pulses: readonly Kept[]): number => pulses.reduce((sum, { count }) => sum + count, 0);

export function haveLikeWidths(a: number, b: number): boolean {
  return Math.max(a / b, b / a) <= WIDTH_RATIO;
}

/** `pulses` are strongest first. The groups are largest first. */
export function groupByDm(pulses: readonly Pulse[]): DmGroup[] {
  const modes: { dm: number; seed: Pulse; pulses: Pulse[] }[] = [];
  const sigmasFrom = (dm: number, seed: Pulse, pulse: Pulse): number =>
    (isRfi(seed) || isRfi(pulse)) &&
    !haveLikeWidths(seed.candidate.widthSeconds, pulse.candidate.widthSeconds)
      ? Infinity
      : Math.abs(pulse.candidate.dm - dm) / pulse.sigma;
  for (let free = pulses.toSorted((a, b) => a.sigma - b.sigma); free.length > 0; ) {
    const [seed] = free;
    const near = free.filter((pulse) => sigmasFrom(seed.candidate.dm, seed, pulse) < 2 * MEMBER_SIGMAS);
    const shifted = meanShift(near, seed.candidate.dm);
    const dm = sigmasFrom(shifted, seed, seed) <= MEMBER_SIGMAS ? shifted : seed.candidate.dm;
    modes.push({ dm, seed, pulses: [] });
    free = free.filter((pulse) => sigmasFrom(dm, seed, pulse) > MEMBER_SIGMAS);
  }
  for (const pulse of pulses) {
    let [nearest, least] = [modes[0], Infinity];
    for (const mode of modes) {
      if (Math.abs(pulse.candidate.dm - mode.dm) >= least * pulse.sigma) continue;
      const sigmas = sigmasFrom(mode.dm, mode.seed, pulse);
      if (sigmas < least) [nearest, least] = [mode, sigmas];
    }
    nearest.pulses.push(pulse);
  }
  return modes
    .filter((mode) => mode.pulses.length > 0)
    .map((mode) => groupOf(mode.pulses))
    .sort((a, b) => countOf(b.pulses) - countOf(a.pulses));
}

export function groupOf(pulses: readonly Pulse[]): DmGroup {
  // DMs end at 0, which would bias a plain mean. So would outliers.
  const median = finiteMedian(pulses.map(({ candidate }) => candidate.dm));
  const start = pulses.length > 2 ? median : pulses[0].candidate.dm;
  return {
    dm: meanShift(pulses, start),
    pulses: pulses.toSorted((a, b) => b.candidate.snr - a.candidate.snr),
  };
}

function meanShift(pulses: readonly Pulse[], start: number): number {
  let dm = start;
  for (let step = 0; step < MEAN_SHIFT_STEPS && pulses.length > 1; step++) {
    let [weights, moments] = [0, 0];
    for (const { candidate, sigma, count } of pulses) {
      const offset = candidate.dm - dm;
      const weight = (count * Math.exp(-((offset / (KERNEL_SIGMAS * sigma)) ** 2) / 2)) / sigma ** 2;
      weights += weight;
      moments += weight * offset;
    }
    dm += moments / weights || 0;
  }
  return dm;
}

/** Whether `small` could be the tail of `large`. The more pulses a source has, the further its outliers reach. */
export function isTailOf(small: DmGroup, large: DmGroup): boolean {
  const offset = Math.abs(small.dm - large.dm);
  const reach = MEMBER_SIGMAS + 1.5 * Math.log10(Math.max(1, large.pulses.length / small.pulses.length));
  const within = small.pulses.filter(({ sigma }) => offset <= reach * sigma).length;
  return 2 * within >= small.pulses.length;
}
