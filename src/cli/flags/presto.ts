import type { Command } from 'commander';
import type { PositionOptions } from '../../bary/position.js';
import { PRESTO_CLIP_SIGMA } from '../../clean/options.js';
import { MOST_DEFAULT_THREADS } from '../../compat/drop-in.js';
import type { PrestoOptions } from '../../compat/presto-input.js';
import { readChannelList } from '../../formats/channel-list.js';
import { addLogFlags, type LogFlags } from '../log.js';
import { addSingleDashFlags, type FlagRow, refuseOtherFlags } from '../single-dash.js';
import { nonNegativeInteger, nonNegativeNumber, numberWhere, positiveInteger } from '../values.js';
import { addSignFlags, type SignFlags, signedOf } from './input.js';
import { addPositionFlags, baryOptionsOf } from './series.js';

type SameNamed = Pick<
  PrestoOptions,
  'downsamp' | 'numout' | 'offset' | 'start' | 'clip' | 'mask' | 'invert' | 'runavg' | 'shorts'
>;

export interface PrestoFlags extends SameNamed, PositionOptions, SignFlags, LogFlags {
  readonly o: string;
  readonly noclip?: boolean;
  readonly zerodm?: boolean;
  readonly ignorechan?: string;
  readonly nobary?: boolean;
  readonly noscales?: boolean;
  readonly nooffsets?: boolean;
  readonly noweights?: boolean;
  readonly if?: number;
  readonly ncpus?: number;
}

const fraction = numberWhere((value) => value >= 0 && value < 1, 'a fraction from 0 to below 1');

/** How raw data are read, here and by `rfifind`. */
export const READING_FLAGS: readonly FlagRow[] = [
  [
    '-clip <sigma>',
    'replace spectra whose total is this far out; 0 for none',
    nonNegativeNumber,
    PRESTO_CLIP_SIGMA,
  ],
  ['-noclip', 'do not clip'],
  ['-zerodm', "take each spectrum's total off its channels, and do not clip"],
  ['-ignorechan <list>', 'leave out channels, from 0 at the lowest frequency: 0:9,100 or a file of such'],
  ['-if <number>', 'use only this IF, from 0 (default: total intensity)', nonNegativeInteger],
  ['-noscales', 'leave out the scales of PSRFITS'],
  ['-nooffsets', 'leave out the offsets of PSRFITS'],
  ['-noweights', 'leave out the weights of PSRFITS'],
  ['-invert', 'take the channels in the opposite order to what the header says'],
  ['-filterbank', 'has no effect: a format is known by its content'],
  ['-psrfits', 'likewise'],
];

/** The flags that `prepdata` and `prepsubband` share. */
export function addPrestoFlags(command: Command): Command {
  command.requiredOption('-o <name>', 'path of the outputs, less their endings; they are overwritten');
  addSingleDashFlags(command, [
    ['-downsamp <factor>', 'input samples to one output sample', positiveInteger, 1],
    [
      '-numout <samples>',
      'cut or pad to this many samples (default: a length that FFTs well)',
      positiveInteger,
    ],
    ['-offset <spectra>', 'skip this many spectra', nonNegativeInteger, 0],
    ['-start <fraction>', 'skip this fraction of the observation', fraction, 0],
    ['-nobary', 'do not barycentre'],
    ['-mask <file>', "apply rfifind's .mask; its .stats must lie beside it"],
    [
      '-ncpus <threads>',
      `threads (default: the cores available, up to ${MOST_DEFAULT_THREADS})`,
      positiveInteger,
    ],
    ['-runavg', 'take the mean of each 1024 samples off each sub-band file'],
    ['-shorts', 'write 16-bit integers, less the mean, as .sdat'],
    ...READING_FLAGS,
  ]);
  return refuseOtherFlags(addLogFlags(addSignFlags(addPositionFlags(command))));
}

export function prestoOptionsOf(flags: PrestoFlags): PrestoOptions {
  const { downsamp, numout, offset, start, mask, ignorechan, invert, runavg, shorts, zerodm = false } = flags;
  return {
    ...baryOptionsOf(flags),
    out: flags.o,
    downsamp,
    numout,
    offset,
    start,
    clip: flags.noclip ? 0 : flags.clip,
    zerodm,
    mask,
    ignorechan: ignorechan === undefined ? undefined : readChannelList(ignorechan, '-ignorechan'),
    bary: !flags.nobary,
    polarisation: flags.if,
    signed: signedOf(flags),
    scales: !flags.noscales,
    offsets: !flags.nooffsets,
    weights: !flags.noweights,
    invert,
    runavg,
    shorts,
    threads: flags.ncpus,
  };
}

export function describeWritten(names: readonly string[]): string {
  return `wrote ${names.length} files, ${names[0]} ${names.length > 2 ? 'to' : 'and'} ${names.at(-1)}`;
}
