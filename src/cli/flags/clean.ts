import { type Command, Option } from 'commander';
import { type CleanOptions, PRESTO_CLIP_SIGMA } from '../../clean/options.js';
import { readChannelList, readFrequencyRanges } from '../../formats/channel-list.js';
import { collect, nonNegativeNumber } from '../values.js';

export interface CleanFlags extends Pick<CleanOptions, 'killFile' | 'mask' | 'rfi'> {
  readonly ignoreChannels?: readonly string[];
  readonly ignoreFreq?: readonly string[];
  readonly zeroDm?: boolean;
  readonly clip?: number;
}

export function addCleanFlags(command: Command, defaultRfi: 'auto' | 'off' = 'off'): Command {
  return command
    .option(
      '--ignore-channels <list>',
      'leave out channels, counted from 0 in file order: 0-9,100,200:300:2 or a file of such',
      collect,
    )
    .option(
      '--ignore-freq <ranges>',
      'leave out ranges in MHz: 1200-1210,1525.5-1560 or a file of such',
      collect,
    )
    .option('--kill-file <file>', 'one line for each channel, in file order: 1 to keep it, 0 to leave it out')
    .option('--mask <file>', "apply rfifind's .mask; its .stats must lie beside it")
    .option('--zero-dm', "take each spectrum's total off its channels, as PRESTO's -zerodm does")
    .addOption(
      new Option('--clip [sigma]', "replace spectra whose total is an outlier, as PRESTO's -clip does")
        .preset(String(PRESTO_CLIP_SIGMA))
        .argParser(nonNegativeNumber),
    )
    .addOption(
      new Option('--rfi <mode>', 'auto flags RFI and lost data, and weights the channels evenly')
        .choices(['auto', 'off'])
        .default(defaultRfi),
    );
}

export function cleanOptionsOf(flags: CleanFlags): CleanOptions {
  return {
    ignoreChannels: flags.ignoreChannels?.flatMap((list) => readChannelList(list, '--ignore-channels')),
    ignoreFrequenciesMhz: flags.ignoreFreq?.flatMap((list) => readFrequencyRanges(list, '--ignore-freq')),
    killFile: flags.killFile,
    mask: flags.mask,
    zeroDm: flags.zeroDm ? 'weighted' : undefined,
    clipSigma: flags.clip,
    rfi: flags.rfi,
  };
}
