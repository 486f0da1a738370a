import type { Command } from 'commander';
import { defineRun } from '../run-action.js';

export function define(command: Command): void {
  defineRun(command)
    .description('Dedisperses an observation into time series, candidates or both, reading it once.')
    .addHelpText(
      'after',
      `
Examples:
  dedisp run obs.fil --dm 0:1000 -o series        DDplan's trials, as .dat
  dedisp run obs.fil --dm 56.77 --format tim      one DM, exact
  dedisp run a.fil b.fil --dm 0:100:0.5 --bary    two parts of one observation`,
    );
}
