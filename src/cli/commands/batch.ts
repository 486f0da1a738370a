import { text } from 'node:stream/consumers';
import type { Command } from 'commander';
import { type Outcome, runBatch, type Status, surveyBatch } from '../../batch/batch.js';
import { assignFolders, type Item, readFileList } from '../../batch/items.js';
import { itemsOfTask, parseItems } from '../../batch/slurm/script.js';
import { type Submission, submitBatch } from '../../batch/slurm/submit.js';
import { writeCandidateTable } from '../../batch/table.js';
import { DedispError, UsageError } from '../../errors.js';
import { keepPipedText } from '../../formats/text-file.js';
import type { Config } from '../../run/config.js';
import { addBatchFlags, type BatchFlags, batchConfigOf, type SlurmStep } from '../flags/batch.js';
import { createLog, printable } from '../log.js';
import { type CliControl, withProgress } from '../progress.js';

const EXAMPLES = `
Examples:
  dedisp batch beams/*.fil --dm 0:100 -o series       series/BASE/ for each file
  dedisp batch --list survey.txt --search --dm 0:1000 -o results
  dedisp batch *.fil --search --dm 0:1000 --slurm --sbatch=--time=30`;

export function define(command: Command): void {
  command
    .description(
      'Runs or searches many observations, each into a folder of its own. It skips those that are complete, ' +
        'goes on past those that fail, and joins all candidates in candidates.csv.',
    )
    .argument('[files...]', 'filterbank or PSRFITS files, each a whole observation');
  const typed = addBatchFlags(command);
  command.addHelpText('after', EXAMPLES).action(async (files: string[], flags: BatchFlags) => {
    keepPipedText();
    const given = batchConfigOf(flags, command);
    const items = flags.slurmStep ? parseItems(await text(process.stdin)) : listedItems(files, flags);
    const summary = await withProgress(flags, async (control) => {
      const config = { ...given, ...control };
      if (flags.slurmStep) return slurmStep(flags.slurmStep, items, config);
      if (flags.slurm) return onSlurm(items, config, flags, typed);
      return withTable(await runLogged(items, config), config);
    });
    report(summary, flags);
  });
}

function listedItems(files: readonly string[], flags: BatchFlags): Item[] {
  const { list, out = '.' } = flags;
  if (files.length === 0 && list === undefined)
    throw new UsageError('no input; name filterbank files, or give --list');
  return assignFolders([...files, ...(list === undefined ? [] : readFileList(list, createLog(flags)))], out);
}

function runLogged(items: readonly Item[], config: Config & CliControl): Promise<Outcome[]> {
  const { log } = config;
  return runBatch(items, config, ({ file, folder, status, error }, position) => {
    const count = `[${position + 1}/${items.length}]`;
    if (error === undefined) log.info(`${count} ${file}: ${STATUS_WORDS[status]} in ${folder}`);
    else log.error(`${count} ${error}`);
  });
}

async function withTable(observations: readonly Outcome[], config: Config): Promise<BatchSummary> {
  return { observations, candidates: await writeCandidateTable(observations, config) };
}

async function onSlurm(
  items: readonly Item[],
  config: Config,
  flags: BatchFlags,
  args: readonly string[],
): Promise<BatchSummary> {
  const { sbatch: directives = [], maxTasks, maxRunning, dryRun } = flags;
  const { outcomes, script, jobs } = await submitBatch(items, config, {
    args,
    directives,
    maxTasks,
    maxRunning,
    dryRun,
  });
  if (dryRun) process.stdout.write(script ?? '');
  const isUnderWay = jobs || outcomes.some(({ status }) => status === 'queued');
  return dryRun || isUnderWay ? { observations: outcomes, jobs } : withTable(outcomes, config);
}

async function slurmStep(
  step: SlurmStep,
  items: readonly Item[],
  config: Config & CliControl,
): Promise<BatchSummary> {
  if (step !== 'merge')
    return { observations: await runLogged(itemsOfTask(items, step.index, step.count), config) };
  const outcomes = (await surveyBatch(items, config)).map((outcome): Outcome => {
    if (outcome.status === 'skipped') return { ...outcome, status: 'done' };
    const error =
      outcome.error ?? `${outcome.file}: its task did not finish; read its log, and submit the batch again`;
    return { ...outcome, status: 'failed', error };
  });
  return withTable(outcomes, config);
}

function report(summary: BatchSummary, flags: BatchFlags): void {
  const lines = summaryLines(summary);
  if (flags.force && !flags.slurmStep && summary.observations.some(({ status }) => status === 'skipped'))
    createLog(flags).info('--force keeps results that are up to date; to redo those, delete their folders');
  // A dry run's standard output is the script alone.
  if (flags.dryRun) lines.forEach(createLog(flags).info);
  else process.stdout.write(`${flags.json ? JSON.stringify(summary) : lines.join('\n')}\n`);
  const failed = summary.observations.filter(({ status }) => status === 'failed').length;
  if (failed > 0) throw new DedispError(`${failed} of ${summary.observations.length} failed`);
}

interface BatchSummary extends Pick<Submission, 'jobs'> {
  readonly observations: readonly Outcome[];
  /** The path of the merged candidate table. */
  readonly candidates?: string;
}

const STATUS_WORDS: Readonly<Record<Status, string>> = {
  done: 'done',
  skipped: 'complete already',
  submitted: 'submitted',
  queued: 'in the queue already',
  pending: 'to do',
  failed: 'failed',
};

/** The counts, and then each failure again, since the log may be long. */
function summaryLines({ observations, candidates, jobs }: BatchSummary): string[] {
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
