import { type Choice, shortlist } from '../algorithms/choose.js';
import { problemOf } from '../algorithms/design.js';
import { worstError } from '../algorithms/errors.js';
import { LANE_BYTES, laneForSum } from '../algorithms/lanes.js';
import type { AlgorithmChoice, AlgorithmName } from '../algorithms/names.js';
import { sweepSamples, termsIn } from '../algorithms/schedule.js';
import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import { largest, smallest } from '../numbers.js';
import { type DispersionOptions, PulseWidths } from '../plan/detection-plan.js';
import { DispersionLaw } from '../plan/dispersion.js';
import { type Pass, type Plan, planDms } from '../plan/plan.js';
import { planSmearing, type Smearing } from '../plan/smearing.js';
import type { SampleLayout, Setup } from '../spectra.js';
import { type MemoryLimit, refuseFarTooLarge } from './memory.js';

export interface AlgorithmOptions {
  /** The default is `auto`. */
  readonly algorithm?: AlgorithmChoice;
  /** The largest delay error allowed, in output samples. The default is 0.55. */
  readonly maxError?: number;
}

const MAX_SWEEP_SAMPLES = 2 ** 28;
const MAX_DOWNSAMPLE = 2 ** 24;

/** The data, as far as schedules depend on them. */
interface DataShape extends Pick<Setup, 'frequenciesMhz' | 'tsampSeconds'> {
  readonly layout: SampleLayout;
  readonly ignoredChannels: readonly number[];
  /** Infinity for a stream. */
  readonly spectra: number;
}

export interface ScheduledPass extends Choice {
  readonly pass: Pass;
  /** The number in the plan of the pass's first trial. */
  readonly firstTrial: number;
  /** [row of the schedule's last stage] in the pass's own samples. */
  readonly sweeps: Float64Array;
  /** Across all channels, masked or not, in the same samples. */
  readonly sweepPerDm: number;
  /** Those that are summed, from the highest frequency down. */
  readonly channels: Int32Array;
}

/** A schedule for each pass that has a trial whose sweep may fit in the data. */
export function schedulePlan(
  data: DataShape,
  plan: Plan,
  { algorithm, maxError, dmConstant }: Required<AlgorithmOptions> & { readonly dmConstant: number },
  limit: MemoryLimit,
): ScheduledPass[] {
  const ignored = new Set(data.ignoredChannels);
  let trialsBefore = 0;
  const pending = plan.passes.flatMap((pass) => {
    const firstTrial = trialsBefore;
    trialsBefore += pass.count;
    const { downsample } = pass;
    if (downsample > MAX_DOWNSAMPLE) {
      throw new DedispError(`cannot add ${downsample} samples into one; the limit is ${MAX_DOWNSAMPLE}`);
    }
    const law = new DispersionLaw(data.frequenciesMhz, downsample * data.tsampSeconds, dmConstant);
    const whole = problemOf(
      { law, dms: pass.dms, sampleType: data.layout.sampleType, downsample, maxError },
      ignored,
    );
    const slope = whole.slopes[whole.slopes.length - 1];
    const span = data.spectra / downsample;
    const dms = dmsToSchedule(pass.dms, slope, span);
    if (dms.length === 0) return [];
    const historySamples = Math.min(span, slope * dms[dms.length - 1]);
    const sweepPerDm = law.delay(1, data.frequenciesMhz.indexOf(smallest(data.frequenciesMhz)));
    const shape = { pass, firstTrial, sweepPerDm, channels: whole.channels };
    return [{ pass, shape, historySamples, list: shortlist({ ...whole, dms }, algorithm) }];
  });

  const terms = pending.reduce((total, { list }) => total + list.estimatedTerms, 0);
  refuseFarTooLarge(terms, historyBytes(data.layout, pending), limit);

  return pending.map(({ shape, list }) => {
    const choice = list.choose();
    return { ...choice, ...shape, sweeps: sweepSamples(choice.schedule) };
  });
}

/** Every column is kept over the longest sweep, at each sample time. */
function historyBytes(
  { channels, ifs, sampleType }: SampleLayout,
  passes: readonly { readonly pass: Pass; readonly historySamples: number }[],
): number {
  // DMs ascend, so of the passes that share a sample time the last has the longest sweep.
  const longest = new Map(passes.map(({ pass, historySamples }) => [pass.downsample, historySamples]));
  return [...longest].reduce(
    (total, [downsample, samples]) =>
      total + samples * channels * ifs * LANE_BYTES[laneForSum(sampleType, downsample)],
    0,
  );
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
export function warnOfErrors(
  passes: readonly ScheduledPass[],
  options: Required<AlgorithmOptions>,
  log: Log,
): void {
  const { maxError } = options;
  const approximate = passes.filter(({ algorithm }) => algorithm !== 'direct');
  const worst = largest(approximate.map(({ errors }) => worstError(errors)));
  if (worst <= maxError) return;
  log.warn(
    `${options.algorithm} cannot keep within --max-error ${maxError}: its worst trial has a delay error of ` +
      `${worst.toFixed(3)} samples; --algorithm auto would`,
  );
}

/** What a pass costs and loses. Each figure is that of its worst trial, unless its name says otherwise. */
export interface PassFigures {
  readonly algorithm: AlgorithmName;
  readonly additionsPerSample: number;
  /** In the pass's samples. */
  readonly delayError: number;
  /** The share of S/N that the delay error takes from a pulse one sample wide. */
  readonly snrLoss: number;
  readonly leastSmearingSeconds: number;
  readonly smearingSeconds: number;
  readonly sweepSeconds: number;
}

export function figuresOf(setup: Setup, scheduled: ScheduledPass, options: DispersionOptions): PassFigures {
  const { pass, algorithm, schedule, errors, sweeps } = scheduled;
  const [whole] = planSmearing(
    setup,
    { passes: [pass] },
    { dmConstant: options.dmConstant, coherentDm: options.coherentDm, delayErrors: errors.deviations },
  );
  const smearing = whole.slice(0, sweeps.length);
  const totalsSeconds = smearing.map((trial) => trial.totalSeconds);
  return {
    algorithm,
    additionsPerSample: termsIn(schedule) / sweeps.length,
    delayError: worstError(errors),
    snrLoss: largest(smearing.map(snrLossOf)),
    leastSmearingSeconds: smallest(totalsSeconds),
    smearingSeconds: largest(totalsSeconds),
    sweepSeconds: largest(sweeps) * smearing[0].sampleSeconds,
  };
}

/** S/N goes as width^−½. Before the delay error, the pulse has its own width, the sampling and a channel's smearing. */
function snrLossOf({ sampleSeconds, channelSeconds, delaySeconds }: Smearing): number {
  const widthSeconds = Math.hypot(sampleSeconds, sampleSeconds, channelSeconds);
  return 1 - Math.sqrt(widthSeconds / Math.hypot(widthSeconds, delaySeconds));
}

/** [scheduled pass] the most S/N that the narrowest pulse loses against exact dedispersion, up to half-way to the next trial. */
export function worstLosses(
  setup: Setup,
  { plan, scheduled }: { readonly plan: Plan; readonly scheduled: readonly ScheduledPass[] },
  options: DispersionOptions,
): number[] {
  const widths = new PulseWidths(setup, options);
  const dms = planDms(plan);
  return scheduled.map(({ pass, firstTrial, errors }) =>
    largest(
      errors.deviations.map((delayError, row) => {
        const trial = firstTrial + row;
        const [below = dms[trial], dm, above = dm] = [dms[trial - 1], dms[trial], dms[trial + 1]];
        return widths.loss(dm, Math.max(dm - below, above - dm) / 2, pass.downsample, delayError);
      }),
    ),
  );
}
