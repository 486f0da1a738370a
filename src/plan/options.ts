import { UsageError } from '../errors.js';
import { checkDm } from './plan.js';

/** Exactly one of `dm`, `dmFile` and `planFile` says where the trials come from. */
export interface PlanOptions {
  /** `LO:HI` for a multi-pass plan, `LO:HI:STEP` or `A,B,…`; or the trials themselves. In pc/cm³. */
  readonly dm?: string | number | ArrayLike<number>;
  /** A text file of DMs. */
  readonly dmFile?: string;
  /** The JSON of `dedisp plan --json`, or what DDplan.py printed. */
  readonly planFile?: string;
  /** Input samples added into one output sample, for trials that are given exactly. */
  readonly downsample?: number;
  /** With `LO:HI`: Heimdall's trials, at this smearing tolerance, instead of DDplan's. */
  readonly tolerance?: number;
  /** False keeps the trials, and gives them all the native sample time. */
  readonly scrunch?: boolean;
  /** With `LO:HI`: DDplan's plan for this many sub-bands. */
  readonly subbands?: number;
  /**
   * With `LO:HI`: the fewest trials that lose at most this much of a narrow pulse's S/N, instead of DDplan's. A search
   * that writes no file for each trial has 15 by default.
   */
  readonly maxLossPercent?: number;
  /** The DM that was removed coherently within each channel. The default is the input's own, if it states one. */
  readonly coherentDm?: number;
  /** In s MHz² cm³/pc. */
  readonly dmConstant?: number;
}

/** Published values lie between 4148 and 4150. One far outside is in other units. */
const DM_CONSTANT_RANGE = [1000, 10000];
/** Less than this is likely to be meant as a fraction. */
const LOSS_RANGE_PERCENT = [1, 50];

/** Refuses what is wrong whatever the trials. */
export function checkPlanOptions(options: PlanOptions): void {
  const { downsample, tolerance, subbands, dmConstant, maxLossPercent, coherentDm } = options;
  const sources = givenFlags({ '--dm': options.dm, '--dm-file': options.dmFile, '--plan': options.planFile });
  if (sources.length === 0) throw new UsageError('no trials are given; add --dm 0:1000, --dm-file or --plan');
  if (sources.length > 1) throw new UsageError(`${sources.join(' and ')} each give the trials; use only one`);
  for (const [flag, value] of Object.entries({ '--downsample': downsample, '--subbands': subbands })) {
    if (value !== undefined && !(Number.isSafeInteger(value) && value > 0)) {
      throw new UsageError(`${flag} must be a whole number above 0, but is ${value}`);
    }
  }
  if (tolerance !== undefined && !(tolerance > 1 && tolerance <= 100)) {
    throw new UsageError(`--tolerance must be above 1 and at most 100, such as 1.25, but is ${tolerance}`);
  }
  if (
    dmConstant !== undefined &&
    !(dmConstant >= DM_CONSTANT_RANGE[0] && dmConstant <= DM_CONSTANT_RANGE[1])
  ) {
    throw new UsageError(`--dm-constant is in s MHz² cm³/pc, such as 4148.808, but is ${dmConstant}`);
  }
  if (tolerance !== undefined && subbands !== undefined) {
    throw new UsageError("--subbands shapes DDplan's plan, which --tolerance replaces; use only one");
  }
  if (coherentDm !== undefined) {
    checkDm(coherentDm, (problem) => new UsageError(`--coherent-dm: ${problem}`));
    if (tolerance !== undefined) {
      throw new UsageError(
        "Heimdall's trials, of --tolerance, take no account of --coherent-dm; use only one",
      );
    }
  }
  if (maxLossPercent !== undefined) {
    checkedMaxLoss(maxLossPercent);
    const [other] = givenFlags({ '--tolerance': tolerance, '--subbands': subbands });
    if (other) throw new UsageError(`--max-loss and ${other} each choose the trials; use only one`);
  }
  if (options.scrunch === false && (downsample ?? 1) > 1) {
    throw new UsageError(
      '--no-scrunch keeps the native sample time, which --downsample changes; use only one',
    );
  }
}

export function checkedMaxLoss(percent: number): number {
  const [least, most] = LOSS_RANGE_PERCENT;
  if (typeof percent === 'number' && percent >= least && percent <= most) return percent;
  throw new UsageError(`--max-loss is in per cent, from ${least} to ${most}, such as 10, but is ${percent}`);
}

/** For trials that do not come from `LO:HI`. */
export function refuseRangeOptions(options: PlanOptions): void {
  const [flag] = givenFlags({
    '--tolerance': options.tolerance,
    '--subbands': options.subbands,
    '--max-loss': options.maxLossPercent,
  });
  if (flag) throw new UsageError(`${flag} chooses trials within a range; use it with --dm LO:HI`);
}

/** For plans that have their own scrunch factors. */
export function refuseDownsample(options: PlanOptions, source: string): void {
  if (options.downsample === undefined) return;
  throw new UsageError(
    `${source} sets each pass's sample time, so --downsample cannot; give --dm LO:HI:STEP, or use --no-scrunch`,
  );
}

function givenFlags(values: Record<string, unknown>): string[] {
  return Object.keys(values).filter((flag) => values[flag] !== undefined);
}
