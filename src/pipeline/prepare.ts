import type { Backend } from '../backends/backend.js';
import { openBackend } from '../backends/select.js';
import { createCleaner } from '../clean/cleaner.js';
import { UsageError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { type Log, silentLog } from '../log.js';
import type { RunPlan, Trial } from '../output/output.js';
import { DEFAULT_DM_CONSTANT } from '../plan/dispersion.js';
import { makePlan } from '../plan/make-plan.js';
import type { Plan } from '../plan/plan.js';
import { countTrials, planDms, refusalFor } from '../plan/plan.js';
import { planFromJson } from '../plan/plan-json.js';
import type { DetectionOptions } from '../search/options.js';
import type { Setup } from '../spectra.js';
import { availableThreads } from '../system/limits.js';
import { checkThreadMemory, memoryLimitOf, threadsWithin } from './memory.js';
import { checkDedisperseOptions, type DedisperseOptions, type ResourceOptions } from './options.js';
import { type ScheduledPass, schedulePlan, warnOfErrors } from './schedules.js';
import { jobFor, reportFit, shardOf, trialsOf, trialsThatFit } from './trials.js';
import type { Work } from './work.js';

/** All that is decided before a sample is summed. */
export interface Prepared extends Omit<Work, 'backend'> {
  readonly plan: Plan;
  readonly scheduled: readonly ScheduledPass[];
  /** Those that fit in the data and belong to the shard. */
  readonly trials: readonly Trial[];
}

/** `dopplerFactor` scales the frequencies for the delays, and not for the choice of trials. */
export async function prepare(
  observation: Observation,
  options: DedisperseOptions & DetectionOptions,
  dopplerFactor = 1,
): Promise<Prepared> {
  const { log = silentLog } = options;
  checkDedisperseOptions(options);
  const plan = planFor(observation, options);
  const cleaner = await createCleaner(
    observation,
    { ...options, widestPulseSeconds: options.maxWidthSeconds },
    log,
  );
  const subject = {
    frequenciesMhz: observation.frequenciesMhz.map((mhz) => mhz * dopplerFactor),
    channelWidthMhz: observation.channelWidthMhz,
    tsampSeconds: observation.tsampSeconds,
    spectra: observation.spectra,
    layout: cleaner.layout,
    ignoredChannels: cleaner.ignoredChannels,
  };
  const memoryLimit = memoryLimitOf(options.memoryBytes);
  const scheduled = schedulePlan(subject, plan, options, memoryLimit);
  warnOfErrors(scheduled, options, log);
  const { spectra = Infinity, tsampSeconds, files } = observation;
  const fitting = trialsThatFit(trialsOf(plan, scheduled), spectra);
  const wanted = { count: countTrials(plan.passes), lowDm: plan.passes[0].lowDm };
  reportFit(fitting, wanted, { name: files[0], seconds: spectra * tsampSeconds }, log);
  const chosen = options.shard ? shardOf(fitting, scheduled, options.shard) : fitting;
  return { observation, cleaner, plan, scheduled, memoryLimit, ...jobFor(chosen, scheduled, cleaner.layout) };
}

export function planFor(setup: Setup, options: DedisperseOptions): Plan {
  const { plan, dm, dmFile, planFile, downsample, tolerance, subbands, scrunch, log = silentLog } = options;
  if (!plan) return makePlan(setup, options, log);
  if ([dm, dmFile, planFile, downsample, tolerance, subbands, scrunch].some((value) => value !== undefined)) {
    throw new UsageError(
      '`plan` gives the trials and their sample times; leave out the options that make a plan',
    );
  }
  return planFromJson(plan, refusalFor('plan')).plan;
}

export function contextOf(prepared: Prepared, baseName: string, options: DedisperseOptions): RunPlan {
  const { dmConstant = DEFAULT_DM_CONSTANT, log = silentLog } = options;
  const { observation, trials, plan } = prepared;
  return {
    observation,
    trials,
    planDms: planDms(plan),
    dmConstant,
    baseName,
    threads: threadsOf(options),
    log,
  };
}

/** The trials that got samples. Only now is a stream's length known, and checked. */
export function trialsDone({ observation, trials }: Prepared, spectra: number, log: Log): readonly Trial[] {
  if (observation.spectra !== undefined) return trials;
  const fitting = trialsThatFit(trials, spectra);
  const data = { name: observation.files[0], seconds: spectra * observation.tsampSeconds };
  reportFit(fitting, { count: trials.length, lowDm: trials[0].dm }, data, log);
  return fitting;
}

export function threadsOf({ threads, memoryBytes }: ResourceOptions): number {
  return threads ?? threadsWithin(memoryLimitOf(memoryBytes), availableThreads());
}

/** Open it before preparing, so that its threads start meanwhile. The caller closes it. */
export function backendFor(options: ResourceOptions, log: Log): Promise<Backend> {
  checkDedisperseOptions(options);
  const threads = threadsOf(options);
  checkThreadMemory(threads, memoryLimitOf(options.memoryBytes));
  return openBackend({ backend: options.backend, devices: options.devices, threads }, log);
}
