import type { Command } from 'commander';

/** What each file in commands/ exports: it adds its arguments, options, help and action to `command`. */
export interface CommandModule {
  define(command: Command): void;
}

/** Each name is a file in commands/, which is loaded only when that command is called. */
export const COMMAND_SUMMARIES: Readonly<Record<string, string>> = {
  run: 'dedisperse an observation into time series or candidates',
  search: 'find single pulses and write a candidate list and a report',
  plot: 'draw any candidate, as a page and a PNG',
  coincide: 'label what appears at once in too many beams',
  plan: 'print the DM trials, their smearing, and what a run will take',
  header: 'print the header of a file',
  convert: 'write any input as a SIGPROC filterbank file',
  fake: 'simulate an observation',
  emit: 'send a VDIF file by UDP, as a telescope does',
  devices: 'list back ends and GPU adapters',
  bench: 'measure the speed of this machine',
  tune: 'find and store the best GPU kernel settings',
  batch: 'process many observations, here or on Slurm',
  merge: 'join the candidates of the shards of one observation',
  prepsubband: "dedisperse with the flags of PRESTO's prepsubband",
  prepdata: "dedisperse with the flags of PRESTO's prepdata",
  rfifind: "make a mask with the flags of PRESTO's rfifind",
  dedisperse: "dedisperse with the flags of SIGPROC's dedisperse",
  ddplan: "plan with the flags of PRESTO's DDplan.py",
  completion: 'print shell completion for bash or zsh',
};

export function loadCommand(name: string): Promise<CommandModule> {
  return import(`./commands/${name}.js`);
}
