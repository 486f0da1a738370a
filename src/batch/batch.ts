import type { Backend } from '../backends/backend.js';
import type { Observation } from '../input/observation.js';
import { type Log, silentLog } from '../log.js';
import { backendFor } from '../pipeline/prepare.js';
import { runOn } from '../pipeline/run.js';
import type { RunOptions } from '../pipeline/run-options.js';
import { garbageCollector } from '../system/garbage.js';
import type { Item } from './folders.js';
import { inspect, type Outcome, outcomeOf, type Status } from './outcome.js';
import { standingOf } from './standing.js';

/** Does what is not complete, one observation after another on one back end, and goes on past those that fail. */
export async function runBatch(
  items: readonly Item[],
  options: RunOptions,
  onOutcome: (outcome: Outcome, position: number) => void,
): Promise<Outcome[]> {
  const { log = silentLog } = options;
  const outcomes: Outcome[] = [];
  const collectGarbage = garbageCollector();
  const backend = await backendFor(options, log);
  try {
    for (const item of items) {
      const outcome = await runItem(backend, item, { ...options, log: logNaming(item.file, log) });
      onOutcome(outcome, outcomes.length);
      outcomes.push(outcome);
      if (outcome.status !== 'skipped') collectGarbage();
    }
  } finally {
    await backend.close();
  }
  return outcomes;
}

function runItem(backend: Backend, item: Item, options: RunOptions): Promise<Outcome> {
  return outcomeOf(item, options, async () => {
    const standing = await inspect(item.file, options, (observation) =>
      standingOf(item, observation, options),
    );
    if (standing === 'complete') return 'skipped';
    const force = options.force || standing === 'replaceable';
    await runOn(backend, [item.file], { ...options, folder: item.folder, force });
    return 'done';
  });
}

/** Says what is complete and what is not, and changes nothing. `onPending` sees each observation that is still to do. */
export async function surveyBatch(
  items: readonly Item[],
  options: RunOptions,
  onPending?: (observation: Observation) => Promise<void>,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const item of items) {
    const look = async (observation: Observation): Promise<Status> => {
      if (standingOf(item, observation, options) === 'complete') return 'skipped';
      await onPending?.(observation);
      return 'pending';
    };
    outcomes.push(await outcomeOf(item, options, () => inspect(item.file, options, look)));
  }
  return outcomes;
}

function logNaming(file: string, log: Log): Log {
  const named = (message: string): string => (message.startsWith(file) ? message : `${file}: ${message}`);
  return { info: (message) => log.info(named(message)), warn: (message) => log.warn(named(message)) };
}
