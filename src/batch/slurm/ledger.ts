import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { DedispError, messageOf } from '../../errors.js';
import type { Item } from '../folders.js';
import { activeTasks, type SlurmJob } from './commands.js';

/** Which files each submitted array was given, so that a later batch does not submit them while they are in the queue. */

const FORMAT_VERSION = 1;
const ENTRY_NAME = /^job-\d+\.json$/;

interface Entry extends SlurmJob {
  readonly formatVersion: number;
  /** [task][] absolute paths. */
  readonly tasks: readonly (readonly string[])[];
}

export function noteSubmission(folder: string, job: SlurmJob, tasks: readonly (readonly Item[])[]): void {
  const paths = tasks.map((items) => items.map(({ file }) => resolve(file)));
  const entry: Entry = { formatVersion: FORMAT_VERSION, ...job, tasks: paths };
  writeFileSync(join(folder, `job-${job.id}.json`), `${JSON.stringify(entry)}\n`);
}

/** The job that each file, by its absolute path, waits or runs in. */
export function queuedFiles(folder: string, jobName: string): Map<string, string> {
  const names = existsSync(folder) ? readdirSync(folder).filter((name) => ENTRY_NAME.test(name)) : [];
  const entries = names.map((name) => readEntry(join(folder, name)));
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

function readEntry(path: string): Entry {
  try {
    const entry: Entry = JSON.parse(readFileSync(path, 'utf8'));
    if (entry.formatVersion > FORMAT_VERSION) throw new Error('a newer dedisp wrote it');
    if (!Array.isArray(entry.tasks)) throw new Error('it lists no tasks');
    return entry;
  } catch (error) {
    throw new DedispError(`${path}: cannot be read (${messageOf(error)}); delete it once that job has ended`);
  }
}
