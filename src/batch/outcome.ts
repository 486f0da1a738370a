import { DedispError, messageOf, UsageError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import { isStream } from '../input/stream-bytes.js';
import { silentLog } from '../log.js';
import type { Config } from '../run/config.js';
import type { Item } from './folders.js';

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
export async function outcomeOf(item: Item, config: Config, action: () => Promise<Status>): Promise<Outcome> {
  try {
    config.signal?.throwIfAborted();
    return { ...item, status: await action() };
  } catch (error) {
    config.signal?.throwIfAborted();
    if (error instanceof UsageError) throw error;
    const message = messageOf(error);
    return {
      ...item,
      status: 'failed',
      error: message.startsWith(item.file) ? message : `${item.file}: ${message}`,
    };
  }
}

/** Opens a file for a look at its header. Its warnings are left for the run. */
export async function inspect<Result>(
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
