import { type Command, InvalidArgumentError, Option } from 'commander';
import { ALGORITHM_CHOICES, type AlgorithmChoice, DEFAULT_MAX_ERROR } from '../../algorithms/names.js';
import type { ResourceOptions } from '../../run/options.js';
import { OUTPUT_FORMATS, type OutputFormat, type RunOptions } from '../../run/options.js';
import type { AlgorithmOptions } from '../../run-plan/schedules.js';
import type { Shard } from '../../run-plan/trials.js';
import { parseBytes } from '../../system/bytes.js';
import { addLogFlags, type LogFlags } from '../log.js';
import { nonNegativeNumber, positiveInteger } from '../values.js';
import { addBackendFlags, type BackendFlags, backendOptionsOf } from './backend.js';
import { addCleanFlags, type CleanFlags, cleanOptionsOf } from './clean.js';
import { addInputFlags, type InputFlags, inputOptionsOf } from './input.js';
import { addPlanFlags, type PlanFlags, planOptionsOf } from './plan.js';
import { addSearchFlags, type SearchFlags, searchOptionsOf } from './search.js';
import {
  addBaryFlags,
  addSeriesFlags,
  type BaryFlags,
  baryOptionsOf,
  type SeriesFlags,
  seriesOptionsOf,
} from './series.js';

export interface AlgorithmFlags {
  readonly algorithm?: AlgorithmChoice;
  readonly maxError?: number;
}

export interface ResourceFlags extends BackendFlags {
  readonly threads?: number;
  readonly memory?: number;
}

export interface RunFlags
  extends PlanFlags,
    AlgorithmFlags,
    InputFlags,
    CleanFlags,
    SeriesFlags,
    BaryFlags,
    SearchFlags,
    ResourceFlags,
    LogFlags {
  readonly format?: readonly OutputFormat[];
  readonly report?: boolean;
  readonly out?: string;
  readonly name?: string;
  readonly force?: boolean;
  readonly shard?: Shard;
  readonly json?: boolean;
}

export type RunDefaults = Pick<RunOptions, 'formats' | 'rfi' | 'report'>;

/** All the flags of `run` and `search`, which differ only in their defaults. */
export function addRunFlags(command: Command, defaults: RunDefaults = {}): Command {
  addPlanFlags(command.optionsGroup('Trials:'));
  addAlgorithmFlags(command.optionsGroup('Algorithm:'));
  addInputFlags(command.optionsGroup('Input:'));
  addFormatFlag(command.optionsGroup('Output:'), defaults.formats)
    .option('-o, --out <folder>', 'where to write (default: the current folder)')
    .option('--name <base>', "what the outputs' names start with (default: the input's, less its extension)")
    .option('--force', 'replace the outputs of a finished run')
    .option('--json', 'print the result as JSON');
  addLogFlags(command);
  addBaryFlags(addSeriesFlags(command.optionsGroup('Time series:')));
  addSearchFlags(command.optionsGroup('Single pulses:'))
    .option('--report', 'search, and write BASE.html', defaults.report ?? false)
    .option('--no-report', 'write no BASE.html');
  addCleanFlags(command.optionsGroup('Interference:'), defaults.rfi);
  return addResourceFlags(addBackendFlags(command.optionsGroup('Resources:'))).option(
    '--shard <i/n>',
    'do only part i, from 0, of n parts of equal cost',
    shard,
  );
}

export function addAlgorithmFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--algorithm <name>', 'direct is exact; auto takes the fastest within --max-error')
        .choices(ALGORITHM_CHOICES)
        .default('auto'),
    )
    .option(
      '--max-error <samples>',
      "largest standard deviation of a trial's delay errors",
      nonNegativeNumber,
      DEFAULT_MAX_ERROR,
    );
}

export function addFormatFlag(command: Command, defaults: readonly OutputFormat[] = ['dat']): Command {
  return command.addOption(
    new Option('--format <list>', `any of ${OUTPUT_FORMATS.join(', ')}, separated by commas`)
      .argParser((list) => list.split(',').map((format) => format.trim()))
      .default(defaults, defaults.join()),
  );
}

export function addResourceFlags(command: Command): Command {
  return command
    .option('--threads <n>', 'CPU threads (default: as many as the process may use)', positiveInteger)
    .option('--memory <size>', 'most memory to use, such as 512M or 2G (default: what is available)', bytes);
}

export function algorithmOptionsOf({ algorithm, maxError }: AlgorithmFlags): AlgorithmOptions {
  return { algorithm, maxError };
}

export function resourceOptionsOf(flags: ResourceFlags): ResourceOptions {
  return { ...backendOptionsOf(flags), threads: flags.threads, memoryBytes: flags.memory };
}

export function runOptionsOf(flags: RunFlags): RunOptions {
  const { format: formats, report, out: folder, name, force, shard } = flags;
  return {
    ...planOptionsOf(flags),
    ...algorithmOptionsOf(flags),
    ...inputOptionsOf(flags),
    ...cleanOptionsOf(flags),
    ...seriesOptionsOf(flags),
    ...baryOptionsOf(flags),
    ...searchOptionsOf(flags),
    ...resourceOptionsOf(flags),
    ...{ formats, report, folder, name, force, shard },
  };
}

function bytes(text: string): number {
  const value = parseBytes(text);
  // A bare 512 is far more likely to mean megabytes than bytes, so it is not guessed at.
  if (value === undefined || value < 2 ** 20)
    throw new InvalidArgumentError('Expected a size such as 512M or 2G.');
  return value;
}

function shard(text: string): Shard {
  const match = /^(\d+)\/(\d+)$/.exec(text);
  if (!match) throw new InvalidArgumentError('Expected I/N, such as 0/4.');
  return { index: Number(match[1]), count: Number(match[2]) };
}
