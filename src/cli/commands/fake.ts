import { statSync } from 'node:fs';
import { type Command, Option } from 'commander';
import { type PositionOptions, positionMetadata } from '../../bary/position.js';
import { UsageError } from '../../errors.js';
import { headerText } from '../../formats/header-text.js';
import { PORTABLE_STRING_BYTES } from '../../formats/sigproc-header.js';
import type { Log } from '../../log.js';
import { writeSingleFile } from '../../output/folder.js';
import { simulatedPsrfits } from '../../simulate/psrfits.js';
import { DEFAULT_START_MJD, HTRU, type Simulation } from '../../simulate/simulation.js';
import { type SimulatedFile, simulatedFile } from '../../simulate/source.js';
import { formatBytes } from '../../system/bytes.js';
import { addFakeVdifFlags, type FakeVdifFlags, fakeVdif, isVdif } from '../flags/fake-vdif.js';
import { addSignalFlags, SIGNALS_HELP, type SignalFlags, signalOptionsOf } from '../flags/signals.js';
import { abortOnSignals } from '../interrupt.js';
import { addLogFlags, createLog, type LogFlags } from '../log.js';
import { writeToStandardOutput } from '../standard-output.js';
import {
  anyNumber,
  fileName,
  nonNegativeInteger,
  nonNegativeNumber,
  positiveInteger,
  positiveNumber,
} from '../values.js';

interface FakeFlags extends SignalFlags, FakeVdifFlags, PositionOptions, LogFlags {
  readonly nchans: number;
  readonly fch1: number;
  readonly foff: number;
  readonly tsamp: number;
  readonly sourceName: string;
  readonly force?: boolean;
}

const EXAMPLES = `
Examples:
  dedisp fake -o burst.fil --burst dm=300,time=4,width=0.002,snr=15
  dedisp fake -o psr.fits --nbits 8 --pulsar dm=68,period=0.0893,snr=5
  dedisp fake -o rfi.fil --random-rfi all --burst dm=500,time=4,high=1300
  dedisp fake -o obs.vdif --fcentre 610 --bandwidth 20 --burst dm=40,time=4
  dedisp fake -o - --duration 60 | dedisp search - --dm 0:1000 --name noise`;

export function define(command: Command): void {
  command
    .description(
      'Simulates Gaussian noise with dispersed pulses and interference. The same options give the same bytes. ' +
        'The default band and sampling are those of the HTRU survey.',
    )
    .requiredOption('-o, --out <file>', 'the file to write, or - for standard output', fileName)
    .addOption(
      new Option(
        '--format <name>',
        'what to write (default: psrfits for NAME.fits or .sf, vdif for NAME.vdif, else fil)',
      ).choices(['fil', 'psrfits', 'vdif']),
    )
    .option('--duration <seconds>', 'length, in seconds', positiveNumber, 10)
    .option('--nbits <n>', 'bits in a sample: 1, 2, 4, 8, 16, or 32 for floats', positiveInteger, HTRU.bits)
    .option('--nchans <n>', 'number of channels', positiveInteger, HTRU.channels)
    .option('--fch1 <mhz>', 'centre of the first channel, in MHz', positiveNumber, HTRU.fch1Mhz)
    .option('--foff <mhz>', 'step to the next channel, in MHz', anyNumber, HTRU.foffMhz)
    .option('--tsamp <seconds>', 'sample time, in seconds', positiveNumber, HTRU.tsampSeconds)
    .option('--tstart <mjd>', 'time of the first sample', nonNegativeNumber, DEFAULT_START_MJD)
    .option('--source-name <text>', 'name in the header', 'fake')
    .option('--telescope <name>', 'telescope in the header, such as Parkes or GBT')
    .option('--ra <hh:mm:ss>', 'J2000 right ascension in the header')
    .option('--dec <dd:mm:ss>', 'J2000 declination in the header')
    .option('--seed <n>', 'seed of the noise', nonNegativeInteger, 1);
  addSignalFlags(command).option('--force', 'replace the file if it exists');
  addFakeVdifFlags(addLogFlags(command)).addHelpText('after', `${SIGNALS_HELP}\n${EXAMPLES}`).action(fake);
}

async function fake(flags: FakeFlags, command: Command): Promise<void> {
  const log = createLog(flags);
  const { file, contents } = isVdif(flags, command) ? await fakeVdif(flags, log) : fakeFilterbank(flags, log);
  if (flags.out === '-') return writeToStandardOutput(file);
  if (flags.out.endsWith('/') || statSync(flags.out, { throwIfNoEntry: false })?.isFile() === false)
    throw new UsageError(`${flags.out}: -o must name a file; for a pipe or device, use -o - and redirect it`);
  await writeSingleFile(flags.out, file, {
    bytes: file.bytes,
    force: flags.force ?? false,
    toWriteLess: 'a lower --duration, --nchans or --nbits',
    log,
    signal: abortOnSignals(),
  });
  log.info(`${flags.out}: ${contents}, ${formatBytes(file.bytes)}`);
}

function fakeFilterbank(flags: FakeFlags, log: Log): { file: SimulatedFile; contents: string } {
  const simulation = simulationOf(flags);
  const { format = /\.(fits|sf)$/i.test(flags.out) ? 'psrfits' : 'fil' } = flags;
  return {
    file: (format === 'psrfits' ? simulatedPsrfits : simulatedFile)(simulation, log),
    contents: `${simulation.spectra} spectra of ${simulation.channels} channels`,
  };
}

function simulationOf(flags: FakeFlags): Simulation {
  return {
    bits: flags.nbits,
    channels: flags.nchans,
    fch1Mhz: flags.fch1,
    foffMhz: flags.foff,
    tsampSeconds: flags.tsamp,
    spectra: Math.round(flags.duration / flags.tsamp),
    seed: flags.seed,
    sourceName: headerText(flags.sourceName, PORTABLE_STRING_BYTES),
    startMjd: flags.tstart,
    pointing: positionMetadata(flags),
    ...signalOptionsOf(flags),
  };
}
