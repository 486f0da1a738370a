import { statSync } from 'node:fs';
import { type Command, InvalidArgumentError } from 'commander';
import type { PositionOptions } from '../../bary/position.js';
import { byteWriter, isPipeOrDevice } from '../../compat/byte-writer.js';
import { convert, type FileWriter } from '../../convert/convert.js';
import type { ShapeOptions } from '../../convert/plan.js';
import { UsageError } from '../../errors.js';
import { isStream } from '../../input/stream-bytes.js';
import { writeSingleFile } from '../../output/folder.js';
import { addCleanFlags, type CleanFlags, cleanOptionsOf } from '../flags/clean.js';
import { addInputFlags, type InputFlags, inputOptionsOf } from '../flags/input.js';
import { addVoltageFlags } from '../flags/voltage.js';
import { Interrupted } from '../interrupt.js';
import { addLogFlags, type LogFlags } from '../log.js';
import { type CliControl, withProgress } from '../progress.js';
import { writeToStandardOutput } from '../standard-output.js';
import { fileName, numberWhere, positiveInteger, wholeWithin } from '../values.js';

interface ConvertFlags
  extends InputFlags,
    CleanFlags,
    PositionOptions,
    Omit<ShapeOptions, 'channelRange'>,
    LogFlags {
  readonly out: string;
  readonly channels?: ShapeOptions['channelRange'];
  readonly force?: boolean;
  readonly threads?: number;
}

const EXAMPLES = `
Examples:
  dedisp convert obs_0001.fits obs_0002.fits -o obs.fil --bits 8
  dedisp convert obs.fil -o burst.fil --start 120 --duration 4 --fscrunch 2
  dedisp convert obs.sf --rfi auto -o - | gzip > clean.fil.gz`;

export function define(command: Command): void {
  command
    .description('Writes any input as a SIGPROC filterbank file of total intensity, with a falling band.')
    .argument('<files...>', 'a file, the consecutive files of one observation, or - for standard input')
    .optionsGroup('Output:')
    .requiredOption('-o, --out <file>', 'the file or pipe to write, or - for standard output', fileName)
    .option('--channels <first-last>', 'keep only these channels, counted from 0 in file order', channelRange)
    .option('--downsample <n>', 'spectra to add up into one', positiveInteger)
    .option('--fscrunch <n>', 'channels to add up into one', positiveInteger)
    .option(
      '--bits <n>',
      '8, 16, or 32 for floats; with too few, each channel is scaled (default: the fewest that lose nothing)',
      numberWhere((bits) => [8, 16, 32].includes(bits), '8, 16 or 32'),
    )
    .option('--telescope <name>', "the telescope, such as Parkes or GBT, in place of the header's")
    .option('--ra <hh:mm:ss>', "the source's J2000 right ascension, in place of the header's")
    .option('--dec <dd:mm:ss>', "the source's J2000 declination, in place of the header's")
    .option('--force', 'replace the file if it exists')
    .option(
      '--threads <n>',
      'CPU threads (default: as many as the process may use, up to 8)',
      wholeWithin(1, 1024),
    );
  addLogFlags(command);
  addCleanFlags(command.optionsGroup('Interference:'));
  addVoltageFlags(addInputFlags(command.optionsGroup('Input:')))
    .addHelpText('after', EXAMPLES)
    .action(convertFiles);
}

function channelRange(text: string): [number, number] {
  const [, first, last = first] = /^\s*(\d+)\s*(?:[-:\u2010-\u2015\u2212]\s*(\d+))?\s*$/.exec(text) ?? [];
  if (Number(first) <= Number(last)) return [Number(first), Number(last)];
  throw new InvalidArgumentError('Expected the first and the last channel, such as 0-511.');
}

async function convertFiles(files: string[], flags: ConvertFlags): Promise<void> {
  const { out, channels, downsample, fscrunch, bits, telescope, ra, dec, threads } = flags;
  if (out.endsWith('/') || statSync(out, { throwIfNoEntry: false })?.isDirectory())
    throw new UsageError(`${out}: -o must name a file, not a folder`);
  const stop = files.some(isStream) ? new AbortController() : undefined;
  const options = {
    ...{ ...inputOptionsOf(flags), ...cleanOptionsOf(flags), stop: stop?.signal },
    ...{ channelRange: channels, downsample, fscrunch, bits, telescope, ra, dec, threads },
  };
  const action = async (control: CliControl): Promise<void> => {
    const done = await convert(files, { ...options, ...control }, writerOf(files, flags, control));
    if (done)
      control.log.info(`${out}: ${done.spectra} spectra of ${done.channels} channels, ${done.bits}-bit`);
    if (stop?.signal.reason instanceof Interrupted) process.exitCode = stop.signal.reason.exitStatus;
  };
  await withProgress(flags, action, stop);
}

function writerOf(files: string[], flags: ConvertFlags, { log, signal }: CliControl): FileWriter {
  const { out, force = false, mask, killFile } = flags;
  if (out === '-') return writeToStandardOutput;
  if (isPipeOrDevice(out)) {
    return async (pieces) => {
      const writer = byteWriter(out);
      try {
        for await (const piece of pieces) await writer.write(piece);
      } finally {
        await writer.close?.();
      }
    };
  }
  const inputs = [...files, mask, killFile].filter((path) => path !== undefined);
  const toWriteLess = '--bits 8, --downsample, --fscrunch or --duration';
  return (pieces, bytes) => writeSingleFile(out, pieces, { bytes, force, inputs, toWriteLess, log, signal });
}
