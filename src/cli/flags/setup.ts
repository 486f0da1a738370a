import { type Command, Option } from 'commander';
import { UsageError } from '../../errors.js';
import { bareObservation, type Observation } from '../../input/observation.js';
import { bandOf, checkBand, setupOf } from '../../plan/band.js';
import { SAMPLE_TYPE_OF_BITS, type Setup } from '../../spectra.js';
import { addBandFlags, type BandFlags } from './voltage.js';

export interface SetupFlags extends BandFlags {
  readonly nbits?: string | number;
  readonly duration?: number;
}

export function addSetupFlags(command: Command): Command {
  return addBandFlags(command.optionsGroup('In place of a file, or overriding it:')).addOption(
    new Option('--nbits <n>', 'bits in a sample (default: 8)').choices(Object.keys(SAMPLE_TYPE_OF_BITS)),
  );
}

function setupFromFlags(flags: SetupFlags, file?: Setup): Setup {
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
    checkBand({
      centreMhz: fcentre,
      bandwidthMhz: Math.abs(bandwidth),
      channels: nchans,
      tsampSeconds: tsamp,
    }),
  );
}

/** An observation to plan for: the file with what the flags override, or the flags alone. It has no data to read. */
export function observationFromFlags(flags: SetupFlags, file: Observation | undefined): Observation {
  // Voltages were channelised by these flags.
  const setup = setupFromFlags(file?.metadata.voltages ? {} : flags, file);
  const layout = {
    ifs: 1,
    summedIfs: [0],
    ...file?.layout,
    sampleType: SAMPLE_TYPE_OF_BITS[Number(flags.nbits)] ?? file?.layout.sampleType ?? 'u8',
    channels: setup.frequenciesMhz.length,
  };
  const spectra = flags.duration === undefined ? undefined : Math.round(flags.duration / setup.tsampSeconds);
  if (file) return { ...file, ...setup, layout, spectra: file.spectra ?? spectra };
  return bareObservation({ ...setup, name: '--duration', layout, spectra }, () =>
    Promise.reject(new Error('a plan has no data to read')),
  );
}
