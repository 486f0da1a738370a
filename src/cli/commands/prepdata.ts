import type { Command } from 'commander';
import { prepdata } from '../../compat/presto.js';
import { addPrestoFlags, describeWritten, type PrestoFlags, prestoOptionsOf } from '../flags/presto.js';
import { withProgress } from '../progress.js';
import { addSingleDashFlags } from '../single-dash.js';
import { nonNegativeNumber } from '../values.js';

export function define(command: Command): void {
  command
    .description(
      "Writes NAME.dat and NAME.inf for one DM, as PRESTO's prepdata does: clipped and barycentred unless told otherwise.",
    )
    .argument('<files...>', 'the filterbank or PSRFITS files of one observation, or a .dat or .sdat');
  addSingleDashFlags(command, [['-dm <dm>', 'dispersion measure in pc/cm³', nonNegativeNumber, 0]]);
  addPrestoFlags(command)
    .addHelpText('after', '\nExample:\n  dedisp prepdata -nobary -dm 56.8 -o crab_DM56.80 obs.fil')
    .action((files: string[], flags: PrestoFlags & { readonly dm: number }) =>
      withProgress(flags, async (control) => {
        const names = await prepdata(files, { ...prestoOptionsOf(flags), dm: flags.dm }, control);
        control.log.info(describeWritten(names));
      }),
    );
}
