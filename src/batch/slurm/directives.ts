import { resolve } from 'node:path';
import { UsageError } from '../../errors.js';

/** A directive is what follows `#SBATCH` on a line. Those that the user gives come last, and so override the others. */

const RESERVED = /(^|\s)(-[aJW]|--(array|job-name|wait|wrap|test-only)(?![\w-]))/;
const MEMORY = /(^|\s)--mem(-per-[cg]pu)?[=\s]/;
const OUTPUT = /(^|\s)(-o|--output[=\s])/;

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
export function withMemory(mebibytes: number, given: readonly string[]): readonly string[] {
  return given.some((directive) => MEMORY.test(directive)) ? given : [`--mem=${mebibytes}M`, ...given];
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
