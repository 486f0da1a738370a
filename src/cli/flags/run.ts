import { type Command, InvalidArgumentError, Option } from 'commander';
import { ALGORITHM_CHOICES, DEFAULT_MAX_ERROR } from '../../algorithms/names.js';
import { BACKEND_NAMES } from '../../backends/select.js';
import type { BaryOptions } from '../../bary/barycentre.js';
import { DEFAULT_MAX_WIDTH_SECONDS } from '../../plan/smearing.js';
import { MAX_TOP } from '../../run/config.js';
import {
  OUTPUT_FORMATS,
  type OutputFormat,
  type ResourceOptions,
  type RunOptions,
} from '../../run/options.js';
import type { Shard } from '../../run-plan/trials.js';
import { DEFAULT_MIN_BAND, DEFAULT_THRESHOLD } from '../../search/options.js';
import { parseBytes } from '../../system/bytes.js';
import { addLogFlags, type LogFlags } from '../log.js';
import {
  nonNegativeInteger,
  nonNegativeNumber,
  positiveInteger,
  positiveNumber,
  wholeWithin,
} from '../values.js';
import { addCleanFlags, type CleanFlags, cleanOptionsOf } from './clean.js';
import { addInputFlags, type InputFlags, inputOptionsOf } from './input.js';
import { addPlanFlags, type PlanFlags, planOptionsOf } from './plan.js';
import { addSeriesFlags, baryOptionsOf } from './series.js';
import { addVoltageFlags } from './voltage.js';

export interface ResourceFlags extends Pick<ResourceOptions, 'backend' | 'threads'> {
  readonly device?: readonly number[];
  readonly memory?: number;
}

/** Flags that have the name of their option. */
type SameNamed = Pick<
  RunOptions,
  | 'algorithm'
  | 'maxError'
  | 'length'
  | 'pad'
  | 'bits'
  | 'threshold'
  | 'report'
  | 'top'
  | 'name'
  | 'force'
  | 'shard'
>;

export interface RunFlags
  extends SameNamed,
    PlanFlags,
    InputFlags,
    CleanFlags,
    BaryOptions,
    ResourceFlags,
    LogFlags {
  readonly format?: readonly OutputFormat[];
  readonly out?: string;
  readonly maxWidth?: number;
  readonly minBand?: number;
  readonly json?: boolean;
  readonly alerts?: boolean;
}

export type RunDefaults = Pick<RunOptions, 'formats' | 'rfi' | 'report'>;

/** All the flags of `run` and `search`, which differ only in their defaults. */
export function addRunFlags(command: Command, defaults: RunDefaults = {}): Command {
  addPlanFlags(command.optionsGroup('Trials:'));
  addAlgorithmFlags(command.optionsGroup('Algorithm:'));
  addVoltageFlags(addInputFlags(command.optionsGroup('Input:')));
  addFormatFlag(command.optionsGroup('Output:'), defaults.formats)
    .option('-o, --out <folder>', 'where to write (default: the current folder)')
    .option('--name <base>', "what the outputs' names start with (default: the input's, less its extension)")
    .option('--force', 'replace the outputs of a finished run')
    .option('--json', 'print the result as JSON');
  addLogFlags(command);
  addSeriesFlags(command.optionsGroup('Time series:'));
  addSearchFlags(command.optionsGroup('Single pulses:'))
    .option('--report', 'search, and write BASE.html', defaults.report ?? false)
    .option('--no-report', 'write no BASE.html')
    .option(
      '--alerts',
      "print a stream's early alerts on standard output, not standard error (default: for UDP)",
    )
    .option('--no-alerts', 'give none, which takes less CPU')
    .addOption(topOption());
  addCleanFlags(command.optionsGroup('Interference:'), defaults.rfi);
  return addResourceFlags(addBackendFlags(command.optionsGroup('Resources:'))).option(
    '--shard <i/n>',
    'do only part i, from 0, of n parts of equal cost',
    shard,
  );
}

export function topOption(): Option {
  const description = 'candidates with pictures in the report, spread over the sources (default: 12)';
  return new Option('--top <n>', description).argParser(wholeWithin(0, MAX_TOP));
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
      `largest standard deviation of a trial's delay errors (default: ${DEFAULT_MAX_ERROR}, or less to keep --max-loss)`,
      nonNegativeNumber,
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

export function resourceOptionsOf({ backend, device, threads, memory }: ResourceFlags): ResourceOptions {
  return { backend, devices: device, threads, memoryBytes: memory };
}

export function runOptionsOf(flags: RunFlags): RunOptions {
  const { algorithm, maxError, length, pad, bits, threshold, report, top, name, force, shard } = flags;
  return {
    ...{ algorithm, maxError, length, pad, bits, threshold, report, top, name, force, shard },
    ...{ formats: flags.format, folder: flags.out, maxWidthSeconds: flags.maxWidth, minBand: flags.minBand },
    ...planOptionsOf(flags),
    ...inputOptionsOf(flags),
    ...cleanOptionsOf(flags),
    ...baryOptionsOf(flags),
    ...resourceOptionsOf(flags),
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

export function addDeviceFlag(command: Command): Command {
  return command.option(
    '--device <number>',
    'a GPU that `dedisp devices` lists; repeat it to use several',
    (value: string, earlier: readonly number[] = []) => [...earlier, nonNegativeInteger(value)],
  );
}

export function addBackendFlags(command: Command): Command {
  return addDeviceFlag(
    command.addOption(
      new Option(
        '--backend <name>',
        'where to compute; auto takes a hardware GPU for runs that it should finish sooner',
      )
        .choices(BACKEND_NAMES)
        .default('auto')
        .env('DEDISP_BACKEND'),
    ),
  );
}

function addSearchFlags(command: Command): Command {
  return command
    .option(
      '--threshold <snr>',
      `the least S/N of a candidate (default: ${DEFAULT_THRESHOLD})`,
      positiveNumber,
    )
    .option(
      '--max-width <seconds>',
      `the widest pulse to search for (default: ${DEFAULT_MAX_WIDTH_SECONDS}, or a channel's smearing if more)`,
      positiveNumber,
    )
    .option(
      '--min-band <fraction>',
      `the narrowest part of the band to search; 1 searches the whole band alone (default: ${DEFAULT_MIN_BAND})`,
      positiveNumber,
    );
}
