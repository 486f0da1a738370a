import type { Command } from 'commander';
import type { LengthOptions } from '../../output/series-length.js';
import { positiveInteger } from '../values.js';

export type SeriesFlags = LengthOptions;

export function addSeriesFlags(command: Command): Command {
  return command
    .option(
      '--length <samples>',
      'cut or pad every .dat to this many samples (default: a length that FFTs well)',
      positiveInteger,
    )
    .option('--no-pad', 'end each .dat with its last valid sample');
}

export function seriesOptionsOf({ length, pad }: SeriesFlags): LengthOptions {
  return { length, pad };
}
