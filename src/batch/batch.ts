import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DedispError, messageOf, UsageError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import { isStream } from '../input/stream-bytes.js';
import { type Log, silentLog } from '../log.js';
import { describeInputs, firstLostOutput, type RunRecord, readRecord, recordName } from '../output/record.js';
import type { Plan } from '../plan/plan.js';
import { type Config, maskFilesOf, recordedConfig, recordedOptions } from '../run/config.js';
import { openResources, type Resources } from '../run/pipeline.js';
import { runToFiles } from '../run/run.js';
import { baseNameOf, dmPlanOf, maxWidthOf } from '../run-plan/run-plan.js';
import { garbageCollector } from '../system/garbage.js';
import type { Item } from './items.js';

/**
 * `skipped`: it was complete already. `pending`: it is still to do. `submitted` and `queued`: Slurm has it, from this
 * call or from an earlier one.
 */
export type Status = 'done' | 'skipped' | 'failed' | 'pending' | 'submitted' | 'queued';

export interface Outcome extends Item {
  readonly status: Status;
  /** Why it failed. */
  readonly error?: string;
}

/** Turns a failure into an outcome, unless it would fail every other file too: wrong usage, or a signal. */
async function outcomeOf(item: Item, config: Config, action: () => Promise<Status>): Promise<Outcome> {
  try {
    config.signal?.throwIfAborted();
    return { ...item, status: await action() };
  } catch (error) {
    config.signal?.throwIfAborted();
    if (error instanceof UsageError) throw error;
    return { ...item, status: 'failed', error: naming(item.file, messageOf(error)) };
  }
}

/** Opens a file for a look at its header. Its warnings are left for the run. */
async function inspect<Result>(
  file: string,
  config: Config,
  action: (observation: Observation) => Result | Promise<Result>,
): Promise<Result> {
  if (isStream(file)) throw new DedispError(`${file}: a batch takes files; give a stream to dedisp run`);
  const observation = await openObservation([file], config, silentLog);
  try {
    return await action(observation);
  } finally {
    await observation.close();
  }
}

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

function naming(file: string, message: string): string {
  return message.startsWith(file) ? message : `${file}: ${message}`;
}

function logNaming(file: string, log: Log): Log {
  return { info: (text) => log.info(naming(file, text)), warn: (text) => log.warn(naming(file, text)) };
}

/** `absent`: nothing has finished in the folder. `replaceable`: something has, and may be replaced. */
export type EarlierResults = 'complete' | 'absent' | 'replaceable';

/** Throws if the folder holds other results that only --force may replace. */
function earlierResultsOf({ file, folder }: Item, observation: Observation, config: Config): EarlierResults {
  const path = join(folder, recordName(baseNameOf(file), config.shard));
  if (!existsSync(path)) return 'absent';
  const record = readRecord(path);
  const difference = differenceOf(record, file, observation, config);
  const isSame =
    difference === undefined ||
    differenceOf(record, file, observation, asInFirstRelease(config)) === undefined;
  if (isSame) return firstLostOutput(folder, record.outputs) ? 'replaceable' : 'complete';
  if (config.force) return 'replaceable';
  throw new DedispError(
    `${folder} holds results ${difference}; add --force to replace them, or choose another --out`,
  );
}

/** The same command, as the first release planned it: a search had DDplan's trials, and a fixed widest boxcar. */
function asInFirstRelease(config: Config): Config {
  return { ...config, task: 'dedisperse' };
}

function differenceOf(
  record: RunRecord,
  file: string,
  observation: Observation,
  config: Config,
): string | undefined {
  if (!isDeepStrictEqual(record.inputs, describeInputs([file]))) return 'from before the file changed';
  const plan = dmPlanOf(observation, { ...config, log: silentLog });
  const wanted = recordedOptions({ ...config, maxWidthSeconds: maxWidthOf(observation, plan, config) });
  const stored = { ...recordedOptions(recordedConfig(record.options)), ...record.options };
  const changed = Object.keys({ ...wanted, ...stored }).filter(
    (name) => !isDeepStrictEqual(wanted[name], stored[name]),
  );
  if (changed.length > 0) return `for other options (${changed.join(', ')})`;
  if (!isDeepStrictEqual(record.masks ?? [], describeInputs(maskFilesOf(config)))) {
    return 'from before the mask or kill file changed';
  }
  const trialsOf = ({ passes }: Plan): string =>
    JSON.stringify(passes.map(({ downsample, dms }) => [downsample, dms]));
  return trialsOf(record.plan) === trialsOf(plan) ? undefined : 'for other trials';
}
