import type { Command } from 'commander';
import { UsageError } from '../../errors.js';
import { FREQUENCY_RANGE_MHZ, TSAMP_RANGE_SECONDS } from '../../input/limits.js';
import { bandOf, checkBand, setupOf } from '../../plan/band.js';
import type { Setup } from '../../spectra.js';
import { numberWithin, positiveInteger, positiveNumber } from '../values.js';

export interface SetupFlags {
  readonly fcentre?: number;
  readonly bandwidth?: number;
  readonly nchans?: number;
  readonly tsamp?: number;
}

export function addSetupFlags(command: Command): Command {
  return command
    .option('--fcentre <mhz>', 'centre of the band, in MHz', numberWithin(FREQUENCY_RANGE_MHZ))
    .option('--bandwidth <mhz>', 'width of the whole band, in MHz', positiveNumber)
    .option('--nchans <n>', 'number of channels', positiveInteger)
    .option('--tsamp <seconds>', 'sample time, in seconds', numberWithin(TSAMP_RANGE_SECONDS));
}

/** The flags stand in for a file, or override what it says. */
export function setupFromFlags(flags: SetupFlags, file?: Setup): Setup {
  if (file && [flags.fcentre, flags.bandwidth, flags.nchans].every((value) => value === undefined)) {
    const { frequenciesMhz, channelWidthMhz } = file;
    return { frequenciesMhz, channelWidthMhz, tsampSeconds: flags.tsamp ?? file.tsampSeconds };
  }
  const known = file && bandOf(file);
  const {
    fcentre = known?.centreMhz,
    bandwidth = known?.bandwidthMhz,
    nchans = known?.channels,
    tsamp = known?.tsampSeconds,
  } = flags;
  if (!fcentre || !bandwidth || !nchans || !tsamp) {
    const missing = Object.entries({ fcentre, bandwidth, nchans, tsamp }).filter(([, value]) => !value);
    throw new UsageError(`give a filterbank file, or ${missing.map(([name]) => `--${name}`).join(', ')}`);
  }
  return setupOf(
    checkBand({ centreMhz: fcentre, bandwidthMhz: bandwidth, channels: nchans, tsampSeconds: tsamp }),
  );
}
