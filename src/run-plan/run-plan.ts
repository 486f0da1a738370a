import { basename, extname } from 'node:path';
import type { JobPass } from '../backends/backend.js';
import { type Barycentring, type BaryOptions, prepareBarycentring } from '../bary/barycentre.js';
import { type Cleaner, createCleaner } from '../clean/cleaner.js';
import type { CleanOptions } from '../clean/options.js';
import { UsageError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import { makePlan } from '../plan/make-plan.js';
import type { PlanOptions } from '../plan/options.js';
import { type Plan, planDms, refusalFor } from '../plan/plan.js';
import { planFromJson } from '../plan/plan-json.js';
import type { Setup } from '../spectra.js';
import type { MemoryLimit } from './memory.js';
import { type AlgorithmOptions, type ScheduledPass, schedulePlan, warnOfErrors } from './schedules.js';
import { jobFor, reportFit, type Shard, shardOf, type Trial, trialsOf, trialsThatFit } from './trials.js';

/** All that is decided before a sample is read. */
export interface RunPlan {
  readonly observation: Observation;
  readonly cleaner: Cleaner;
  readonly barycentring?: Barycentring;
  /** The sums that the back end does. */
  readonly passes: readonly JobPass[];
  /** By ascending DM: those that fit in the data and belong to the shard. */
  readonly trials: readonly Trial[];
  /** [trial index] of the whole plan. */
  readonly planDms: readonly number[];
  readonly dmConstant: number;
  /** What the outputs' names start with. */
  readonly baseName: string;
  readonly threads: number;
  readonly log: Log;
}

/** One whose sums come from a DM plan and our own algorithms, unlike a drop-in's. */
export interface ScheduledRunPlan extends RunPlan {
  readonly plan: Plan;
  readonly scheduled: readonly ScheduledPass[];
}

/** The part of a run's config that planning reads. */
export interface PlanningConfig extends PlanOptions, Required<AlgorithmOptions>, BaryOptions, CleanOptions {
  readonly plan?: Plan;
  readonly shard?: Shard;
  readonly name?: string;
  readonly dmConstant: number;
  readonly maxWidthSeconds: number;
  readonly threads: number;
  readonly memoryLimit: MemoryLimit;
  readonly log: Log;
}

export async function planRun(opened: Observation, config: PlanningConfig): Promise<ScheduledRunPlan> {
  const { dmConstant, threads, shard, log } = config;
  const { observation, barycentring } = await prepareBarycentring(opened, config, log);
  const { spectra = Infinity, tsampSeconds, files } = observation;
  const plan = dmPlanOf(observation, config);
  const cleaner = await createCleaner(
    observation,
    { ...config, widestPulseSeconds: config.maxWidthSeconds },
    log,
  );
  // Barycentring shifts the frequencies for the delays, and not for the choice of trials.
  const frequenciesMhz = observation.frequenciesMhz.map((mhz) => mhz * (barycentring?.dopplerFactor ?? 1));
  const { layout, ignoredChannels } = cleaner;
  const data = { frequenciesMhz, tsampSeconds, spectra, layout, ignoredChannels };
  const scheduled = schedulePlan(data, plan, config, config.memoryLimit);
  warnOfErrors(scheduled, config, log);

  const fitting = trialsThatFit(trialsOf(plan, scheduled), spectra);
  reportFit(fitting, planDms(plan), observation, spectra, log);
  return {
    ...jobFor(shard ? shardOf(fitting, scheduled, shard) : fitting, scheduled, layout),
    observation,
    cleaner,
    barycentring,
    plan,
    scheduled,
    planDms: planDms(plan),
    dmConstant,
    baseName: config.name ?? baseNameOf(files[0]),
    threads,
    log,
  };
}

export function dmPlanOf(setup: Setup, config: PlanningConfig): Plan {
  const { plan, dm, dmFile, planFile, downsample, tolerance, subbands, scrunch, log } = config;
  if (!plan) return makePlan(setup, config, log);
  if ([dm, dmFile, planFile, downsample, tolerance, subbands, scrunch].some((value) => value !== undefined)) {
    throw new UsageError(
      '`plan` gives the trials and their sample times; leave out the options that make a plan',
    );
  }
  return planFromJson(plan, refusalFor('plan')).plan;
}

export function baseNameOf(file: string): string {
  return file === '-' ? 'stdin' : basename(file, extname(file));
}

/** Only at its end is a stream known to be too short for some trials, or for all. */
export function checkStreamLength({ observation, trials, log }: RunPlan, spectra: number): void {
  const dms = trials.map(({ dm }) => dm);
  if (observation.spectra === undefined)
    reportFit(trialsThatFit(trials, spectra), dms, observation, spectra, log);
}
