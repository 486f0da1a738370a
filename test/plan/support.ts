import { setupOf } from '../../src/plan/band.js';
import { makePlan } from '../../src/plan/make-plan.js';
import { saved } from '../input/support.js';
import { recordingLog } from '../support/log.js';

export const HTRU_BAND = { centreMhz: 1382, bandwidthMhz: 400, channels: 1024, tsampSeconds: 64e-6 };
export const HTRU = setupOf(HTRU_BAND);

/** The plan, with its trials and the warnings. */
export function planned(options, setup = HTRU) {
  const { log, warnings } = recordingLog();
  const { passes } = makePlan(setup, options, log);
  return { passes, dms: passes.flatMap((pass) => pass.dms), warnings };
}

export const savedText = (content, name = 'typed.txt') => saved(content, name);
