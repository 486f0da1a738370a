import type { Command } from 'commander';
import { DedispError, UsageError } from '../../errors.js';
import { general } from '../../formats/printf.js';
import { openObservation } from '../../input/open.js';
import { type HeaderSummary, summaryOf } from '../../input/summary.js';
import { addLogFlags, createLog, type LogFlags, printable } from '../log.js';

interface HeaderFlags extends LogFlags {
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .description('Prints the header of each file, and what follows from it.')
    .argument('<file...>', 'filterbank or PSRFITS files; - is standard input')
    .option('--json', 'print one JSON object for each file, each on one line');
  addLogFlags(command)
    .addHelpText(
      'after',
      '\nExamples:\n  dedisp header obs.fil\n  dedisp header --json *.fil | jq .durationSeconds',
    )
    .action(printHeaders);
}

/** A file that is refused does not hide those after it. */
async function printHeaders(files: string[], flags: HeaderFlags): Promise<void> {
  const log = createLog(flags);
  let separator = '';
  for (const file of files) {
    try {
      const observation = await openObservation(file, { headerOnly: true }, log);
      await observation.close();
      const summary = summaryOf(observation);
      process.stdout.write(
        flags.json ? `${JSON.stringify(summary)}\n` : `${separator}${summaryText(summary)}`,
      );
      separator = '\n';
    } catch (error) {
      if (!(error instanceof DedispError) || error instanceof UsageError) throw error;
      log.error(error.message);
      process.exitCode = 1;
    }
  }
}

const SAMPLE_NAMES: Readonly<Record<string, string | undefined>> = {
  u1: '1-bit',
  u2: '2-bit',
  u4: '4-bit',
  u8: '8-bit unsigned',
  u16: '16-bit unsigned',
  f32: '32-bit float',
};

type Row = readonly [label: string, value: string | null];

function summaryText(summary: HeaderSummary): string {
  const { header, spectra, durationSeconds, rightAscension, declination } = summary;
  const shown = (value: number): string => general(value, 10);
  const keywords = Object.entries(header).map(
    ([keyword, value]): Row => [
      keyword,
      Array.isArray(value) ? `a table of ${value.length} channels` : String(value),
    ],
  );
  const derived: Row[] = [
    ['Format', summary.format],
    ['Telescope', summary.telescope],
    ['Machine', summary.machine],
    ['Position (J2000)', rightAscension && declination && `${rightAscension} ${declination}`],
    ['Start (UTC)', summary.startUtc],
    ['Samples', SAMPLE_NAMES[summary.sampleType] ?? `${header.nbits}-bit signed`],
    ['Channel centres', `${shown(summary.lowestMhz)} to ${shown(summary.highestMhz)} MHz`],
    ['Band', `${shown(summary.bandwidthMhz)} MHz around ${shown(summary.centreMhz)} MHz`],
    ['Spectra', spectra === null ? 'not known for a stream' : String(spectra)],
    ['Duration', durationSeconds === null ? null : `${shown(durationSeconds)} s`],
    ['Coherent DM', summary.coherentDm === null ? null : `${shown(summary.coherentDm)} pc/cm³`],
    ['Sweep', `${general(1000 * summary.sweepSecondsPerDm, 4)} ms for each pc/cm³`],
  ];
  return `${printable(summary.file)}\n${rowsText(keywords)}\n${rowsText(derived)}`;
}

function rowsText(rows: readonly Row[]): string {
  return rows
    .map(([label, value]) => (value === null ? '' : `  ${label.padEnd(18)}${printable(value)}\n`))
    .join('');
}
