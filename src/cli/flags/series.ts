import { type Command, InvalidArgumentError } from 'commander';
import type { BaryOptions } from '../../bary/barycentre.js';
import type { Site } from '../../bary/position.js';
import { anyNumber, positiveInteger } from '../values.js';

export function addSeriesFlags(command: Command): Command {
  command
    .option(
      '--length <samples>',
      'cut or pad every .dat to this many samples (default: a length that FFTs well)',
      positiveInteger,
    )
    .option('--no-pad', 'end each .dat with its last valid sample')
    .option(
      '--bits <n>',
      'bits in a sample of a .tim: 8 or 16, scaled, or 32 for floats (default: 32)',
      positiveInteger,
    )
    .option('--bary', "refer the time series to the solar system's barycentre");
  return addPositionFlags(command);
}

export function addPositionFlags(command: Command): Command {
  return command
    .option('--telescope <name>', "the telescope, such as Parkes or GBT, in place of the header's")
    .option('--site <x,y,z>', "the telescope's ITRF position in metres, for barycentring", site)
    .option('--ra <hh:mm:ss>', "the source's J2000 right ascension, in place of the header's")
    .option('--dec <dd:mm:ss>', "the source's J2000 declination, in place of the header's");
}

export function baryOptionsOf({ bary, telescope, site, ra, dec }: BaryOptions): BaryOptions {
  return { bary, telescope, site, ra, dec };
}

function site(text: string): Site {
  const parts = text.split(',');
  if (parts.length !== 3) throw new InvalidArgumentError('Expected three numbers, X,Y,Z in metres.');
  const [x, y, z] = parts.map(anyNumber);
  return [x, y, z];
}
