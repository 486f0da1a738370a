import type { Command } from 'commander';
import { UsageError } from '../../errors.js';
import { readChannelList } from '../../formats/channel-list.js';
import { rfifind } from '../../rfifind/rfifind.js';
import { addSignFlags } from '../flags/input.js';
import { describeWritten, type PrestoFlags, prestoOptionsOf, READING_FLAGS } from '../flags/presto.js';
import { addLogFlags } from '../log.js';
import { withProgress } from '../progress.js';
import { addSingleDashFlags, refuseOtherFlags } from '../single-dash.js';
import { nonNegativeNumber, numberWhere, positiveInteger } from '../values.js';

interface RfifindFlags
  extends PrestoFlags,
    Record<'time' | 'timesig' | 'freqsig' | 'chanfrac' | 'intfrac', number> {
  readonly blocks?: number;
  readonly zapchan?: string;
  readonly zapints?: string;
  readonly nocompute?: boolean;
}

const fraction = numberWhere((value) => value >= 0 && value <= 1, 'a fraction from 0 to 1');

export function define(command: Command): void {
  command
    .description(
      "Finds RFI as PRESTO's rfifind does, and writes NAME_rfifind.mask, .stats, .inf and .bytemask, with a picture in .html.",
    )
    .argument('[files...]', 'the filterbank or PSRFITS files of one observation')
    .requiredOption('-o <name>', 'path of the outputs, less their endings; they are overwritten');
  addSingleDashFlags(command, [
    ['-time <seconds>', "length of an interval, rounded to PRESTO's blocks", nonNegativeNumber, 30],
    ['-blocks <count>', 'the same in blocks: of 2400 spectra, or rows of PSRFITS', positiveInteger],
    ['-timesig <sigma>', 'flag a mean or a deviation that is this far out', nonNegativeNumber, 10],
    ['-freqsig <sigma>', 'flag a Fourier power of this significance', nonNegativeNumber, 4],
    ['-chanfrac <fraction>', 'mask an interval in which more channels are bad', fraction, 0.7],
    ['-intfrac <fraction>', 'mask a channel in which more intervals are bad', fraction, 0.3],
    ['-zapchan <list>', 'mask these channels, from 0 at the lowest frequency: 0:9,100 or a file of such'],
    ['-zapints <list>', 'mask these intervals, from 0'],
    ['-nocompute', "make the mask anew from an earlier call's files, and read no data"],
    ['-mask <file>', 'has no effect: as in PRESTO, an old mask does not enter the new one'],
    ['-ncpus <threads>', 'threads (default: the cores available)', positiveInteger],
    ...READING_FLAGS,
  ]);
  refuseOtherFlags(addLogFlags(addSignFlags(command)))
    .addHelpText('after', '\nExample:\n  dedisp rfifind -time 2 -o obs obs.fil')
    .action((files: string[], flags: RfifindFlags) => {
      if (files.length === 0 && !flags.nocompute) throw new UsageError('name the files of an observation');
      const listOf = (flag: string, list?: string): number[] =>
        list === undefined ? [] : readChannelList(list, flag);
      const options = {
        ...prestoOptionsOf({ ...flags, downsamp: 1, offset: 0, start: 0, mask: undefined, nobary: true }),
        intervalSeconds: flags.time,
        blocks: flags.blocks,
        timeSigma: flags.timesig,
        frequencySigma: flags.freqsig,
        channelFraction: flags.chanfrac,
        intervalFraction: flags.intfrac,
        zapChannels: listOf('-zapchan', flags.zapchan),
        zapIntervals: listOf('-zapints', flags.zapints),
        reusesStatistics: flags.nocompute,
      };
      return withProgress(flags, async (control) => {
        control.log.info(describeWritten(await rfifind(files, options, control)));
      });
    });
}
