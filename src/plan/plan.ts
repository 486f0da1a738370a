import { DedispError, UsageError } from '../errors.js';
import { fixed } from '../formats/printf.js';
import { significant } from '../numbers.js';

/** Trials that share one sample time. */
export interface Pass {
  readonly lowDm: number;
  /** The mean spacing where trials are uneven; 0 for a single trial. */
  readonly dmStep: number;
  readonly count: number;
  /** Input samples added into one output sample. */
  readonly downsample: number;
  /** [count], ascending. */
  readonly dms: readonly number[];
  /** Trials per `prepsubband` call, in a plan made for a number of sub-bands. */
  readonly dmsPerCall?: number;
}

/** Trials are numbered from 0 through the passes in order, and their DMs ascend. */
export interface Plan {
  readonly passes: readonly Pass[];
}

const MAX_TRIALS = 1_000_000;
const MAX_DM = 1_000_000;

/** Makes the error for a problem with trials, naming the option or the line that they came from. */
export type Refusal = (problem: string) => DedispError;

export function refusalFor(source: string): Refusal {
  return (problem) => new DedispError(`${source}: ${problem}`);
}

/** Takes the rounding noise off a sum of decimals: 182.10000000000002 becomes 182.1. */
export function cleanDecimal(value: number): number {
  return significant(value, 14);
}

export function checkDm(dm: number, refuse: Refusal): number {
  if (typeof dm !== 'number') throw refuse(`a DM must be a number, but found ${JSON.stringify(dm)}`);
  if (dm < 0) throw refuse(`a DM cannot be negative, but found ${dm}`);
  if (!(dm <= MAX_DM)) throw refuse(`a DM must be a number up to ${MAX_DM}, but found ${dm}`);
  // −0 would show in a file's name.
  return Math.abs(dm);
}

export function checkTrialCount(count: number, refuse: Refusal): void {
  if (count <= MAX_TRIALS) return;
  throw refuse(`more than the ${MAX_TRIALS} trials allowed; use a coarser step or a narrower range`);
}

function gridDms(lowDm: number, dmStep: number, count: number): number[] {
  return Array.from({ length: count }, (_, index) => cleanDecimal(lowDm + index * dmStep));
}

/** `low`, `low + step`, …, with `high` itself when it lies on the grid. */
export function rangeDms(low: number, high: number, step: number, refuse: Refusal): number[] {
  checkRange(low, high, refuse);
  if (!(step > 0)) throw refuse(`the step must be above 0, but is ${step}`);
  const nearest = Math.round((high - low) / step);
  const count = cleanDecimal(low + nearest * step) > cleanDecimal(high) ? nearest : nearest + 1;
  checkTrialCount(count, refuse);
  return gridDms(low, step, count);
}

export function checkRange(low: number, high: number, refuse: Refusal): void {
  if (checkDm(low, refuse) > checkDm(high, refuse)) {
    throw refuse(`the range runs backwards, from ${low} to ${high}; give the low DM first`);
  }
}

export function gridPass(lowDm: number, dmStep: number, count: number, downsample: number): Pass {
  const dms = gridDms(lowDm, dmStep, count);
  return { lowDm: dms[0], dmStep, count, downsample, dms };
}

/** `dms` ascend. */
export function listPass(dms: readonly number[], downsample: number): Pass {
  const count = dms.length;
  // The subtraction loses digits, so the step is rounded to fewer than a DM is.
  const dmStep = count > 1 ? significant((dms[count - 1] - dms[0]) / (count - 1), 9) : 0;
  return { lowDm: dms[0], dmStep, count, downsample, dms };
}

/** Whether the pass's low DM, step and count give back its trials exactly. */
export function isGrid(pass: Pass): boolean {
  return pass.dms.every((dm, index) => dm === cleanDecimal(pass.lowDm + index * pass.dmStep));
}

/** [trial] */
export function planDms(plan: Plan): number[] {
  return plan.passes.flatMap((pass) => pass.dms);
}

export function countTrials(passes: readonly Pick<Pass, 'count'>[]): number {
  return passes.reduce((total, pass) => total + pass.count, 0);
}

/** Checks a pass from a file, which is to follow `earlier`. */
export function checkFollows(pass: Pass, earlier: readonly Pass[], refuse: Refusal): void {
  let previous = earlier.at(-1)?.dms.at(-1) ?? Number.NEGATIVE_INFINITY;
  for (const dm of pass.dms) {
    if (checkDm(dm, refuse) <= previous) {
      throw refuse(`DM ${dm} follows DM ${previous}; trials must ascend, and passes must not overlap`);
    }
    previous = dm;
  }
}

const FEWEST_DECIMALS = 2;
const MOST_DECIMALS = 20;

/** The DMs as file names show them: two decimals, or as many more, for all alike, as tell them apart. */
export function dmLabels(dms: readonly number[], fewestDecimals = FEWEST_DECIMALS): string[] {
  for (let decimals = fewestDecimals; decimals <= MOST_DECIMALS; decimals++) {
    const labels = dms.map((dm) => fixed(dm, decimals));
    if (new Set(labels).size === labels.length) return labels;
  }
  throw new UsageError(
    'two trials have the same DM, so their files would have the same name; list each DM once',
  );
}
