import type { Command } from 'commander';
import { isStream } from '../input/stream-bytes.js';
import { configOf, isSearch } from '../run/config.js';
import { type RunResult, runToFiles } from '../run/run.js';
import type { Candidate } from '../search/candidate.js';
import { addRunFlags, type RunDefaults, type RunFlags, runOptionsOf } from './flags/run.js';
import { withProgress } from './progress.js';
import { CANDIDATE_HEADING, candidateRow, candidateTable, short } from './tables.js';

/** What `run` and `search` share: all but their defaults and help. */
export function defineRun(command: Command, defaults: RunDefaults = {}): Command {
  command.argument(
    '<files...>',
    'a filterbank file, the consecutive files of one observation, or - for standard input',
  );
  return addRunFlags(command, defaults).action(async (files: string[], flags: RunFlags) => {
    const config = configOf(runOptionsOf(flags));
    const isLive = isSearch(config) && files.some(isStream);
    await withProgress(flags, async (control, print) => {
      const result = await runToFiles(files, {
        ...config,
        ...control,
        onCandidate: isLive ? livePrinter(flags, print) : undefined,
      });
      const seconds = process.uptime();
      if (flags.json) print(`${JSON.stringify({ ...result, seconds })}\n`);
      else if (result.candidates && !isLive) print(candidateTable(result.candidates));
      control.log.info(closingLine(result, seconds));
    });
  });
}

/** Files take their names only at the end, so a stream's candidates are printed as they come. */
function livePrinter({ json }: RunFlags, print: (text: string) => void): (candidate: Candidate) => void {
  let heading = CANDIDATE_HEADING;
  return (candidate) => {
    print(json ? `${JSON.stringify({ candidate })}\n` : heading + candidateRow(candidate));
    heading = '';
  };
}

function closingLine({ trials, backend, dataSeconds, record }: RunResult, seconds: number): string {
  return (
    `${trials} ${trials === 1 ? 'trial' : 'trials'} of ${short(dataSeconds)} s in ${short(seconds)} s ` +
    `(${backend}): ${short(dataSeconds / seconds)}× real time; outputs are listed in ${record}`
  );
}
