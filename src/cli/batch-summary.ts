import type { Outcome, Status } from '../batch/outcome.js';
import type { Submission } from '../batch/slurm/submit.js';
import { printable } from './log.js';

export interface BatchSummary extends Pick<Submission, 'jobs'> {
  readonly observations: readonly Outcome[];
  /** The path of the merged candidate table. */
  readonly candidates?: string;
}

export const STATUS_WORDS: Readonly<Record<Status, string>> = {
  done: 'done',
  skipped: 'complete already',
  submitted: 'submitted',
  queued: 'in the queue already',
  pending: 'to do',
  failed: 'failed',
};

/** The counts, and then each failure again, since the log may be long. */
export function summaryLines({ observations, candidates, jobs }: BatchSummary): string[] {
  const counts = Object.entries(STATUS_WORDS).flatMap(([status, words]) => {
    const { length } = observations.filter((outcome) => outcome.status === status);
    return length > 0 ? `${length} ${words}` : [];
  });
  const lines = [
    `${observations.length} ${observations.length === 1 ? 'observation' : 'observations'}: ${counts.join(', ')}`,
    ...observations.flatMap(({ error }) => (error === undefined ? [] : `Failed: ${error}`)),
  ];
  if (candidates !== undefined) lines.push(`Candidates: ${candidates}`);
  if (jobs)
    lines.push(
      `Jobs: ${jobs.array}_[0-${jobs.tasks - 1}], then ${jobs.merge} to merge`,
      `Logs: ${jobs.logs}`,
    );
  return lines.map(printable);
}
