import { type Command, Option } from 'commander';
import { bareObservation } from '../../input/bare-observation.js';
import type { Observation } from '../../input/observation.js';
import type { SampleType } from '../../spectra.js';
import { addSetupFlags, type SetupFlags, setupFromFlags } from './setup.js';

export interface StandInFlags extends SetupFlags {
  readonly nbits?: keyof typeof SAMPLE_TYPES;
  readonly duration?: number;
}

const SAMPLE_TYPES = { 1: 'u1', 2: 'u2', 4: 'u4', 8: 'u8', 16: 'u16', 32: 'f32' } as const satisfies Record<
  number,
  SampleType
>;

export function addStandInFlags(command: Command): Command {
  return addSetupFlags(command.optionsGroup('In place of a file, or overriding it:')).addOption(
    new Option('--nbits <n>', 'bits in a sample (default: 8)').choices(Object.keys(SAMPLE_TYPES)),
  );
}

/** The file, with what the flags override. Nothing is read from it. */
export function standIn(flags: StandInFlags, file: Observation | undefined): Observation {
  const setup = setupFromFlags(flags, file);
  const layout = {
    ifs: 1,
    summedIfs: [0],
    ...file?.layout,
    sampleType: flags.nbits ? SAMPLE_TYPES[flags.nbits] : (file?.layout.sampleType ?? 'u8'),
    channels: setup.frequenciesMhz.length,
  };
  if (file) return { ...file, ...setup, layout };
  const spectra = flags.duration === undefined ? undefined : Math.round(flags.duration / setup.tsampSeconds);
  return bareObservation({ ...setup, name: '--duration', layout, spectra }, () =>
    Promise.reject(new Error('a plan has no data to read')),
  );
}
