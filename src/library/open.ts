import type { Observation } from '../input/observation.js';
import { type Input, openObservation } from '../input/open.js';
import type { InputOptions } from '../input/options.js';
import { type Log, silentLog } from '../log.js';
import { makePlan } from '../plan/make-plan.js';
import type { PlanOptions } from '../plan/options.js';
import type { Plan } from '../plan/plan.js';
import type { Setup } from '../spectra.js';
import { checkSetup } from './setup.js';

/** Opens a filterbank file, the consecutive files of one observation, or a stream of a file's bytes. */
export function open(
  input: Input,
  options: InputOptions & { readonly log?: Log } = {},
): Promise<Observation> {
  return openObservation(input, options, options.log);
}

/** Chooses trials and their sample times for an observation, or for any set-up. */
export function plan(setup: Setup, options: PlanOptions & { readonly log?: Log } = {}): Plan {
  checkSetup(setup);
  return makePlan(setup, options, options.log ?? silentLog);
}
