import type { Command } from 'commander';
import { SEARCH_DEFAULTS } from '../../run/options.js';
import { defineRun } from '../run-action.js';

export function define(command: Command): void {
  defineRun(command, SEARCH_DEFAULTS)
    .description(
      'Finds single pulses. It is `run` with --format cand,csv --rfi auto --report as its defaults.',
    )
    .addHelpText(
      'after',
      `
Examples:
  dedisp search obs.fil --dm 0:1000         writes the lists and obs.html
  dedisp search obs.fil --dm 0:1000 --threshold 6 --ignore-freq 1200-1210
  recorder | dedisp search - --dm 0:1000    prints candidates as they come`,
    );
}
