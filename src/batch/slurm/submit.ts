import { createHash } from 'node:crypto';
import { join, resolve } from 'node:path';
import { DedispError, messageOf } from '../../errors.js';
import { makeFolder } from '../../output/claim/work-folder.js';
import { shardSuffix } from '../../output/record.js';
import type { Config } from '../../run/config.js';
import { type Outcome, surveyBatch } from '../batch.js';
import type { Item } from '../items.js';
import { clusterLimits, queuedFiles, type SlurmJob, submit, writeJobFile } from './queue.js';
import { TaskResources } from './resources.js';
import {
  arrayEnvironment,
  batchScript,
  checkDirectives,
  checkRepeatable,
  itemsOfTask,
  logArguments,
  mergeEnvironment,
  withCpus,
  withMemory,
  withoutGpus,
} from './script.js';

export interface SlurmOptions {
  /** The options of `dedisp batch` that the jobs are to repeat, as they were typed. */
  readonly args: readonly string[];
  /** Each is what follows `#SBATCH` on a line. */
  readonly directives: readonly string[];
  readonly maxTasks?: number;
  readonly maxRunning?: number;
  readonly dryRun?: boolean;
}

export interface Submission {
  readonly outcomes: readonly Outcome[];
  /** The array's. Undefined if nothing is missing. */
  readonly script?: string;
  readonly jobs?: {
    readonly array: string;
    readonly tasks: number;
    readonly merge: string;
    readonly logs: string;
  };
}

const MERGE_MEBIBYTES = 512;

/** Submits an array for what is neither complete nor in the queue, and a job that sums up after it. */
export async function submitBatch(
  items: readonly Item[],
  config: Config,
  slurm: SlurmOptions,
): Promise<Submission> {
  checkDirectives(slurm.directives);
  checkRepeatable(slurm.args);
  const { folder, log } = config;
  const logs = join(folder, 'slurm-logs');
  const jobName = jobNameOf(config);
  // The queue is asked first, so that a task that ends meanwhile is found either there or complete.
  const queued = queuedFiles(logs, jobName);
  const limits = clusterLimits(log);
  const resources = new TaskResources(config, limits.cpusOfLargestNode);
  const surveyed = await surveyBatch(items, config, (observation) => resources.include(observation));
  const outcomes = surveyed.map(
    (outcome): Outcome =>
      outcome.status === 'pending' && queued.has(resolve(outcome.file))
        ? { ...outcome, status: 'queued' }
        : outcome,
  );
  const missing = outcomes.filter(({ status }) => status === 'pending');
  if (missing.length === 0) return { outcomes };

  const tasks = Math.min(missing.length, limits.arrayTasks, slurm.maxTasks ?? Infinity);
  const script = arrayScript(missing, tasks, resources, jobName, slurm);
  if (slurm.dryRun) return { outcomes, script };

  const unmakeFolder = makeFolder(logs);
  let array: SlurmJob;
  try {
    array = submit(
      script,
      logArguments(logs, 'task-%A_%a.log', slurm.directives),
      arrayEnvironment(process.env),
      log,
    );
  } catch (error) {
    unmakeFolder();
    throw error;
  }
  const filesOfTasks = Array.from({ length: tasks }, (_, task) => itemsOfTask(missing, task, tasks));
  writeJobFile(logs, array, filesOfTasks);
  // With `singleton`, merges of the same folder take turns.
  const dependency = `--dependency=afterany:${[array.id, ...new Set(queued.values())].join(':')},singleton`;
  try {
    const args = [dependency, '--cpus-per-task=1', ...logArguments(logs, 'merge-%j.log', slurm.directives)];
    const merge = submit(mergeScript(items, jobName, slurm), args, mergeEnvironment(process.env), log);
    return {
      outcomes: outcomes.map((outcome) =>
        outcome.status === 'pending' ? { ...outcome, status: 'submitted' } : outcome,
      ),
      script,
      jobs: { array: array.id, tasks, merge: merge.id, logs },
    };
  } catch (error) {
    throw new DedispError(
      `job ${array.id} is submitted, but its merge job is not (${messageOf(error)}); repeat this command once it has ended`,
    );
  }
}

/** The same for all batches that write the same outputs, which is how they find each other in the queue. */
function jobNameOf({ folder = '.', shard }: Config): string {
  const hash = createHash('sha256').update(resolve(folder) + shardSuffix(shard));
  return `dedisp-${hash.digest('hex').slice(0, 6)}`;
}

function arrayScript(
  items: readonly Item[],
  tasks: number,
  resources: TaskResources,
  jobName: string,
  slurm: SlurmOptions,
): string {
  const directives = [
    `--job-name=${jobName}`,
    `--array=0-${tasks - 1}${slurm.maxRunning ? `%${slurm.maxRunning}` : ''}`,
    ...withCpus(
      resources.cpus,
      withMemory(resources.memoryMebibytes, slurm.directives, process.env),
      process.env,
    ),
  ];
  return batchScript({ directives, args: slurm.args, step: `$SLURM_ARRAY_TASK_ID/${tasks}`, items });
}

function mergeScript(items: readonly Item[], jobName: string, slurm: SlurmOptions): string {
  const directives = [
    `--job-name=${jobName}-merge`,
    ...withMemory(MERGE_MEBIBYTES, withoutGpus(slurm.directives), mergeEnvironment(process.env)),
  ];
  return batchScript({ directives, args: slurm.args, step: 'merge', items });
}
