import { type Command, Option } from 'commander';
import type { InputOptions } from '../../input/options.js';
import { nonNegativeInteger, nonNegativeNumber, positiveNumber } from '../values.js';
import { type VoltageFlags, voltageOptionsOf } from './voltage.js';

export interface SignFlags {
  readonly signed?: boolean;
  readonly unsigned?: boolean;
}

export interface InputFlags extends VoltageFlags, SignFlags {
  readonly start?: number;
  readonly duration?: number;
  readonly pol?: readonly number[];
  readonly rescale?: boolean;
  readonly scales?: boolean;
  readonly offsets?: boolean;
  readonly weights?: boolean;
}

export function addInputFlags(command: Command): Command {
  command
    .option('--start <seconds>', 'skip this much of the observation', nonNegativeNumber)
    .option('--duration <seconds>', 'read at most this much', positiveNumber);
  return addSampleFlags(command);
}

/** Those that say how samples are read. */
export function addSampleFlags(command: Command): Command {
  command.option(
    '--pol <list>',
    'IFs (polarisations) to add up, from 0, such as 0 or 0,1 (default: total intensity)',
    (list) => list.split(',').map(nonNegativeInteger),
  );
  return addSignFlags(command)
    .option(
      '--rescale',
      'correct floats whose offset or scale is too extreme for float32 (default: in a search)',
    )
    .option('--no-rescale', 'leave such floats as they are')
    .option('--no-scales', 'leave out the scales of PSRFITS')
    .option('--no-offsets', 'leave out the offsets of PSRFITS')
    .option('--no-weights', 'leave out the weights of PSRFITS');
}

export function addSignFlags(command: Command): Command {
  return command
    .addOption(
      new Option('--signed', 'read 8-bit samples as signed, whatever the header says').conflicts('unsigned'),
    )
    .option('--unsigned', 'read 8-bit samples as unsigned, whatever the header says');
}

export function signedOf(flags: SignFlags): boolean | undefined {
  return flags.unsigned ? false : flags.signed;
}

export function inputOptionsOf(flags: InputFlags): InputOptions {
  return {
    ...voltageOptionsOf(flags),
    startSeconds: flags.start,
    durationSeconds: flags.duration,
    polarisations: flags.pol,
    signed: signedOf(flags),
    rescale: flags.rescale,
    // Only what was turned off goes into the record.
    scales: flags.scales && undefined,
    offsets: flags.offsets && undefined,
    weights: flags.weights && undefined,
  };
}
