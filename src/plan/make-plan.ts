import { DedispError, UsageError } from '../errors.js';
import { quoted, readTextFile } from '../formats/text-file.js';
import type { Log } from '../log.js';
import type { Metadata } from '../metadata.js';
import { significant } from '../numbers.js';
import type { Setup } from '../spectra.js';
import { type Band, bandOf, describeBand } from './band.js';
import { ddplan } from './ddplan.js';
import { parsePlanTable } from './ddplan-table.js';
import { DEFAULT_MAX_LOSS_PERCENT, detectionPlan } from './detection-plan.js';
import { checkDms, parseDmList, parseDmRequest } from './dm-list.js';
import { heimdallDms, heimdallPasses } from './heimdall.js';
import { checkPlanOptions, type PlanOptions, refuseDownsample, refuseRangeOptions } from './options.js';
import { listPass, type Plan, type Refusal } from './plan.js';
import { parsePlanJson } from './plan-json.js';

/** Set-ups that differ by less than this share are the same one, quoted to fewer digits. */
const SAME_SETUP = 1e-3;
/** From here on Heimdall's scrunching rule takes the smearing for twice what it is, or more. */
const HEIMDALL_OVERSCRUNCH_CHANNELS = 2000;
/** Of the channels' mean spacing to their width. */
const WIDE_GAPS_RATIO = 1.5;

/** A set-up that may know how it was recorded, as an observation does. */
export interface RecordedSetup extends Setup {
  readonly metadata?: Pick<Metadata, 'coherentDm' | 'voltages'>;
}

/** Headers hold 0 by default, so only the option can say that nothing was removed. */
export function coherentDmOf({ metadata }: RecordedSetup, options: PlanOptions): number | undefined {
  if (metadata?.voltages && options.coherentDm && options.coherentDm !== metadata.coherentDm)
    throw new UsageError('voltages are dedispersed coherently as they are read; give coherentDm to `open`');
  return options.coherentDm ?? (metadata?.coherentDm || undefined);
}

/** Chooses the trials and their sample times. A range gets DDplan's, unless the trials serve only for detection. */
export function makePlan(
  setup: RecordedSetup,
  options: PlanOptions,
  log: Log,
  { isForDetection = false } = {},
): Plan {
  checkPlanOptions(options);
  const plan = downsampledPlan(setup, options, isForDetection, log);
  if (options.scrunch !== false) return plan;
  return { passes: plan.passes.map((pass) => ({ ...pass, downsample: 1 })) };
}

function downsampledPlan(
  setup: RecordedSetup,
  options: PlanOptions,
  isForDetection: boolean,
  log: Log,
): Plan {
  const band = bandOf(setup);
  const { dm = [], dmFile, planFile } = options;
  if (planFile !== undefined) return savedPlan(band, planFile, options, log);
  if (dmFile !== undefined) return exactPlan(parseDmList(readTextFile(dmFile), log), options, log);
  const refuse: Refusal = (problem) => new UsageError(`--dm ${quoted(String(dm))}: ${problem}`);
  const request =
    typeof dm === 'string'
      ? parseDmRequest(dm, refuse)
      : { dms: checkDms(dm instanceof Object ? Array.from(dm) : [dm], refuse) };
  if ('dms' in request) return exactPlan(request.dms, options, log);

  refuseDownsample(options, '--dm LO:HI');
  const { tolerance, subbands, dmConstant, maxLossPercent } = options;
  const coherentDm = coherentDmOf(setup, options);
  // Later errors depend on the observation's band. They are not usage errors, which would end a whole batch.
  const refuseForBand: Refusal = (problem) => new DedispError(refuse(problem).message);
  if (tolerance !== undefined) {
    return heimdallPlan(band, heimdallDms(band, { ...request, tolerance }, refuseForBand), options, log);
  }
  if (maxLossPercent !== undefined || (isForDetection && subbands === undefined)) {
    const loss = { maxLossPercent: maxLossPercent ?? DEFAULT_MAX_LOSS_PERCENT };
    return detectionPlan(setup, { ...request, ...loss, dmConstant, coherentDm }, refuseForBand);
  }
  if (subbands !== undefined && subbands > band.channels) {
    throw new DedispError(`--subbands is ${subbands}, but there are only ${band.channels} channels`);
  }
  const plan = ddplan(band, { ...request, subbands, dmConstant, coherentDm }, refuseForBand);
  const gapRatio = band.bandwidthMhz / band.channels / setup.channelWidthMhz;
  if (
    gapRatio > WIDE_GAPS_RATIO &&
    options.scrunch !== false &&
    plan.passes.some((pass) => pass.downsample > 1)
  ) {
    log.warn(
      `the band has gaps, so DDplan takes its channels for ${significant(gapRatio, 2)} times as wide as they are, and ` +
        `scrunches too much; add --max-loss ${DEFAULT_MAX_LOSS_PERCENT} for trials that suit it`,
    );
  }
  return plan;
}

function exactPlan(dms: readonly number[], options: PlanOptions, log: Log): Plan {
  refuseRangeOptions(options);
  const distinct = [...new Set(dms)].sort((a, b) => a - b);
  if (distinct.length < dms.length) {
    log.warn(`only ${distinct.length} of the ${dms.length} DMs given are distinct; each is done once`);
  }
  return { passes: [listPass(distinct, options.downsample ?? 1)] };
}

function heimdallPlan(band: Band, dms: readonly number[], options: PlanOptions, log: Log): Plan {
  if (options.scrunch === false) return { passes: [listPass(dms, 1)] };
  const passes = heimdallPasses(band, dms);
  if (passes.length > 1 && band.channels >= HEIMDALL_OVERSCRUNCH_CHANNELS) {
    log.warn(
      `with ${band.channels} channels Heimdall's rule scrunches more than the smearing warrants, and narrow ` +
        'pulses lose S/N; add --no-scrunch, or leave out --tolerance',
    );
  }
  return { passes };
}

function savedPlan(band: Band, path: string, options: PlanOptions, log: Log): Plan {
  refuseRangeOptions(options);
  refuseDownsample(options, '--plan');
  const file = readTextFile(path);
  const saved = /^[ \t]*\{/m.test(file.text) ? parsePlanJson(file) : parsePlanTable(file);
  if (saved.band && !isSameBand(saved.band, band)) {
    log.warn(`${path} was made for ${describeBand(saved.band)}, but is used for ${describeBand(band)}`);
  }
  return saved.plan;
}

function isSameBand(saved: Band, band: Band): boolean {
  const figures = ['centreMhz', 'bandwidthMhz', 'channels', 'tsampSeconds'] as const;
  return figures.every((figure) => Math.abs(saved[figure] / band[figure] - 1) < SAME_SETUP);
}
