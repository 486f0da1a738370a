import type { Command } from 'commander';
import { prepsubband } from '../../compat/presto.js';
import type { PrepsubbandOptions } from '../../compat/presto-input.js';
import { addPrestoFlags, describeWritten, type PrestoFlags, prestoOptionsOf } from '../flags/presto.js';
import { withProgress } from '../progress.js';
import { addSingleDashFlags } from '../single-dash.js';
import { nonNegativeNumber, positiveInteger, wholeWithin } from '../values.js';

type Flags = PrestoFlags &
  Pick<PrepsubbandOptions, 'lodm' | 'dmstep' | 'numdms' | 'nsub' | 'dmprec' | 'sub' | 'subdm'>;

/** PRESTO's limit too. */
const MOST_DMS = 10_000;

const EXAMPLES = `
Examples:
  dedisp prepsubband -lodm 0 -dmstep 0.1 -numdms 26 -mask obs_rfifind.mask \\
    -o obs obs.fil
  dedisp prepsubband -sub -subdm 50 -nsub 32 -o obs obs.fil
  dedisp prepsubband -lodm 48 -dmstep 0.5 -numdms 9 -o obs obs_DM50.00.sub[0-9]*`;

export function define(command: Command): void {
  addSingleDashFlags(command, [
    ['-lodm <dm>', 'the lowest DM in pc/cm³', nonNegativeNumber, 0],
    ['-dmstep <dm>', 'the step between DMs', nonNegativeNumber, 1],
    ['-numdms <count>', 'the number of DMs', wholeWithin(1, MOST_DMS), 10],
    ['-nsub <count>', 'sub-bands; it must divide the channels', positiveInteger, 32],
    ['-dmprec <decimals>', 'decimals of the DM in file names', wholeWithin(2, 4), 2],
    ['-sub', 'write topocentric sub-bands, for a second call to read, in place of time series'],
    ['-subdm <dm>', 'the DM at which -sub forms them (default: 0)', nonNegativeNumber],
  ]);
  command
    .description(
      "Writes NAME_DM30.00.dat and .inf for each of a row of DMs, as PRESTO's prepsubband does: clipped and barycentred unless told otherwise. `dedisp run` does a whole plan in one call, far faster.",
    )
    .argument(
      '<files...>',
      'the filterbank or PSRFITS files of one observation, or the sub-band files of -sub',
    );
  addPrestoFlags(command)
    .addHelpText('after', EXAMPLES)
    .action((files: string[], flags: Flags) =>
      withProgress(flags, async (control) => {
        const { lodm, dmstep, numdms, nsub, dmprec, sub, subdm } = flags;
        const call = { ...prestoOptionsOf(flags), lodm, dmstep, numdms, nsub, dmprec, sub, subdm };
        control.log.info(describeWritten(await prepsubband(files, call, control)));
      }),
    );
}
