// Trials for a search that writes no per-trial files: as few and as coarse as a stated loss of S/N allows.
//
// Every broadening is taken as the full width of a boxcar of the same variance, so widths add in quadrature, and the
// S/N of a pulse of given fluence goes as width^−½. A loss L thus lets a plan add (1 − L)⁻⁴ − 1 times the square of the
// width that the pulse has after exact dedispersion. Downsampling, the algorithm's delay error and the distance to the
// nearest trial share that allowance.
import { significant } from '../numbers.js';
import type { Setup } from '../spectra.js';
import { DEFAULT_DM_CONSTANT } from './dispersion.js';
import { checkTrialCount, cleanDecimal, countTrials, listPass, type Plan, type Refusal } from './plan.js';

export const DEFAULT_MAX_LOSS_PERCENT = 15;

/** Losses are stated for a pulse this wide, but of one sample at least and two at most. */
const NARROWEST_PULSE_SECONDS = 1e-4;
const BOXCAR_PER_FWHM = Math.sqrt(12 / (8 * Math.LN2));
/** Boxcars start and end on samples. At the worst phase that costs a Gaussian pulse as much as this many squared samples. */
const SAMPLING_SQUARES = 2;
/** In samples; the default of `--max-error`. More accurate sums cost more than the coarser trials would save. */
const USUAL_DELAY_ERROR = 0.55;
/** The most of the allowance that downsampling and delay errors take. The cost is flat between 0.7 and 0.9. */
const SAMPLING_SHARE = 0.8;
const MAX_DOWNSAMPLE = 2 ** 20;

/** What a plan may spend in case the data were dedispersed coherently. */
const SPARE_TRIALS = 2500;
const SPARE_SAMPLES_PER_SECOND = 6e6;
/** Coherent back ends have few channels, so a sample of smearing is always counted on for every so many. */
const CHANNELS_PER_SAMPLE_OF_SMEARING = 32;

export interface DispersionOptions {
  readonly dmConstant?: number;
  /** The DM that was removed coherently within each channel. Undefined where that is not known. */
  readonly coherentDm?: number;
}

export interface DetectionPlanOptions extends DispersionOptions {
  readonly lowDm: number;
  readonly highDm: number;
  readonly maxLossPercent: number;
}

/** The full width at half maximum of the Gaussian pulse for which losses are stated. Wider ones lose less. */
export function narrowestPulseSeconds(tsampSeconds: number): number {
  return Math.max(tsampSeconds, Math.min(NARROWEST_PULSE_SECONDS, 2 * tsampSeconds));
}

/** The widths that make up the narrowest pulse, in input samples. */
export class PulseWidths {
  /** The broadening by an error of one in the DM. It comes from the spread of the channels' delays, so it holds with gaps. */
  readonly perDmError: number;
  private readonly channelPerDm: number;
  private readonly intrinsic: number;
  private readonly coherentDm: number;

  constructor(
    { frequenciesMhz, channelWidthMhz, tsampSeconds }: Setup,
    { dmConstant = DEFAULT_DM_CONSTANT, coherentDm = 0 }: DispersionOptions,
  ) {
    const ascendingMhz = frequenciesMhz.toSorted();
    const delays = ascendingMhz.map((mhz) => dmConstant / mhz ** 2 / tsampSeconds);
    const mean = delays.reduce((sum, delay) => sum + delay) / delays.length;
    const variance = delays.reduce((sum, delay) => sum + (delay - mean) ** 2, 0) / delays.length;
    this.perDmError = Math.sqrt(12 * variance);
    // A burst may fill only the top quarter of the band, where channels smear it least.
    const highMhz = ascendingMhz[Math.floor((7 / 8) * ascendingMhz.length)];
    this.channelPerDm = (2 * dmConstant * channelWidthMhz) / highMhz ** 3 / tsampSeconds;
    this.intrinsic = (BOXCAR_PER_FWHM * narrowestPulseSeconds(tsampSeconds)) / tsampSeconds;
    this.coherentDm = coherentDm;
  }

  channelSmearing(dm: number): number {
    return this.channelPerDm * Math.abs(dm - this.coherentDm);
  }

  exactSquare(channelSmearing: number): number {
    return exactSquare(this.intrinsic, channelSmearing);
  }

  /** The share of S/N lost at a trial, by a pulse that is `dmError` from it. `delayError` is in the trial's samples. */
  loss(dm: number, dmError: number, downsample: number, delayError: number): number {
    const added = samplingSquare(downsample, delayError) + (this.perDmError * dmError) ** 2;
    return 1 - (1 + added / this.exactSquare(this.channelSmearing(dm))) ** -0.25;
  }
}

/** After exact dedispersion a pulse has its own width, a channel's smearing, one sample, and delays rounded to a sample. */
function exactSquare(intrinsic: number, channelSmearing: number): number {
  return intrinsic ** 2 + channelSmearing ** 2 + 2;
}

/** What longer samples, and a delay error of so many of them, add to that. */
function samplingSquare(downsample: number, delayError: number): number {
  return Math.max(0, (SAMPLING_SQUARES + 12 * delayError ** 2) * downsample ** 2 - (SAMPLING_SQUARES + 1));
}

function allowedGrowth(lossPercent: number): number {
  return (1 - lossPercent / 100) ** -4 - 1;
}

/** The delay error, in samples, that a plan for this loss reckons with: less than usual only for a small loss. */
export function delayErrorFor(lossPercent: number): number {
  const allowance = SAMPLING_SHARE * allowedGrowth(lossPercent) * exactSquare(BOXCAR_PER_FWHM, 0);
  return Math.min(USUAL_DELAY_ERROR, roundedDown(Math.sqrt((allowance + 1) / 12)));
}

/** To two digits. */
function roundedDown(value: number): number {
  const unit = 10 ** (Math.floor(Math.log10(value)) - 1);
  return significant(Math.floor(value / unit) * unit, 2);
}

export function detectionPlan(setup: Setup, options: DetectionPlanOptions, refuse: Refusal): Plan {
  const widths = new PulseWidths(setup, options);
  const coarsest = planCountingOn(Infinity, widths, options, (trials) => checkTrialCount(trials, refuse));
  if (options.coherentDm !== undefined) return coarsest;

  // The data may have been dedispersed coherently at any DM, so count on ever less smearing while that costs little.
  const samplesPerSecond = ({ passes }: Plan): number =>
    passes.reduce((total, { count, downsample }) => total + count / downsample, 0) / setup.tsampSeconds;
  const costsLittle = (finer: Plan): boolean =>
    countTrials(finer.passes) <= countTrials(coarsest.passes) + SPARE_TRIALS &&
    samplesPerSecond(finer) <= samplesPerSecond(coarsest) + SPARE_SAMPLES_PER_SECOND;
  const leastSmearing = setup.frequenciesMhz.length / CHANNELS_PER_SAMPLE_OF_SMEARING;
  let plan = coarsest;
  for (let smearing = widths.channelSmearing(options.highDm); smearing > leastSmearing; ) {
    smearing = Math.max(leastSmearing, smearing / Math.SQRT2);
    const finer = planCountingOn(smearing, widths, options);
    if (!costsLittle(finer)) break;
    plan = finer;
  }
  return plan;
}

/** The plan for channels that smear a pulse by `mostSmearing` samples at most. */
function planCountingOn(
  mostSmearing: number,
  widths: PulseWidths,
  { lowDm, highDm, maxLossPercent }: DetectionPlanOptions,
  onTrial?: (trials: number) => void,
): Plan {
  const growth = allowedGrowth(maxLossPercent);
  const delayError = delayErrorFor(maxLossPercent);
  /** The downsampling of a trial, and how far in DM to each side of it the loss stays within the limit. */
  const trialAt = (dm: number): { downsample: number; reach: number } => {
    const allowance = growth * widths.exactSquare(Math.min(mostSmearing, widths.channelSmearing(dm)));
    const fits = (factor: number): boolean =>
      samplingSquare(factor, delayError) <= SAMPLING_SHARE * allowance;
    let downsample = 1;
    while (downsample < MAX_DOWNSAMPLE && fits(2 * downsample)) downsample *= 2;
    return {
      downsample,
      reach: Math.sqrt(allowance - samplingSquare(downsample, delayError)) / widths.perDmError,
    };
  };

  const passes: { downsample: number; dms: number[] }[] = [];
  for (let dm = lowDm, trials = 1; ; trials++) {
    onTrial?.(trials);
    const { downsample, reach } = trialAt(dm);
    if (passes.at(-1)?.downsample !== downsample) passes.push({ downsample, dms: [] });
    passes[passes.length - 1].dms.push(dm);
    if (dm + reach >= highDm) break;
    const after = (step: number): number => Math.min(highDm, cleanDecimal(dm + roundedDown(step)));
    let next = after(2 * reach);
    // The next trial reaches less far if it starts a pass.
    while (next - dm > 2 * trialAt(next).reach) next = after(0.9 * (next - dm));
    dm = next;
  }
  return { passes: passes.map(({ dms, downsample }) => listPass(dms, downsample)) };
}
