import type { Command } from 'commander';
import { checkPlanOptions, type PlanOptions } from '../../plan/options.js';
import { positiveInteger, positiveNumber } from '../values.js';

export interface PlanFlags extends Omit<PlanOptions, 'planFile'> {
  readonly plan?: string;
}

export function addPlanFlags(command: Command): Command {
  return command
    .option(
      '--dm <trials>',
      "DMs in pc/cm³: LO:HI for DDplan's passes with time scrunching; LO:HI:STEP or A,B,… for exactly those",
    )
    .option('--dm-file <file>', 'text file with exactly the DMs to try')
    .option('--plan <file>', 'plan saved by `dedisp plan --json`, or printed by DDplan.py')
    .option('--downsample <n>', 'add n samples into one, for DMs that are given exactly', positiveInteger)
    .option('--tolerance <ratio>', "with LO:HI, use Heimdall's trials (its default is 1.25)", positiveNumber)
    .option('--no-scrunch', 'keep the native sample time in every pass')
    .option('--subbands <n>', "with LO:HI, use DDplan's plan for n sub-bands", positiveInteger)
    .option(
      '--dm-constant <k>',
      "dispersion constant in s MHz² cm³/pc (default: PRESTO's 1/0.000241)",
      positiveNumber,
    );
}

/** Refuses conflicting flags, so that wrong usage is reported before any input is opened. */
export function planOptionsOf(flags: PlanFlags): PlanOptions {
  const { dm, dmFile, plan: planFile, downsample, tolerance, scrunch, subbands, dmConstant } = flags;
  const options = { dm, dmFile, planFile, downsample, tolerance, scrunch, subbands, dmConstant };
  checkPlanOptions(options);
  return options;
}
