import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { DedispError } from '../errors.js';
import type { Observation } from '../input/observation.js';
import { silentLog } from '../log.js';
import { describeInputs, firstLostOutput, type RunRecord, readRecord, recordName } from '../output/record.js';
import type { Plan } from '../plan/plan.js';
import type { Config } from '../run/config.js';
import { maskFilesOf, recordedConfig, recordedOptions } from '../run/config.js';
import { baseNameOf, dmPlanOf } from '../run-plan/run-plan.js';
import type { Item } from './folders.js';

/** `absent`: nothing has finished in the folder. `replaceable`: something has, and may be replaced. */
export type EarlierResults = 'complete' | 'absent' | 'replaceable';

/** Throws if the folder holds other results that only --force may replace. */
export function earlierResultsOf(
  { file, folder }: Item,
  observation: Observation,
  config: Config,
): EarlierResults {
  const path = join(folder, recordName(baseNameOf(file), config.shard));
  if (!existsSync(path)) return 'absent';
  const record = readRecord(path);
  const difference = differenceOf(record, file, observation, config);
  if (difference === undefined) return firstLostOutput(folder, record.outputs) ? 'replaceable' : 'complete';
  if (config.force) return 'replaceable';
  throw new DedispError(
    `${folder} holds results ${difference}; add --force to replace them, or choose another --out`,
  );
}

function differenceOf(
  record: RunRecord,
  file: string,
  observation: Observation,
  config: Config,
): string | undefined {
  if (!isDeepStrictEqual(record.inputs, describeInputs([file]))) return 'from before the file changed';
  const wanted = recordedOptions(config);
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
  const plan = dmPlanOf(observation, { ...config, log: silentLog });
  return trialsOf(record.plan) === trialsOf(plan) ? undefined : 'for other trials';
}
