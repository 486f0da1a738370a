import type { Command } from 'commander';
import { DEFAULT_MAX_WIDTH_SECONDS, DEFAULT_THRESHOLD, type DetectionOptions } from '../../search/options.js';
import { positiveNumber } from '../values.js';

export interface SearchFlags {
  readonly threshold?: number;
  readonly maxWidth?: number;
}

export function addSearchFlags(command: Command): Command {
  return command
    .option(
      '--threshold <snr>',
      `the least S/N of a candidate (default: ${DEFAULT_THRESHOLD})`,
      positiveNumber,
    )
    .option(
      '--max-width <seconds>',
      `the widest pulse to search for (default: ${DEFAULT_MAX_WIDTH_SECONDS})`,
      positiveNumber,
    );
}

export function searchOptionsOf(flags: SearchFlags): DetectionOptions {
  return { threshold: flags.threshold, maxWidthSeconds: flags.maxWidth };
}
