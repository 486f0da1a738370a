// The flags by which `fake` writes voltages.
import type { Command } from 'commander';
import { UsageError } from '../../errors.js';
import type { Log } from '../../log.js';
import type { SimulatedFile } from '../../simulate/source.js';
import { positiveInteger } from '../values.js';
import { type SignalFlags, signalOptionsOf } from './signals.js';
import { addBandwidthFlag, addCentreFlag, type BandFlags } from './voltage.js';

export interface FakeVdifFlags extends Pick<BandFlags, 'fcentre' | 'bandwidth'> {
  readonly out: string;
  readonly duration: number;
  readonly nbits: number;
  readonly tstart: number;
  readonly seed: number;
  readonly format?: 'fil' | 'psrfits' | 'vdif';
  readonly npol?: number;
  readonly bands?: number;
  readonly complex?: boolean;
}

const VDIF_ONLY = ['fcentre', 'bandwidth', 'npol', 'bands', 'complex'];
const FOR_BOTH = [
  'out',
  'format',
  'duration',
  'nbits',
  'tstart',
  'seed',
  'burst',
  'pulsar',
  'spike',
  'force',
  'quiet',
  'logFormat',
];

export function addFakeVdifFlags(command: Command): Command {
  command.optionsGroup('Voltages, by default 20 MHz at 610 MHz:');
  return addBandwidthFlag(addCentreFlag(command))
    .option('--npol <n>', 'polarisations, each a thread (default: 2)', positiveInteger)
    .option('--bands <n>', 'channels in a frame (default: 1)', positiveInteger)
    .option('--complex', 'complex samples, not real ones');
}

/** Refuses the flags of the other format. */
export function isVdif({ format, out }: FakeVdifFlags, command: Command): boolean {
  const given = command.options.filter(
    (option) => command.getOptionValueSource(option.attributeName()) === 'cli',
  );
  const own = given.find((option) => VDIF_ONLY.includes(option.attributeName()));
  if (!(format ? format === 'vdif' : /\.vdif$/i.test(out) || (out === '-' && own))) {
    if (own)
      throw new UsageError(`${own.long} is for voltages; name the file NAME.vdif, or give --format vdif`);
    return false;
  }
  const other = given.find((option) => ![...VDIF_ONLY, ...FOR_BOTH].includes(option.attributeName()));
  if (other)
    throw new UsageError(
      `${other.long} is for a filterbank file; VDIF takes --fcentre, --bandwidth, --bands and pulses, and is channelised when it is read`,
    );
  return true;
}

export async function fakeVdif(
  flags: FakeVdifFlags & SignalFlags,
  log: Log,
): Promise<{ file: SimulatedFile; contents: string }> {
  const { simulatedVdif } = await import('../../simulate/voltages.js');
  const { fcentre = 610, bandwidth = 20, npol = 2, bands = 1, complex = false, seed } = flags;
  const { bursts, pulsars } = signalOptionsOf(flags);
  const file = simulatedVdif(
    {
      ...{
        centreMhz: fcentre,
        bandwidthMhz: bandwidth,
        polarisations: npol,
        bands,
        isComplex: complex,
        bits: flags.nbits,
      },
      ...{ seconds: flags.duration, startMjd: flags.tstart, seed, bursts, pulsars },
    },
    log,
  );
  return {
    file,
    contents: `${file.seconds} s of voltages, to be read with --fcentre ${fcentre} --bandwidth ${bandwidth}`,
  };
}
