import type { Command } from 'commander';
import { DedispError, UsageError } from '../../errors.js';
import { general } from '../../formats/printf.js';
import { openObservation } from '../../input/open.js';
import { type HeaderSummary, summaryOf } from '../../input/summary.js';
import { MissingOptionsError } from '../../input/voltage/voltages.js';
import type { Log } from '../../log.js';
import type { StoredVoltages } from '../../metadata.js';
import { addVoltageFlags, type VoltageFlags, voltageOptionsOf } from '../flags/voltage.js';
import { addLogFlags, createLog, type LogFlags, printable } from '../log.js';
import { labelled } from '../tables.js';

interface HeaderFlags extends LogFlags, VoltageFlags {
  readonly json?: boolean;
}

export function define(command: Command): void {
  command
    .description('Prints the header of each file, and what follows from it.')
    .argument('<file...>', 'filterbank, PSRFITS, VDIF or PSRDADA files; - is standard input')
    .option('--json', 'print one JSON object for each file, each on one line');
  addVoltageFlags(addLogFlags(command))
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
      const summary = await summaryOfFile(file, flags, log);
      const text = (): string => ('header' in summary ? summaryText(summary) : voltagesText(summary));
      process.stdout.write(flags.json ? `${JSON.stringify(summary)}\n` : separator + text());
      separator = '\n';
    } catch (error) {
      if (!(error instanceof DedispError) || error instanceof UsageError) throw error;
      log.error(error.message);
      process.exitCode = 1;
    }
  }
}

/** Voltages that cannot be channelised without further options. */
interface VoltageSummary {
  readonly file: string;
  readonly format: string;
  readonly voltages: StoredVoltages;
  readonly needs: readonly string[];
}

async function summaryOfFile(
  file: string,
  flags: HeaderFlags,
  log: Log,
): Promise<HeaderSummary | VoltageSummary> {
  try {
    const observation = await openObservation(
      file,
      { ...voltageOptionsOf(flags), headerOnly: true, plansNoTrials: true },
      log,
    );
    await observation.close();
    return summaryOf(observation);
  } catch (error) {
    if (!(error instanceof MissingOptionsError)) throw error;
    return { file, format: error.stored.format, voltages: error.stored, needs: error.needs };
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
    ...(summary.voltages ? voltageRows(summary.voltages) : []),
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

function voltageRows(voltages: StoredVoltages): Row[] {
  const { bits, isComplex, threadIds, polarisations, channels, frameBytes, sampleRateHz } = voltages;
  return [
    ['Voltages', `${bits}-bit ${isComplex ? 'complex' : 'real'}`],
    ['Threads', threadIds?.join(', ') ?? null],
    ['Polarisations', polarisations?.toString() ?? null],
    ['Stored channels', String(channels)],
    ['Frame', frameBytes ? `${frameBytes} bytes` : null],
    ['Sample rate', sampleRateHz ? `${general(sampleRateHz / 1e6, 10)} MHz` : null],
  ];
}

function voltagesText({ file, format, voltages, needs }: VoltageSummary): string {
  const rows: Row[] = [['Format', format], ...voltageRows(voltages), ['Start (UTC)', voltages.startUtc]];
  return `${printable(file)}\n${rowsText(rows)}\n${rowsText(needs.map((need) => ['Spectra need', need]))}`;
}

function rowsText(rows: readonly Row[]): string {
  return rows
    .map(([label, value]) => (value === null ? '' : labelled(`  ${label}`, printable(value), 20)))
    .join('');
}
