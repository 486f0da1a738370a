import type { Command } from 'commander';
import { DEFAULT_MAX_LOSS_PERCENT } from '../../plan/detection-plan.js';
import { checkPlanOptions, type PlanOptions } from '../../plan/options.js';
import { nonNegativeNumber, positiveInteger, positiveNumber } from '../values.js';

export interface PlanFlags extends Omit<PlanOptions, 'planFile' | 'maxLossPercent'> {
  readonly maxLoss?: number;
  readonly plan?: string;
}

export function addPlanFlags(command: Command): Command {
  return command
    .option(
      '--dm <trials>',
      "DMs in pc/cm³: LO:HI for a plan with time scrunching, DDplan's if each trial gets a file; LO:HI:STEP or A,B,… for exactly those",
    )
    .option('--dm-file <file>', 'text file with exactly the DMs to try')
    .option('--plan <file>', 'plan saved by `dedisp plan --json`, or printed by DDplan.py')
    .option('--downsample <n>', 'add n samples into one, for DMs that are given exactly', positiveInteger)
    .option('--tolerance <ratio>', "with LO:HI, use Heimdall's trials (its default is 1.25)", positiveNumber)
    .option('--no-scrunch', 'keep the native sample time in every pass')
    .option('--subbands <n>', "with LO:HI, use DDplan's plan for n sub-bands", positiveInteger)
    .option(
      '--max-loss <percent>',
      `with LO:HI, use the fewest trials that lose at most this much S/N (default for a search: ${DEFAULT_MAX_LOSS_PERCENT})`,
      positiveNumber,
    )
    .option(
      '--coherent-dm <dm>',
      'the DM removed coherently within channels: from voltages now, or else earlier (default: as the input says)',
      nonNegativeNumber,
    )
    .option(
      '--dm-constant <k>',
      "dispersion constant in s MHz² cm³/pc (default: PRESTO's 1/0.000241)",
      positiveNumber,
    );
}

/** Refuses conflicting flags, so that wrong usage is reported before any input is opened. */
export function planOptionsOf(flags: PlanFlags): PlanOptions {
  const {
    dm,
    dmFile,
    plan: planFile,
    downsample,
    tolerance,
    scrunch,
    subbands,
    coherentDm,
    dmConstant,
  } = flags;
  const options = {
    dm,
    dmFile,
    planFile,
    downsample,
    tolerance,
    scrunch,
    subbands,
    maxLossPercent: flags.maxLoss,
    coherentDm,
    dmConstant,
  };
  checkPlanOptions(options);
  return options;
}
