import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { UsageError } from '../../errors.js';
import { shellQuoted } from '../../formats/shell.js';
import { isStream } from '../../input/stream-bytes.js';
import { packageFile } from '../../package.js';
import type { Item } from '../items.js';

export interface ScriptContents {
  /** Each is what follows `#SBATCH` on a line. Later ones override earlier ones. */
  readonly directives: readonly string[];
  /** Of `dedisp batch`. */
  readonly args: readonly string[];
  /** The value of `--slurm-step`, which the shell expands. */
  readonly step: string;
  readonly items: readonly Item[];
}

/**
 * A script that calls this same dedisp. File names reach it as lines of JSON in a quoted here-document, so the shell reads
 * nothing into them, and no limit on arguments applies.
 */
export function batchScript({ directives, args, step, items }: ScriptContents): string {
  const command = [process.execPath, fileURLToPath(packageFile('bin/dedisp.js')), 'batch', ...args];
  return [
    '#!/bin/sh',
    ...directives.map((directive) => `#SBATCH ${directive}`),
    `cd ${shellWord(process.cwd())} || exit`,
    `exec ${command.map(shellWord).join(' ')} --slurm-step="${step}" <<'OBSERVATIONS'`,
    ...items.map(({ file, folder }) => JSON.stringify({ file, folder })),
    'OBSERVATIONS',
    '',
  ].join('\n');
}

/** Reads the here-document of `batchScript`. */
export function parseItems(text: string): Item[] {
  return text
    .split('\n')
    .filter((line) => line.trim() !== '')
    .map((line) => {
      const item: Partial<Item> = /^\{.*\}$/s.test(line) ? JSON.parse(line) : {};
      if (typeof item.file === 'string' && typeof item.folder === 'string') return item as Item;
      throw new UsageError(`expected {"file":…,"folder":…} in the job's script, but found ${line}`);
    });
}

/** Task `index` of `count` takes every `count`th item, so that a run of long files is spread over the tasks. */
export function itemsOfTask(items: readonly Item[], index: number, count: number): Item[] {
  return items.filter((_, position) => position % count === index);
}

function shellWord(text: string): string {
  return /^[\w%+,./:=@-]+$/.test(text) ? text : shellQuoted(text);
}

/** A directive is what follows `#SBATCH` on a line. Those that the user gives come last, and so override the others. */

const RESERVED = /(^|\s)(-[aJW]|--(array|job-name|wait|wrap|test-only)(?![\w-]))/;
const MEMORY = /(^|\s)--mem(-per-[cg]pu)?[=\s]/;
const CPUS_PER_GPU = /(^|\s)--cpus-per-gpu[=\s]/;
/** With its value. */
const GPU_OPTION =
  /(^|\s+)(-G\s*|--(gpus[\w-]*|gpu-[\w-]+|gres[\w-]*|tres-[\w-]+|\w+-per-gpu)(=|\s+))("[^"]*"|'[^']*'|\S+)/g;
const OUTPUT = /(^|\s)(-o|--output[=\s])/;

/** sbatch takes options from these variables too, and lets them override a script's directives. */
const RESERVED_VARIABLE = /^SBATCH_(ARRAY_INX|JOB_NAME|WAIT)$/;
const MEMORY_VARIABLE = /^SBATCH_MEM_PER_(NODE|CPU|GPU)$/;
const GPU_VARIABLE = /^SBATCH_(GPU\w+|GRES\w*|TRES_\w+|\w+_PER_GPU)$/;

type Environment = NodeJS.ProcessEnv;

function without(variable: RegExp, env: Environment): Environment {
  return Object.fromEntries(Object.entries(env).filter(([name]) => !variable.test(name)));
}

export const arrayEnvironment = (env: Environment): Environment => without(RESERVED_VARIABLE, env);
export const mergeEnvironment = (env: Environment): Environment =>
  without(GPU_VARIABLE, arrayEnvironment(env));

export function checkDirectives(given: readonly string[]): void {
  for (const directive of given) {
    const found = `--sbatch is "${directive}"`;
    if (!/^-\P{Cc}+$/u.test(directive)) {
      throw new UsageError(`${found}; give options of sbatch on one line, as in --sbatch=--time=30`);
    }
    if (RESERVED.test(directive)) {
      throw new UsageError(
        `${found}, but dedisp names, divides and chains the jobs; see --max-tasks and --max-running`,
      );
    }
  }
}

/** Slurm refuses a job that asks for memory in two ways. */
export function withMemory(mebibytes: number, given: readonly string[], env: Environment): readonly string[] {
  const isSet = Object.keys(env).some((name) => MEMORY_VARIABLE.test(name));
  return isSet || given.some((directive) => MEMORY.test(directive))
    ? given
    : [`--mem=${mebibytes}M`, ...given];
}

/** Slurm refuses a job that asks for CPUs in two ways. */
export function withCpus(cpus: number, given: readonly string[], env: Environment): readonly string[] {
  return env.SBATCH_CPUS_PER_GPU || given.some((directive) => CPUS_PER_GPU.test(directive))
    ? given
    : [`--cpus-per-task=${cpus}`, ...given];
}

/** For a job that computes nothing, and should neither wait for a GPU nor hold one. */
export function withoutGpus(given: readonly string[]): string[] {
  return given.flatMap((directive) => directive.replace(GPU_OPTION, '').trim() || []);
}

/** The jobs repeat the arguments later and elsewhere, where a pipe is gone. */
export function checkRepeatable(args: readonly string[]): void {
  const pipe = args.map((arg) => arg.replace(/^--[\w-]+=/, '')).find(isStream);
  if (pipe) throw new UsageError(`${pipe} is a pipe, which Slurm's jobs cannot read; save it to a file`);
}

/** The argument that sends a job's log to `folder`, unless the user chose. A path needs no quoting there, as in a directive. */
export function logArguments(folder: string, pattern: string, given: readonly string[]): string[] {
  if (given.some((directive) => OUTPUT.test(directive))) return [];
  const path = resolve(folder);
  if (path.includes('\\')) {
    throw new UsageError(
      `${path}: Slurm cannot write logs to a path with a backslash; add --sbatch=--output=FILE`,
    );
  }
  return [`--output=${path.replaceAll('%', '%%')}/${pattern}`];
}
