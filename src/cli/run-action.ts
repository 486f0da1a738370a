import { setFlagsFromString } from 'node:v8';
import type { Command } from 'commander';
import { messageOf, ShortInputError } from '../errors.js';
import { isStream } from '../input/stream-bytes.js';
import { isUdpUrl } from '../input/voltage/udp-address.js';
import { configOf, isSearch } from '../run/config.js';
import { type RunResult, runToFiles } from '../run/run.js';
import type { Candidate } from '../search/candidate.js';
import { addRunFlags, type RunDefaults, type RunFlags, runOptionsOf } from './flags/run.js';
import { Interrupted } from './interrupt.js';
import { JsonResult } from './json-result.js';
import { type CliControl, withProgress } from './progress.js';
import { CANDIDATE_HEADING, candidateRow, short, sourcesText, summaryText } from './tables.js';

/** What `run` and `search` share: all but their defaults and help. */
export function defineRun(command: Command, defaults: RunDefaults = {}): Command {
  command.argument(
    '<files...>',
    'the filterbank, PSRFITS or voltage files of one observation, - for standard input, or udp://HOST:PORT',
  );
  return addRunFlags(command, defaults).action(runFiles);
}

async function runFiles(files: string[], flags: RunFlags): Promise<void> {
  const config = configOf(runOptionsOf(flags));
  if (isSearch(config)) optimiseLater();
  const stop = files.some(isStream) ? new AbortController() : undefined;
  const action = async (control: CliControl, print: (text: string) => void): Promise<void> => {
    const { log } = control;
    const json = flags.json ? new JsonResult() : undefined;
    const printLive = stop && livePrinter(flags, print);
    const onCandidate = (candidate: Candidate): void => {
      json?.add(candidate);
      printLive?.(candidate);
    };
    // Scripts that read a piped search count on its standard output to hold final candidates alone.
    const printsAlerts = flags.alerts ?? files.some(isUdpUrl);
    const onAlert = (alert: Candidate): void =>
      printsAlerts ? printLive?.(alert, true) : log.info(alertLine(alert));
    stop?.signal.addEventListener('abort', () => {
      log.info(`${messageOf(stop.signal.reason)}; finishing what was read (signal again to give up)`);
    });
    const { result, findings } = await runToFiles(files, {
      ...config,
      ...control,
      stop: stop?.signal,
      onCandidate: isSearch(config) ? onCandidate : undefined,
      onAlert: isSearch(config) && printLive && flags.alerts !== false ? onAlert : undefined,
    }).catch((error: unknown) => {
      // Stopped before there was enough to work on, which has the signal's exit status. A full disk or a crash has not.
      if (!stop?.signal.aborted || !(error instanceof ShortInputError)) throw error;
      log.warn(messageOf(error));
      throw stop.signal.reason;
    });
    const seconds = process.uptime();
    if (json) await json.print({ ...result, seconds }, findings !== undefined, print);
    else if (findings && !stop) print(summaryText(findings));
    else if (findings && process.stdout.isTTY) print(`\n${sourcesText(findings)}`);
    log.info(closingLine(result, seconds));
    if (stop?.signal.reason instanceof Interrupted) process.exitCode = stop.signal.reason.exitStatus;
  };
  await withProgress(flags, action, stop);
}

/** Left alone, Node.js 20 spends a good part of a search on optimising code that seldom runs. Later ones lack the flag. */
function optimiseLater(): void {
  if (process.versions.v8.startsWith('11.3.')) setFlagsFromString('--interrupt-budget=1000000');
}

/** A stream's candidates are printed as they come, and before them its alerts. */
function livePrinter(
  { json }: RunFlags,
  print: (text: string) => void,
): (candidate: Candidate, isAlert?: boolean) => void {
  let heading = CANDIDATE_HEADING;
  return (candidate, isAlert) => {
    const { verdict } = candidate;
    const label = isAlert ? (verdict === 'astrophysical' ? 'alert' : 'alert-rfi') : verdict;
    print(
      json
        ? `${JSON.stringify(isAlert ? { alert: candidate } : { candidate })}\n`
        : heading + candidateRow(candidate, label),
    );
    heading = '';
  };
}

function alertLine({ snr, dm, timeSeconds, widthSeconds, mjd, verdict }: Candidate): string {
  return `alert: snr=${snr.toFixed(1)} dm=${dm.toFixed(2)} time=${timeSeconds.toFixed(4)} width=${short(widthSeconds)} mjd=${mjd.toFixed(9)} verdict=${verdict}`;
}

function closingLine({ trials, backend, dataSeconds, record }: RunResult, seconds: number): string {
  return (
    `${trials} ${trials === 1 ? 'trial' : 'trials'} of ${short(dataSeconds)} s in ${short(seconds)} s ` +
    `(${backend}): ${short(dataSeconds / seconds)}× real time; outputs are listed in ${record}`
  );
}
