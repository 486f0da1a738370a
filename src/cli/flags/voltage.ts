import { type Command, Option } from 'commander';
import { FREQUENCY_RANGE_MHZ, TSAMP_RANGE_SECONDS } from '../../input/limits.js';
import { STREAM_ORDERS, type VoltageOptions } from '../../input/voltage/voltages.js';
import { nonNegativeNumber, numberWhere, numberWithin, positiveInteger, positiveNumber } from '../values.js';

export interface BandFlags {
  readonly fcentre?: number;
  readonly bandwidth?: number;
  readonly nchans?: number;
  readonly tsamp?: number;
}

export interface VoltageFlags
  extends BandFlags,
    Pick<VoltageOptions, 'taps' | 'threadsAre' | 'channelsAre' | 'coherentDm'> {
  readonly timeout?: number;
}

export const VOLTAGE_GROUP = 'Voltages (VDIF, PSRDADA):';

export function addCentreFlag(command: Command): Command {
  return command.option('--fcentre <mhz>', 'centre of the band, in MHz', numberWithin(FREQUENCY_RANGE_MHZ));
}

export function addBandwidthFlag(command: Command): Command {
  return command.option(
    '--bandwidth <mhz>',
    'width of the whole band, in MHz; negative for voltages of a lower sideband',
    numberWhere((value) => value !== 0, 'a number other than 0'),
  );
}

export function addBandFlags(command: Command): Command {
  return addBandwidthFlag(addCentreFlag(command))
    .option('--nchans <n>', 'number of channels', positiveInteger)
    .option('--tsamp <seconds>', 'sample time, in seconds', numberWithin(TSAMP_RANGE_SECONDS));
}

export function addStreamOrderFlags(command: Command): Command {
  return command
    .addOption(
      new Option(
        '--threads-are <order>',
        "what VDIF's threads hold (default: pols, if there are one or two)",
      ).choices(STREAM_ORDERS),
    )
    .addOption(
      new Option('--channels-are <order>', 'what the stored channels hold (default: bands)').choices(
        STREAM_ORDERS,
      ),
    );
}

/** A command that has some of them already, to stand in for a file or to plan trials, gets only the rest. */
export function addVoltageFlags(command: Command): Command {
  command.optionsGroup(VOLTAGE_GROUP);
  const lacks = (flag: string): boolean => !command.options.some((option) => option.long === flag);
  if (lacks('--fcentre')) addBandFlags(command);
  if (lacks('--coherent-dm'))
    command.option(
      '--coherent-dm <dm>',
      "remove this DM's smearing within each channel of voltages",
      nonNegativeNumber,
    );
  command.option('--taps <n>', 'taps of a polyphase filterbank (default: 1, a plain FFT)', positiveInteger);
  return addStreamOrderFlags(command).option(
    '--timeout <seconds>',
    'end UDP input once it has been silent for this long',
    positiveNumber,
  );
}

export function voltageOptionsOf(flags: VoltageFlags): VoltageOptions {
  const { taps, threadsAre, channelsAre, coherentDm } = flags;
  return {
    ...{
      centreMhz: flags.fcentre,
      bandwidthMhz: flags.bandwidth,
      channels: flags.nchans,
      tsampSeconds: flags.tsamp,
    },
    ...{ taps, threadsAre, channelsAre, coherentDm, timeoutSeconds: flags.timeout },
  };
}
