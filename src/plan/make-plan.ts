import { DedispError, UsageError } from '../errors.js';
import { quoted, readTextFile } from '../formats/text-file.js';
import type { Log } from '../log.js';
import type { Setup } from '../spectra.js';
import { type Band, bandOf, describeBand } from './band.js';
import { ddplan } from './ddplan.js';
import { parsePlanTable } from './ddplan-table.js';
import { checkDms, parseDmList, parseDmRequest } from './dm-list.js';
import { heimdallDms, heimdallPasses } from './heimdall.js';
import { checkPlanOptions, type PlanOptions, refuseDownsample, refuseRangeOptions } from './options.js';
import { listPass, type Plan, type Refusal } from './plan.js';
import { parsePlanJson } from './plan-json.js';

/** Set-ups that differ by less than this share are the same one, quoted to fewer digits. */
const SAME_SETUP = 1e-3;
/** From here on Heimdall's scrunching rule takes the smearing for twice what it is, or more. */
const HEIMDALL_OVERSCRUNCH_CHANNELS = 2000;

/** Chooses the trials and their sample times. */
export function makePlan(setup: Setup, options: PlanOptions, log: Log): Plan {
  checkPlanOptions(options);
  const plan = downsampledPlan(bandOf(setup), options, log);
  if (options.scrunch !== false) return plan;
  return { passes: plan.passes.map((pass) => ({ ...pass, downsample: 1 })) };
}

function downsampledPlan(band: Band, options: PlanOptions, log: Log): Plan {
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
  const { tolerance, subbands, dmConstant } = options;
  // Later errors depend on the observation's band. They are not usage errors, which would end a whole batch.
  const refuseForBand: Refusal = (problem) => new DedispError(refuse(problem).message);
  if (tolerance !== undefined) {
    return heimdallPlan(band, heimdallDms(band, { ...request, tolerance }, refuseForBand), options, log);
  }
  if (subbands !== undefined && subbands > band.channels) {
    throw new DedispError(`--subbands is ${subbands}, but there are only ${band.channels} channels`);
  }
  return ddplan(band, { ...request, subbands, dmConstant }, refuseForBand);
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
