import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DedispError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { silentLog } from '../log.js';
import { describeInputs, firstLostOutput, type RunRecord, readRecord, recordName } from '../output/record.js';
import { planFor } from '../pipeline/prepare.js';
import { baseNameOf, maskFilesOf, type RunOptions, recordedOptions } from '../pipeline/run-options.js';
import type { Plan } from '../plan/plan.js';
import type { Item } from './folders.js';

/** `absent`: nothing has finished in the folder. `replaceable`: something has, and may be replaced. */
export type Standing = 'complete' | 'absent' | 'replaceable';

/** Throws if the folder holds other results that only --force may replace. */
export function standingOf({ file, folder }: Item, observation: Observation, options: RunOptions): Standing {
  const path = join(folder, recordName(baseNameOf([file], {}), options.shard));
  if (!existsSync(path)) return 'absent';
  const record = readRecord(path);
  const difference = differenceOf(record, file, observation, options);
  if (difference === undefined) return firstLostOutput(folder, record.outputs) ? 'replaceable' : 'complete';
  if (options.force) return 'replaceable';
  throw new DedispError(
    `${folder} holds results ${difference}; add --force to replace them, or choose another --out`,
  );
}

function differenceOf(
  record: RunRecord,
  file: string,
  observation: Observation,
  options: RunOptions,
): string | undefined {
  if (!isDeepStrictEqual(record.inputs, describeInputs([file]))) return 'from before the file changed';
  const wanted = recordedOptions(options);
  const changed = Object.keys({ ...wanted, ...record.options }).filter(
    (name) => !isDeepStrictEqual(wanted[name], record.options[name]),
  );
  if (changed.length > 0) return `for other options (${changed.join(', ')})`;
  if (!isDeepStrictEqual(record.masks ?? [], describeInputs(maskFilesOf(options)))) {
    return 'from before the mask or kill file changed';
  }
  const trialsOf = ({ passes }: Plan): string =>
    JSON.stringify(passes.map(({ downsample, dms }) => [downsample, dms]));
  const plan = planFor(observation, { ...options, log: silentLog });
  return trialsOf(record.plan) === trialsOf(plan) ? undefined : 'for other trials';
}
