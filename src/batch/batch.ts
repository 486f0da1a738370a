import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import type { Config } from '../run/config.js';
import { openResources, type Resources } from '../run/pipeline.js';
import { runToFiles } from '../run/run.js';
import { garbageCollector } from '../system/garbage.js';
import { earlierResultsOf } from './earlier-results.js';
import type { Item } from './folders.js';
import { inspect, type Outcome, outcomeOf, type Status } from './outcome.js';

/** Does what is not complete, one observation after another on one back end, and goes on past those that fail. */
export async function runBatch(
  items: readonly Item[],
  config: Config,
  onOutcome: (outcome: Outcome, position: number) => void,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  const collectGarbage = garbageCollector();
  const resources = await openResources(config);
  try {
    for (const item of items) {
      const outcome = await runItem(resources, item, { ...config, log: logNaming(item.file, config.log) });
      onOutcome(outcome, outcomes.length);
      outcomes.push(outcome);
      if (outcome.status !== 'skipped') collectGarbage();
    }
  } finally {
    await resources.close();
  }
  return outcomes;
}

function runItem(resources: Resources, item: Item, config: Config): Promise<Outcome> {
  return outcomeOf(item, config, async () => {
    const earlier = await inspect(item.file, config, (observation) =>
      earlierResultsOf(item, observation, config),
    );
    if (earlier === 'complete') return 'skipped';
    const force = config.force || earlier === 'replaceable';
    await runToFiles([item.file], { ...config, folder: item.folder, force }, resources);
    return 'done';
  });
}

/** Says what is complete and what is not, and changes nothing. `onPending` sees each observation that is still to do. */
export async function surveyBatch(
  items: readonly Item[],
  config: Config,
  onPending?: (observation: Observation) => Promise<void>,
): Promise<Outcome[]> {
  const outcomes: Outcome[] = [];
  for (const item of items) {
    const look = async (observation: Observation): Promise<Status> => {
      if (earlierResultsOf(item, observation, config) === 'complete') return 'skipped';
      await onPending?.(observation);
      return 'pending';
    };
    outcomes.push(await outcomeOf(item, config, () => inspect(item.file, config, look)));
  }
  return outcomes;
}

function logNaming(file: string, log: Log): Log {
  const named = (message: string): string => (message.startsWith(file) ? message : `${file}: ${message}`);
  return { info: (message) => log.info(named(message)), warn: (message) => log.warn(named(message)) };
}
