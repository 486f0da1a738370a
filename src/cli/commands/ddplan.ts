import { chmod, stat } from 'node:fs/promises';
import { parse } from 'node:path';
import { type Command, Option } from 'commander';
import { UsageError } from '../../errors.js';
import type { Observation } from '../../input/observation.js';
import { openObservation } from '../../input/open.js';
import type { Log } from '../../log.js';
import { writeSingleFile } from '../../output/folder.js';
import { type Band, bandOf, checkBand, setupOf } from '../../plan/band.js';
import { ddplan } from '../../plan/ddplan.js';
import { defaultSubbands, planScript } from '../../plan/ddplan-script.js';
import { planPreamble, planTable } from '../../plan/ddplan-table.js';
import { checkRange, type Refusal } from '../../plan/plan.js';
import { subbandDelayErrors } from '../../plan/smearing.js';
import { createLog } from '../log.js';
import { nonNegativeInteger, nonNegativeNumber, positiveInteger, positiveNumber } from '../values.js';

interface DdplanFlags {
  readonly loDM: number;
  readonly hiDM: number;
  readonly fctr?: number;
  readonly bw?: number;
  readonly numchan?: number;
  readonly dt?: number;
  readonly blocklen?: number;
  readonly cohdm?: number;
  readonly subbands?: number;
  readonly res: number;
  readonly procs?: number;
  readonly outfile?: string;
  readonly output?: string;
  readonly write?: boolean;
}

const DEFAULT_BAND: Band = { centreMhz: 1400, bandwidthMhz: 300, channels: 1024, tsampSeconds: 0.000064 };
/** PRESTO reads a filterbank file in blocks of this many spectra. */
const FILTERBANK_BLOCK_LENGTH = 2400;
const OWNER_MAY_RUN = 0o100;

const EXAMPLES = `
Examples:
  dedisp ddplan -d 1000 -f 1382 -b 400 -n 1024 -t 0.000064 -s 32
  dedisp ddplan -d 500 obs.fil > plan.txt && dedisp run obs.fil --plan plan.txt`;

export function define(command: Command): void {
  command
    .description("Prints DDplan.py's table of DM trials, given its flags.")
    .argument('[files...]', 'filterbank or PSRFITS file that supplies -f, -b, -n and -t')
    .option('-l, --loDM <dm>', 'lowest DM, in pc/cm³', nonNegativeNumber, 0)
    .option('-d, --hiDM <dm>', 'highest DM, in pc/cm³', nonNegativeNumber, 1000)
    .option('-f, --fctr <mhz>', 'centre of the band, in MHz (default: 1400)', positiveNumber)
    .option('-b, --bw <mhz>', 'bandwidth, in MHz (default: 300)', positiveNumber)
    .option('-n, --numchan <n>', 'number of channels (default: 1024)', positiveInteger)
    .option('-t, --dt <seconds>', 'sample time, in seconds (default: 0.000064)', positiveNumber)
    .option(
      '-k, --blocklen <n>',
      'scrunch by divisors of n (default: 1024; 2400 with a file)',
      positiveInteger,
    )
    .option('-c, --cohdm <dm>', 'DM that was removed coherently within channels', nonNegativeNumber)
    .option('-s, --subbands <n>', 'plan for prepsubband with n sub-bands', nonNegativeInteger)
    .option('-r, --res <ms>', 'time resolution that is good enough, in milliseconds', nonNegativeNumber, 0)
    .option('-o, --outfile <file>', 'plot smearing against DM, as SVG whatever ending the name has')
    .option('-w, --write', 'write dedisp_BASE.py, a script of `dedisp prepsubband` calls')
    .addOption(new Option('--output <file>').hideHelp())
    .addOption(new Option('-p, --procs <n>').argParser(positiveInteger).hideHelp())
    .addHelpText('after', EXAMPLES)
    .action(printPlan);
}

async function printPlan(files: string[], flags: DdplanFlags): Promise<void> {
  const refuse: Refusal = (problem) => new UsageError(`-l and -d: ${problem}`);
  checkRange(flags.loDM, flags.hiDM, refuse);
  if ((flags.procs ?? 1) > 1) {
    throw new UsageError(
      '-p (--procs) plans for mpiprepsubband and is not supported; see `dedisp run --shard`',
    );
  }
  if (flags.write && files.length === 0)
    throw new UsageError('-w needs the filterbank file to write a script for');
  const log = createLog({});
  const observation = files.length > 0 ? await openObservation(files, { headerOnly: true }, log) : undefined;
  await observation?.close();
  const band = bandFrom(observation, flags);
  const subbands = subbandsFor(band, flags);
  const coherentDm = flags.cohdm || observation?.metadata.coherentDm;
  const blockLength =
    flags.blocklen ?? (observation && (observation.storage?.rowSpectra ?? FILTERBANK_BLOCK_LENGTH));
  const range = { lowDm: flags.loDM, highDm: flags.hiDM, resolutionSeconds: flags.res / 1000 };
  const plan = ddplan(band, { ...range, subbands, blockLength, coherentDm }, refuse);

  const plotName = flags.outfile ?? flags.output;
  if (plotName !== undefined) {
    const delayErrors = subbands ? subbandDelayErrors(band, plan, subbands) : undefined;
    const path = `${plotName.replace(/\.(e?ps|svg)(\/v?cps)?$/i, '')}.svg`;
    const { smearingPlot } = await import('../../report/smearing-plot.js');
    await save(path, smearingPlot(setupOf(band), plan, { coherentDm, delayErrors }), files, log);
  }
  if (flags.write && subbands) {
    const baseName = parse(files[0]).name;
    const path = `dedisp_${baseName}.py`;
    await save(path, planScript(plan, { files, baseName, subbands }), files, log);
    await chmod(path, (await stat(path)).mode | OWNER_MAY_RUN);
  }
  process.stdout.write(`${planPreamble(band)}\n\n${planTable(plan)}\n`);
}

function bandFrom(observation: Observation | undefined, flags: DdplanFlags): Band {
  const known = observation ? bandOf(observation) : DEFAULT_BAND;
  return checkBand({
    centreMhz: flags.fctr ?? known.centreMhz,
    bandwidthMhz: flags.bw ?? known.bandwidthMhz,
    channels: flags.numchan ?? known.channels,
    tsampSeconds: flags.dt ?? known.tsampSeconds,
  });
}

function subbandsFor({ channels }: Band, { subbands, write }: DdplanFlags): number | undefined {
  if (!subbands) return write ? defaultSubbands(channels) : undefined;
  if (subbands > channels) throw new UsageError(`-s is ${subbands}, but there are only ${channels} channels`);
  if (write && channels % subbands !== 0) {
    throw new UsageError(`-s is ${subbands}, but prepsubband needs a divisor of the ${channels} channels`);
  }
  return subbands;
}

async function save(path: string, text: string, inputs: readonly string[], log: Log): Promise<void> {
  await writeSingleFile(path, text, { force: true, log, inputs });
  log.info(`wrote ${path}`);
}
