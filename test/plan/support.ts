import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setupOf } from '../../src/plan/band.js';
import { makePlan } from '../../src/plan/make-plan.js';
import { scratchFolder } from '../support/cli.js';

export const HTRU_BAND = { centreMhz: 1382, bandwidthMhz: 400, channels: 1024, tsampSeconds: 64e-6 };
export const HTRU = setupOf(HTRU_BAND);

/** The plan, with its trials and the warnings. */
export function planned(options, setup = HTRU) {
  const warnings = [];
  const { passes } = makePlan(setup, options, { warn: (message) => warnings.push(message) });
  return { passes, dms: passes.flatMap((pass) => pass.dms), warnings };
}

export function savedText(content, name = 'typed.txt') {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}
