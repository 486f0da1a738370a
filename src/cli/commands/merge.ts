import type { Command } from 'commander';
import { mergeShards } from '../../merge/merge.js';
import { findShardSets, refuseEqualNames } from '../../merge/shard-sets.js';
import { abortOnSignals } from '../interrupt.js';
import { addLogFlags, createLog, type LogFlags } from '../log.js';
import { candidateTable } from '../tables.js';

interface MergeFlags extends LogFlags {
  readonly out?: string;
  readonly force?: boolean;
  readonly json?: boolean;
}

const EXAMPLES = `
Example:
  dedisp search obs.fil --dm 0:1000 -o out --shard 0/2
  dedisp search obs.fil --dm 0:1000 -o out --shard 1/2
  dedisp merge out                                writes obs.cand, obs.csv and obs.html`;

export function define(command: Command): void {
  command
    .description(
      'Checks that all shards of an observation have finished, and writes the candidate lists, the report and the ' +
        'record that one run would have written.',
    )
    .argument('[paths...]', "folders that shards wrote to, or the shards' .dedisp.json files", ['.'])
    .option('-o, --out <folder>', 'where to write (default: beside the first shard)')
    .option('--force', 'replace the outputs of an earlier merge')
    .option('--json', 'print the result as JSON, on one line for each observation');
  addLogFlags(command).addHelpText('after', EXAMPLES).action(merge);
}

async function merge(paths: readonly string[], flags: MergeFlags): Promise<void> {
  const log = createLog(flags);
  const signal = abortOnSignals();
  const sets = findShardSets(paths);
  if (flags.out !== undefined) refuseEqualNames(sets);
  for (const shards of sets) {
    const result = await mergeShards(shards, { folder: flags.out, force: flags.force, log, signal });
    if (flags.json) process.stdout.write(`${JSON.stringify(result)}\n`);
    else if (result.candidates) process.stdout.write(candidateTable(result.candidates));
    log.info(`merged ${result.shards} shards; outputs are listed in ${result.record}`);
  }
}
