import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { codeOf, DedispError, messageOf } from '../../errors.js';
import type { Log } from '../../log.js';
import type { Item } from '../items.js';

export interface ClusterLimits {
  /** The most that one array may have. */
  readonly arrayTasks: number;
  readonly cpusOfLargestNode: number;
}

const USUAL_LIMITS: ClusterLimits = { arrayTasks: 1000, cpusOfLargestNode: Infinity };

export interface SlurmJob {
  readonly id: string;
  /** Only for a job that was sent to another cluster. */
  readonly cluster?: string;
}

export function submit(
  script: string,
  options: readonly string[],
  env: NodeJS.ProcessEnv,
  log: Log,
): SlurmJob {
  const { stdout, stderr } = call('sbatch', ['--parsable', ...options], script, env);
  // A site's wrapper may print more.
  const match = /^(\d+)(?:;(\S+))?$/m.exec(stdout);
  if (!match) throw new DedispError(`sbatch gave no job number: ${oneLine(stdout + stderr)}`);
  if (stderr.trim() !== '') log.warn(oneLine(stderr));
  return { id: match[1], cluster: match[2] };
}

/** Without Slurm, as in a dry run elsewhere, the usual limits are assumed. */
export function clusterLimits(log: Log): ClusterLimits {
  try {
    const config = call('scontrol', ['show', 'config']).stdout;
    const arrayLimits = Array.from(
      config.matchAll(/\b(?:MaxArraySize\s*=\s*|max_array_tasks=)(\d+)/g),
      (match) => Number(match[1]),
    );
    const nodeCpus = call('sinfo', ['--noheader', '--exact', '--format=%c']).stdout.match(/\d+/g);
    return {
      // Where arrays are switched off, sbatch says so.
      arrayTasks: arrayLimits.length > 0 ? Math.max(1, Math.min(...arrayLimits)) : USUAL_LIMITS.arrayTasks,
      cpusOfLargestNode: nodeCpus ? Math.max(...nodeCpus.map(Number)) : USUAL_LIMITS.cpusOfLargestNode,
    };
  } catch (error) {
    log.warn(`${messageOf(error)}; assuming arrays of up to ${USUAL_LIMITS.arrayTasks} tasks`);
    return USUAL_LIMITS;
  }
}

/** `JOB_TASK` for each task of the arrays called `jobName` that waits or runs. One that is ending does not count. */
function activeTasks(jobName: string, cluster: string | undefined): string[] {
  const options = [
    '--noheader',
    '--all',
    '--array',
    `--name=${jobName}`,
    '--states=all',
    '--format=%F_%K %t',
  ];
  const { stdout } = call('squeue', cluster ? [...options, `--clusters=${cluster}`] : options);
  return Array.from(stdout.matchAll(/^(\d+_\d+) (?:PD|R|CF|S|ST|RQ|RH|RF|RD|RS)$/gm), (match) => match[1]);
}

function call(
  program: string,
  args: readonly string[],
  input = '',
  env = process.env,
): { stdout: string; stderr: string } {
  const { error, status, stdout, stderr } = spawnSync(program, args, {
    input,
    env,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (codeOf(error) === 'ENOENT')
    throw new DedispError(`${program} is not on the PATH, so Slurm cannot be reached`);
  if (status !== 0) throw new DedispError(`${program} failed: ${oneLine(stderr || (error?.message ?? ''))}`);
  return { stdout, stderr };
}

function oneLine(text: string): string {
  return text.trim().replace(/\s*\n\s*/g, '; ');
}

/** Which files each submitted array was given, so that a later batch does not submit them while they are in the queue. */

const FORMAT_VERSION = 1;
const JOB_FILE_NAME = /^job-\d+\.json$/;

interface JobFile extends SlurmJob {
  readonly formatVersion: number;
  /** [task][] absolute paths. */
  readonly tasks: readonly (readonly string[])[];
}

export function writeJobFile(folder: string, job: SlurmJob, tasks: readonly (readonly Item[])[]): void {
  const paths = tasks.map((items) => items.map(({ file }) => resolve(file)));
  const entry: JobFile = { formatVersion: FORMAT_VERSION, ...job, tasks: paths };
  writeFileSync(join(folder, `job-${job.id}.json`), `${JSON.stringify(entry)}\n`);
}

/** The job that each file, by its absolute path, waits or runs in. */
export function queuedFiles(folder: string, jobName: string): Map<string, string> {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => JOB_FILE_NAME.test(name)) : [];
  const entries = names.map((name) => readJobFile(join(folder, name)));
  const queued = new Map<string, string>();
  for (const cluster of new Set(entries.map((entry) => entry.cluster))) {
    const active = new Set(activeTasks(jobName, cluster));
    for (const { id, tasks } of entries.filter((entry) => entry.cluster === cluster)) {
      const files = tasks.filter((_, task) => active.has(`${id}_${task}`)).flat();
      for (const file of files) queued.set(file, id);
    }
  }
  return queued;
}

function readJobFile(path: string): JobFile {
  try {
    const entry: JobFile = JSON.parse(readFileSync(path, 'utf8'));
    if (entry.formatVersion > FORMAT_VERSION) throw new Error('a newer dedisp wrote it');
    if (!Array.isArray(entry.tasks)) throw new Error('it lists no tasks');
    return entry;
  } catch (error) {
    throw new DedispError(`${path}: cannot be read (${messageOf(error)}); delete it once that job has ended`);
  }
}
