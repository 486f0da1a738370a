import { existsSync } from 'node:fs';
import type { Command } from 'commander';
import { type DedisperseCall, sigprocDedisperse } from '../../compat/dedisperse.js';
import type { SigprocBits } from '../../compat/sigproc-samples.js';
import { UsageError } from '../../errors.js';
import { readChannelList } from '../../formats/channel-list.js';
import { addSignFlags, type SignFlags, signedOf } from '../flags/input.js';
import { addLogFlags, type LogFlags } from '../log.js';
import { withProgress } from '../progress.js';
import { addSingleDashFlags, refuseOtherFlags } from '../single-dash.js';
import { nonNegativeNumber, numberWhere, positiveInteger, positiveNumber } from '../values.js';

interface Flags extends SignFlags, LogFlags {
  readonly d: number;
  readonly b: number;
  readonly B: SigprocBits;
  readonly f?: number;
  readonly i?: string;
  readonly o?: string;
  readonly nobaseline?: boolean;
  readonly subzero?: boolean;
  readonly headerless?: boolean;
  readonly threads?: number;
}

export function define(command: Command): void {
  const bits = numberWhere((value) => [8, 16, 32].includes(value), '8, 16 or 32');
  addSingleDashFlags(command, [
    ['-d <dm>', 'dispersion measure in pc/cm³', nonNegativeNumber, 0],
    ['-b <count>', 'sub-bands to write; it must divide the channels', positiveInteger, 1],
    ['-B <bits>', 'bits of an output sample: 32 for floats, or 8 or 16, unscaled', bits, 32],
    ['-f <MHz>', "the frequency to which times refer (default: each sub-band's highest)", positiveNumber],
    ['-i <file>', 'a list of channels to leave out, from 1 in file order'],
    ['-o <file>', 'the output, which is overwritten (default: standard output)'],
    ['-nobaseline', 'do not subtract the running median'],
    ['-subzero', "take each spectrum's mean off its channels first"],
    ['-headerless', 'write only the samples'],
  ]);
  command
    .description(
      "Writes a SIGPROC time series for one DM, with the delays and baseline of SIGPROC's dedisperse.",
    )
    .argument('[files...]', 'the filterbank files of one observation (default: standard input)');
  command.option('--threads <count>', 'threads to compute with', positiveInteger);
  refuseOtherFlags(addLogFlags(addSignFlags(command)))
    .addHelpText('after', '\nExample:\n  dedisp dedisperse obs.fil -d 56.8 > obs.tim')
    .action(dedisperse);
}

async function dedisperse(files: string[], flags: Flags): Promise<void> {
  if (flags.o === undefined && process.stdout.isTTY) {
    throw new UsageError('the output is binary; redirect it with > FILE, or give -o FILE');
  }
  let outputError: unknown;
  process.stdout.once('error', (error) => {
    outputError = error;
  });
  try {
    await withProgress(flags, (control) =>
      sigprocDedisperse(files.length > 0 ? files : ['-'], callOf(flags), flags.o ?? process.stdout, control),
    );
  } catch (error) {
    // A failure of standard output is reported in one place for all commands.
    if (error !== outputError) throw error;
  }
}

function callOf(flags: Flags): DedisperseCall {
  return {
    dm: flags.d,
    bands: flags.b,
    bits: flags.B,
    referenceMhz: flags.f,
    ignoredChannels: flags.i === undefined ? undefined : readChannelList(flags.i, '-i'),
    ignoreFile: flags.i !== undefined && existsSync(flags.i) ? flags.i : undefined,
    baseline: !flags.nobaseline,
    subzero: flags.subzero ?? false,
    header: !flags.headerless,
    signed: signedOf(flags),
    threads: flags.threads,
  };
}
