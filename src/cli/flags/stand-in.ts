import { type Command, Option } from 'commander';
import { bareObservation } from '../../input/bare-observation.js';
import type { Observation } from '../../input/observation.js';
import { SAMPLE_TYPE_OF_BITS } from '../../spectra.js';
import { addSetupFlags, type SetupFlags, setupFromFlags } from './setup.js';

export interface StandInFlags extends SetupFlags {
  readonly nbits?: string | number;
  readonly duration?: number;
}

export function addStandInFlags(command: Command): Command {
  return addSetupFlags(command.optionsGroup('In place of a file, or overriding it:')).addOption(
    new Option('--nbits <n>', 'bits in a sample (default: 8)').choices(Object.keys(SAMPLE_TYPE_OF_BITS)),
  );
}

/** The file, with what the flags override. Nothing is read from it. */
export function standIn(flags: StandInFlags, file: Observation | undefined): Observation {
  const setup = setupFromFlags(flags, file);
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
