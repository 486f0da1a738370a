import { type Choice, shortlist } from '../algorithms/choose.js';
import { problemOf } from '../algorithms/design.js';
import { worstError } from '../algorithms/errors.js';
import { LANE_BYTES, laneForSum } from '../algorithms/lanes.js';
import { DEFAULT_MAX_ERROR } from '../algorithms/names.js';
import { sweepSamples } from '../algorithms/schedule.js';
import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import { DispersionLaw } from '../plan/dispersion.js';
import type { Pass, Plan } from '../plan/plan.js';
import type { SampleLayout, Setup } from '../spectra.js';
import { checkMemory, type MemoryLimit, PROCESS_BYTES, TERM_BYTES } from './memory.js';
import type { AlgorithmOptions } from './options.js';

export const MAX_SWEEP_SAMPLES = 2 ** 28;
export const MAX_DOWNSAMPLE = 2 ** 24;

/** The data, as far as schedules depend on them. */
export interface Subject extends Setup {
  readonly layout: SampleLayout;
  readonly ignoredChannels: readonly number[];
  /** Undefined for a stream. */
  readonly spectra: number | undefined;
}

export interface ScheduledPass extends Choice {
  readonly pass: Pass;
  /** The number in the plan of the pass's first trial. */
  readonly firstTrial: number;
  /** [row of the schedule's last stage] in the pass's own samples. */
  readonly sweeps: Float64Array;
}

/** A schedule for each pass that has a trial whose sweep may fit in the data. */
export function schedulePlan(
  subject: Subject,
  plan: Plan,
  options: AlgorithmOptions & { readonly dmConstant?: number },
  limit: MemoryLimit,
): ScheduledPass[] {
  const { algorithm = 'auto', maxError = DEFAULT_MAX_ERROR, dmConstant } = options;
  const ignored = new Set(subject.ignoredChannels);
  let trialsBefore = 0;
  const pending = plan.passes.flatMap((pass) => {
    const firstTrial = trialsBefore;
    trialsBefore += pass.count;
    const { downsample } = pass;
    if (downsample > MAX_DOWNSAMPLE) {
      throw new DedispError(`cannot add ${downsample} samples into one; the limit is ${MAX_DOWNSAMPLE}`);
    }
    const law = new DispersionLaw(subject.frequenciesMhz, downsample * subject.tsampSeconds, dmConstant);
    const whole = problemOf(
      { law, dms: pass.dms, sampleType: subject.layout.sampleType, downsample, maxError },
      ignored,
    );
    const slope = whole.slopes[whole.slopes.length - 1];
    const span = (subject.spectra ?? Infinity) / downsample;
    const dms = dmsToSchedule(pass.dms, slope, span);
    if (dms.length === 0) return [];
    const historySamples = Math.min(span, slope * dms[dms.length - 1]);
    return [{ pass, firstTrial, historySamples, list: shortlist({ ...whole, dms }, algorithm) }];
  });

  const terms = pending.reduce((total, { list }) => total + list.estimatedTerms, 0);
  const { channels, ifs, sampleType } = subject.layout;
  const historyBytes = pending.reduce(
    (most, { pass, historySamples }) =>
      Math.max(most, historySamples * channels * ifs * LANE_BYTES[laneForSum(sampleType, pass.downsample)]),
    0,
  );
  // Building takes long, so a run that is far too large is refused first. One that is near gets an exact figure.
  const leastBytes = PROCESS_BYTES + terms * TERM_BYTES + historyBytes;
  if (terms * TERM_BYTES > Math.max(limit.bytes / 2, PROCESS_BYTES))
    checkMemory(leastBytes, limit, 'at least');

  return pending.map(({ pass, firstTrial, list }) => {
    const choice = list.choose();
    return { ...choice, pass, firstTrial, sweeps: sweepSamples(choice.schedule) };
  });
}

/**
 * A schedule depends on all its trials, so those that overrun the data stay in it: the others then get the same
 * bits from a short file as from a long one or a stream. Only trials too long for any run are cut off first.
 */
function dmsToSchedule(dms: readonly number[], slope: number, spanSamples: number): readonly number[] {
  // An approximate schedule may sweep a little less than the true delay.
  const mayFit = (dm: number): boolean => 0.99 * dm * slope < spanSamples + 2;
  if (!mayFit(dms[0])) return [];
  const tooLong = dms.findIndex((dm) => dm * slope > MAX_SWEEP_SAMPLES);
  if (tooLong < 0) return dms;
  if (mayFit(dms[tooLong])) {
    throw new DedispError(
      `DM ${dms[tooLong]} sweeps over more than the ${MAX_SWEEP_SAMPLES} samples allowed; scrunch more`,
    );
  }
  return dms.slice(0, tooLong);
}

/** Exact sums are the best that can be done, so only an approximate algorithm is warned of. */
export function warnOfErrors(passes: readonly ScheduledPass[], options: AlgorithmOptions, log: Log): void {
  const { maxError = DEFAULT_MAX_ERROR } = options;
  const approximate = passes.filter(({ algorithm }) => algorithm !== 'direct');
  const worst = approximate.reduce((most, { errors }) => Math.max(most, worstError(errors)), 0);
  if (worst <= maxError) return;
  log.warn(
    `${options.algorithm} cannot keep within --max-error ${maxError}: its worst trial has a delay error of ` +
      `${worst.toFixed(3)} samples; --algorithm auto would`,
  );
}
