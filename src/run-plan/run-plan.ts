import { basename, extname } from 'node:path';
import type { JobPass } from '../backends/backend.js';
import { type Barycentring, type BaryOptions, prepareBarycentring } from '../bary/barycentre.js';
import { type Cleaner, createCleaner } from '../clean/cleaner.js';
import type { CleanOptions } from '../clean/options.js';
import { UsageError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { isUdpUrl, parseUdpUrl } from '../input/voltage/udp-address.js';
import type { Log } from '../log.js';
import { largest } from '../numbers.js';
import { coherentDmOf, makePlan, type RecordedSetup } from '../plan/make-plan.js';
import type { PlanOptions } from '../plan/options.js';
import { type Plan, planDms, refusalFor } from '../plan/plan.js';
import { planFromJson } from '../plan/plan-json.js';
import { DEFAULT_MAX_WIDTH_SECONDS, widestBoxcarSeconds } from '../plan/smearing.js';
import { type Band, bandsOf } from './bands.js';
import type { MemoryLimit } from './memory.js';
import { type AlgorithmOptions, type ScheduledPass, schedulePlan, warnOfErrors } from './schedules.js';
import {
  FEWEST_PADDED_SPECTRA,
  jobFor,
  padded,
  reportFit,
  type Shard,
  shardOf,
  type Trial,
  trialsDone,
  trialsOf,
  trialsThatFit,
} from './trials.js';

/** All that is decided before a sample is read. */
export interface RunPlan {
  readonly observation: Observation;
  readonly cleaner: Cleaner;
  readonly barycentring?: Barycentring;
  /** The sums that the back end does. */
  readonly passes: readonly JobPass[];
  /** By ascending DM: those that fit in the data and belong to the shard. */
  readonly trials: readonly Trial[];
  /** Spectra of noise that go before the data and after them, so that a search gets every sweep that touches them. */
  readonly paddingSpectra?: number;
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
  readonly memoryLimitBytes: number;
  readonly plan: Plan;
  readonly scheduled: readonly ScheduledPass[];
  /** The widest boxcar. */
  readonly maxWidthSeconds: number;
  readonly trialsOfAllShards: readonly Trial[];
  /** The whole band, and for a search its parts. */
  readonly bands: readonly Band[];
  /** Whether bursts are announced before they are final. */
  readonly hasAlerts: boolean;
}

/** A `search` keeps no trial's samples or pulses, so it is free to compute what suits detection. */
export type Task = 'dedisperse' | 'search' | 'both';

/** A trial is searched if the data hold at least 1 / this of its sweep. */
const MOST_SWEEP_LENGTHS = 16;

/** For alerts, no trial waits for a sweep that is longer than its own by more than this. */
const ALERT_SPREAD_SECONDS = 0.2;
const MOST_ALERT_PASSES = 256;

/** The part of a run's config that planning reads. */
export interface PlanningConfig extends PlanOptions, Required<AlgorithmOptions>, BaryOptions, CleanOptions {
  readonly plan?: Plan;
  readonly shard?: Shard;
  readonly name?: string;
  readonly dmConstant: number;
  readonly task: Task;
  readonly maxWidthSeconds?: number;
  readonly minBand: number;
  readonly searchesParts: boolean;
  readonly onAlert?: unknown;
  readonly threads: number;
  readonly memoryLimit: MemoryLimit;
  readonly log: Log;
}

export async function planRun(opened: Observation, config: PlanningConfig): Promise<ScheduledRunPlan> {
  const { dmConstant, threads, shard, log } = config;
  const { observation, barycentring } = await prepareBarycentring(opened, config, log);
  const { spectra = Infinity, tsampSeconds, files } = observation;
  warnOfReferenceDm(observation, config);
  const plan = dmPlanOf(observation, config);
  const maxWidthSeconds = maxWidthOf(observation, plan, config);
  const dms = planDms(plan);
  const sums = { delays: dms.length, downsample: largest(plan.passes.map((pass) => pass.downsample)) };
  const cleaner = await createCleaner(
    observation,
    { ...config, sums, widestPulseSeconds: maxWidthSeconds, highestDm: largest(dms) },
    log,
  );
  // Barycentring shifts the frequencies for the delays, and not for the choice of trials.
  const frequenciesMhz = observation.frequenciesMhz.map((mhz) => mhz * (barycentring?.dopplerFactor ?? 1));
  const { layout, ignoredChannels } = cleaner;
  const isPadded = config.task === 'search' && spectra >= FEWEST_PADDED_SPECTRA;
  const reachSpectra = isPadded ? MOST_SWEEP_LENGTHS * spectra : spectra;
  const data = { frequenciesMhz, tsampSeconds, spectra: reachSpectra, layout, ignoredChannels };
  const scheduled = schedulePlan(data, plan, config, config.memoryLimit);
  warnOfErrors(scheduled, config, log);

  const fitting = trialsThatFit(trialsOf(plan, scheduled), reachSpectra);
  reportFit(fitting, dms, observation, spectra, log);
  const bands = bandsOf(observation.frequenciesMhz, scheduled, config.searchesParts ? config.minBand : 1);
  const { trials, paddingSpectra } = isPadded ? padded(fitting) : { trials: fitting, paddingSpectra: 0 };
  const chosen = shard ? shardOf(trials, scheduled, shard) : trials;
  const hasAlerts = config.onAlert !== undefined && !observation.seekable;
  const spreadSpectra = hasAlerts
    ? Math.max(ALERT_SPREAD_SECONDS / tsampSeconds, padded(fitting).paddingSpectra / MOST_ALERT_PASSES)
    : Infinity;
  return {
    ...jobFor(chosen, scheduled, { bands, planTrials: dms.length, layout, spreadSpectra }),
    hasAlerts,
    observation,
    cleaner,
    barycentring,
    plan,
    scheduled,
    maxWidthSeconds,
    trialsOfAllShards: trials,
    bands,
    paddingSpectra,
    planDms: dms,
    dmConstant,
    baseName: config.name ?? baseNameOf(files[0]),
    threads,
    memoryLimitBytes: config.memoryLimit.bytes,
    log,
  };
}

export function dmPlanOf(setup: RecordedSetup, config: PlanningConfig): Plan {
  const { plan, dm, dmFile, planFile, downsample, tolerance, subbands, scrunch, maxLossPercent, log } =
    config;
  if (!plan) return makePlan(setup, config, log, { isForDetection: config.task === 'search' });
  if (
    [dm, dmFile, planFile, downsample, tolerance, subbands, scrunch, maxLossPercent].some(
      (value) => value !== undefined,
    )
  ) {
    throw new UsageError(
      '`plan` gives the trials and their sample times; leave out the options that make a plan',
    );
  }
  return planFromJson(plan, refusalFor('plan')).plan;
}

/** The widest boxcar, which is also the widest pulse that cleaning must spare. */
export function maxWidthOf(setup: RecordedSetup, plan: Plan, config: PlanningConfig): number {
  if (config.maxWidthSeconds !== undefined) return config.maxWidthSeconds;
  if (config.task === 'dedisperse') return DEFAULT_MAX_WIDTH_SECONDS;
  const options = { dmConstant: config.dmConstant, coherentDm: coherentDmOf(setup, config) };
  return widestBoxcarSeconds(setup, planDms(plan), options);
}

function warnOfReferenceDm(observation: Observation, config: PlanningConfig): void {
  const { referenceDm } = observation.metadata;
  if (!referenceDm || referenceDm === coherentDmOf(observation, config)) return;
  config.log.warn(
    `${observation.files[0]}: the header has refdm ${referenceDm}, which is not applied. If the channels are aligned for ` +
      `that DM already, the DMs here are in addition to it; if it was removed only within them, add --coherent-dm ${referenceDm}`,
  );
}

export function baseNameOf(file: string): string {
  if (isUdpUrl(file)) return `udp-${parseUdpUrl(file).port}`;
  return file === '-' ? 'stdin' : basename(file, extname(file));
}

/** Only at its end is a stream known to be too short for some trials, or for all. */
export function checkStreamLength(plan: RunPlan, spectra: number): void {
  const { observation, trials, log } = plan;
  const dms = trials.map(({ dm }) => dm);
  if (observation.spectra === undefined) reportFit(trialsDone(plan, spectra), dms, observation, spectra, log);
}
