import type { Command } from 'commander';
import { mergeShards } from '../../merge/merge.js';
import { findShardSets, refuseEqualNames } from '../../merge/shard-sets.js';
import { withoutMembers } from '../../sources/sources.js';
import { topOption } from '../flags/run.js';
import { abortOnSignals } from '../interrupt.js';
import { JsonResult } from '../json-result.js';
import { addLogFlags, createLog, type LogFlags } from '../log.js';
import { summaryText } from '../tables.js';

interface MergeFlags extends LogFlags {
  readonly out?: string;
  readonly force?: boolean;
  readonly top?: number;
  readonly json?: boolean;
}

const EXAMPLES = `
Example:
  dedisp search obs.fil --dm 0:1000 -o out --shard 0/2
  dedisp search obs.fil --dm 0:1000 -o out --shard 1/2
  dedisp merge out                                writes the lists and obs.html`;

export function define(command: Command): void {
  command
    .description(
      'Checks that all shards of an observation have finished, and writes the candidate lists, the report and the ' +
        'record that one run would have written.',
    )
    .argument('[paths...]', "folders that shards wrote to, or the shards' .dedisp.json files", ['.'])
    .option('-o, --out <folder>', 'where to write (default: beside the first shard)')
    .addOption(topOption())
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
    const json = flags.json ? new JsonResult() : undefined;
    const { out: folder, force, top } = flags;
    const { findings, ...result } = await mergeShards(shards, {
      folder,
      force,
      top,
      log,
      signal,
      onCandidate: json?.add,
    });
    const print = (text: string) => process.stdout.write(text);
    if (json)
      await json.print(
        { ...result, sources: findings?.sources.map(withoutMembers) },
        findings !== undefined,
        print,
      );
    else if (findings) print(summaryText(findings));
    log.info(`merged ${result.shards} shards; outputs are listed in ${result.record}`);
  }
}
