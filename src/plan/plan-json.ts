import { messageOf } from '../errors.js';
import { quoted, type TextFile } from '../formats/text-file.js';
import type { Setup } from '../spectra.js';
import { type Band, bandOf } from './band.js';
import {
  checkFollows,
  checkTrialCount,
  gridPass,
  isGrid,
  type Pass,
  type Plan,
  type Refusal,
  refusalFor,
} from './plan.js';

const FORMAT_VERSION = 1;

/** `dms` is there only where the low DM, step and count do not give the trials exactly. */
export type PassJson = Omit<Pass, 'dms'> & Partial<Pick<Pass, 'dms'>>;

export interface PlanJson {
  readonly formatVersion: number;
  readonly setup: Band;
  readonly passes: readonly PassJson[];
}

/** A plan from a file, with the set-up that it was made for, if the file says. */
export interface SavedPlan {
  readonly plan: Plan;
  readonly band?: Band;
}

export function planToJson(setup: Setup, plan: Plan): PlanJson {
  const passes = plan.passes.map((pass) => {
    const { dms, ...grid } = pass;
    return isGrid(pass) ? grid : { ...grid, dms };
  });
  return { formatVersion: FORMAT_VERSION, setup: bandOf(setup), passes };
}

export function parsePlanJson(file: TextFile): SavedPlan {
  const refuse = refusalFor(file.name);
  let json: unknown;
  try {
    json = JSON.parse(file.text);
  } catch (error) {
    throw refuse(`not valid JSON (${messageOf(error).replace(/\s+/g, ' ')})`);
  }
  return planFromJson(json, refuse);
}

/** Fields that it does not know, such as the costs that `dedisp plan` adds, are passed over. */
export function planFromJson(json: unknown, refuse: Refusal): SavedPlan {
  const { formatVersion = FORMAT_VERSION, passes: entries, setup } = fieldsOf(json);
  if (formatVersion !== FORMAT_VERSION) {
    throw refuse(
      `has formatVersion ${shown(formatVersion)}, and this dedisp reads ${FORMAT_VERSION}; upgrade, or make the plan again`,
    );
  }
  if (!Array.isArray(entries) || entries.length === 0) {
    throw refuse('has no "passes"; save a plan with `dedisp plan --json`');
  }
  const passes: Pass[] = [];
  let trials = 0;
  for (const [index, entry] of entries.entries()) {
    const refusePass: Refusal = (problem) => refuse(`passes[${index}]: ${problem}`);
    const pass = passFromJson(fieldsOf(entry), trials, refusePass);
    checkFollows(pass, passes, refusePass);
    passes.push(pass);
    trials += pass.count;
  }
  return { plan: { passes }, band: setup === undefined ? undefined : bandFromJson(fieldsOf(setup), refuse) };
}

type Fields = Readonly<Record<string, unknown>>;

function passFromJson(fields: Fields, earlierTrials: number, refuse: Refusal): Pass {
  const lowDm = numberField(fields, 'lowDm', refuse);
  const dmStep = numberField(fields, 'dmStep', refuse);
  const count = countField(fields, 'count', refuse);
  const downsample = countField(fields, 'downsample', refuse);
  const calls =
    fields.dmsPerCall === undefined ? {} : { dmsPerCall: countField(fields, 'dmsPerCall', refuse) };
  checkTrialCount(earlierTrials + count, refuse);
  const { dms } = fields;
  if (dms === undefined) return { ...gridPass(lowDm, dmStep, count, downsample), ...calls };
  if (!Array.isArray(dms) || dms.length !== count || dms[0] !== lowDm || !dms.every(Number.isFinite)) {
    throw refuse(`"dms" must be "count" (${count}) numbers, starting at "lowDm" (${lowDm})`);
  }
  return { lowDm, dmStep, count, downsample, dms, ...calls };
}

function bandFromJson(fields: Fields, refuse: Refusal): Band {
  return {
    centreMhz: numberField(fields, 'centreMhz', refuse),
    bandwidthMhz: numberField(fields, 'bandwidthMhz', refuse),
    channels: countField(fields, 'channels', refuse),
    tsampSeconds: numberField(fields, 'tsampSeconds', refuse),
  };
}

function fieldsOf(value: unknown): Fields {
  return typeof value === 'object' && value !== null ? (value as Fields) : {};
}

function numberField(fields: Fields, name: string, refuse: Refusal): number {
  const value = fields[name];
  if (typeof value === 'number' && Number.isFinite(value) && value >= 0) return value;
  throw refuse(`"${name}" must be a number, 0 or more, but is ${shown(value)}`);
}

function countField(fields: Fields, name: string, refuse: Refusal): number {
  const value = fields[name];
  if (typeof value === 'number' && Number.isSafeInteger(value) && value > 0) return value;
  throw refuse(`"${name}" must be a whole number above 0, but is ${shown(value)}`);
}

function shown(value: unknown): string {
  if (value === undefined) return 'missing';
  return typeof value === 'number' ? String(value) : quoted(JSON.stringify(value));
}
