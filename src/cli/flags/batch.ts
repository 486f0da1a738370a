import { type Command, InvalidArgumentError, Option } from 'commander';
import { withTableFormat } from '../../batch/table.js';
import { UsageError } from '../../errors.js';
import { type Config, configOf } from '../../run/config.js';
import { SEARCH_DEFAULTS } from '../../run/options.js';
import { collect, positiveInteger } from '../values.js';
import { addRunFlags, type RunFlags, runOptionsOf } from './run.js';

/** What a submitted script is to do: one task of the array, or the job after it. */
export type SlurmStep = { readonly index: number; readonly count: number } | 'merge';

export interface BatchFlags extends RunFlags {
  readonly list?: string;
  readonly search?: boolean;
  readonly slurm?: boolean;
  readonly sbatch?: readonly string[];
  readonly maxTasks?: number;
  readonly maxRunning?: number;
  readonly dryRun?: boolean;
  readonly slurmStep?: SlurmStep;
}

const OWN_DESCRIPTIONS: Readonly<Record<string, string>> = {
  out: 'where to make a folder for each observation (default: the current folder)',
  force: 'replace results that are for other options or an older file; up-to-date ones are still skipped',
};

/** Returns a list that parsing fills with the options that Slurm's jobs must repeat, as they were typed. */
export function addBatchFlags(command: Command): readonly string[] {
  command
    .optionsGroup('Batch:')
    .option('--list <file>', 'text file with the path of one observation on each line')
    .option('--search', 'take the defaults of `dedisp search`: --format cand,csv --rfi auto --report');
  const typed: string[] = [];
  for (const option of addRunFlags(command).options) {
    option.description = OWN_DESCRIPTIONS[option.name()] ?? option.description;
    if (option.name() === 'name') option.hideHelp();
    if (option.name() === 'list') continue;
    command.on(`option:${option.name()}`, (value?: string | null) => {
      typed.push(typeof value === 'string' ? `${option.long}=${value}` : `${option.long}`);
    });
  }
  command
    .optionsGroup('Slurm:')
    .option('--slurm', 'submit what is missing as a job array, and a job that merges after it')
    .option('--sbatch <options>', 'options for sbatch, as on an #SBATCH line; may be repeated', collect)
    .option('--max-tasks <n>', "most tasks in the array (default: the cluster's limit)", positiveInteger)
    .option('--max-running <n>', 'most tasks that run at once', positiveInteger)
    .option('--dry-run', "print the array's script and submit nothing")
    .addOption(new Option('--slurm-step <step>').argParser(slurmStep).hideHelp());
  return typed;
}

export function batchConfigOf(flags: BatchFlags, command: Command): Config {
  if (flags.name !== undefined) {
    throw new UsageError("--name is for one observation; a batch names each one's outputs after its file");
  }
  if (!flags.slurm && (flags.sbatch || flags.maxTasks || flags.maxRunning || flags.dryRun)) {
    throw new UsageError('--sbatch, --max-tasks, --max-running and --dry-run are for Slurm; add --slurm');
  }
  const { formats: format, ...others } = SEARCH_DEFAULTS;
  const defaults = Object.entries(flags.search ? { format, ...others } : {}).filter(
    ([name]) => command.getOptionValueSource(name) !== 'cli',
  );
  // A cluster without cgroups lets a task see every CPU of its node.
  const threads =
    flags.threads ?? ((flags.slurmStep && Number(process.env.SLURM_CPUS_PER_TASK)) || undefined);
  return withTableFormat(configOf(runOptionsOf({ ...flags, ...Object.fromEntries(defaults), threads })));
}

function slurmStep(text: string): SlurmStep {
  if (text === 'merge') return text;
  const [index, count] = /^(\d+)\/(\d+)$/.exec(text)?.slice(1).map(Number) ?? [];
  if (index < count) return { index, count };
  throw new InvalidArgumentError('Give this script to sbatch, which sets SLURM_ARRAY_TASK_ID.');
}
