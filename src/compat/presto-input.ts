import type { PositionOptions } from '../bary/position.js';
import { PRESTO_BLOCK_SPECTRA } from '../clean/options.js';
import { DedispError, UsageError } from '../errors.js';
import type { Inf, ObservationInf } from '../formats/presto-inf.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import { type Log, silentLog } from '../log.js';
import { observationInf } from '../output/series-headers.js';
import { highestFrequencyMhz } from '../plan/dispersion.js';
import { prestoReadSpectra } from './presto-schedule.js';
import { isSubbandFile, openSubbands } from './subband-files.js';

/** What `prepdata` and `prepsubband` share, under PRESTO's names. */
export interface PrestoOptions extends PositionOptions {
  /** The outputs' path, less what each adds to it. */
  readonly out: string;
  readonly downsamp: number;
  readonly numout?: number;
  /** Spectra to skip. */
  readonly offset: number;
  /** The fraction of the observation to skip. */
  readonly start: number;
  /** In standard deviations; 0 for none. */
  readonly clip: number;
  readonly zerodm: boolean;
  readonly mask?: string;
  /** Counted from 0 at the lowest frequency. */
  readonly ignorechan?: readonly number[];
  readonly bary: boolean;
  /** The one IF to use. */
  readonly polarisation?: number;
  readonly signed?: boolean;
  readonly threads?: number;
}

export interface PrepdataOptions extends PrestoOptions {
  readonly dm: number;
}

export interface PrepsubbandOptions extends PrestoOptions {
  readonly lodm: number;
  readonly dmstep: number;
  readonly numdms: number;
  readonly nsub: number;
  readonly dmprec: number;
  /** Writes sub-bands, formed at `subdm`, in place of time series. */
  readonly sub?: boolean;
  readonly subdm?: number;
}

const SUBBAND_BLOCK_SPECTRA = 1024;

export interface PrestoInput {
  readonly observation: Observation;
  readonly spectra: number;
  /** PRESTO's unit of reading for this kind of file. */
  readonly blockSpectra: number;
  /** Only for the files of `-sub`. */
  readonly subbandInf?: Inf;
}

/** `-start` is rounded down to what PRESTO reads at a time, which for `prepsubband` depends on `startDm`. */
export async function openPrestoInput(
  files: readonly string[],
  options: PrestoOptions,
  startDm: number,
  log: Log,
): Promise<PrestoInput> {
  if (options.start === 0) return openAt(files, options, options.offset, log);
  if (options.offset > 0) throw new UsageError('-start and -offset both say where to begin; give only one');
  const whole = await openAt(files, options, 0, silentLog);
  await whole.observation.close();
  const unit = readSpectraOf(whole, startDm);
  return openAt(files, options, Math.floor((options.start * whole.spectra) / unit) * unit, log);
}

async function openAt(
  files: readonly string[],
  options: PrestoOptions,
  offset: number,
  log: Log,
): Promise<PrestoInput> {
  const { polarisation, signed, ignorechan } = options;
  if (isSubbandFile(files[0])) {
    if (ignorechan || polarisation !== undefined || signed !== undefined) {
      throw new UsageError(
        '-ignorechan, -if, --signed and --unsigned apply to raw data; give them to the call with -sub',
      );
    }
    const { observation, inf } = await openSubbands(files, offset);
    return {
      observation,
      spectra: inf.samples - offset,
      blockSpectra: SUBBAND_BLOCK_SPECTRA,
      subbandInf: inf,
    };
  }
  const polarisations = polarisation === undefined ? undefined : [polarisation];
  const observation = await openObservation(
    files,
    { startSpectra: offset, polarisations, ifFlag: '-if', signed, rescale: false },
    log,
  );
  if (observation.spectra !== undefined) {
    return { observation, spectra: observation.spectra, blockSpectra: PRESTO_BLOCK_SPECTRA };
  }
  await observation.close();
  throw new DedispError(
    `${files[0]}: like PRESTO, this command reads only files; \`dedisp run\` reads streams`,
  );
}

/** How many spectra PRESTO reads at a time for this DM. */
export function readSpectraOf(input: PrestoInput, dm: number, dopplerFactor = 1): number {
  const { frequenciesMhz, tsampSeconds } = input.observation;
  const bandMhz = [
    infOf(input).lowChannelMhz * dopplerFactor,
    highestFrequencyMhz(frequenciesMhz) * dopplerFactor,
  ] as const;
  return prestoReadSpectra(dm, bandMhz, tsampSeconds, input.blockSpectra);
}

/** Series made from sub-bands describe the raw data, as the sub-bands' own `.inf` does. */
export function infOf({ observation, subbandInf }: PrestoInput): ObservationInf {
  const own = observationInf(observation);
  if (!subbandInf) return own;
  const { rightAscension, declination, analyst, notes } = own;
  const telescope = observation.metadata.telescope ?? subbandInf.telescope;
  return { ...subbandInf, telescope, rightAscension, declination, analyst, notes };
}
