import type { PositionOptions } from '../bary/position.js';
import { PRESTO_BLOCK_SPECTRA } from '../clean/options.js';
import { DedispError, UsageError } from '../errors.js';
import type { Inf, ObservationInf } from '../formats/presto-inf.js';
import type { Observation } from '../input/observation.js';
import { openObservation } from '../input/open.js';
import type { InputOptions } from '../input/options.js';
import { type Log, silentLog } from '../log.js';
import { observationInf } from '../output/series-headers.js';
import { highestFrequencyMhz } from '../plan/dispersion.js';
import { prestoReadSpectra } from './presto-schedule.js';
import { openSeries, SUBBAND_BLOCK_SPECTRA, timeSeriesFiles } from './series-input.js';
import { isSubbandFile, subbandSet } from './subband-files.js';

/** What `prepdata` and `prepsubband` share, under PRESTO's names. */
export interface PrestoOptions extends PositionOptions, Pick<InputOptions, 'scales' | 'offsets' | 'weights'> {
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
  /** The channels lie in the opposite order to what the header says. */
  readonly invert?: boolean;
  /** Each block of each sub-band file loses its mean. */
  readonly runavg?: boolean;
  /** Writes `.sdat` in place of `.dat`. */
  readonly shorts?: boolean;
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

const MOST_SERIES_BLOCK_SAMPLES = 65536;

export interface PrestoInput {
  readonly observation: Observation;
  readonly spectra: number;
  /** PRESTO's unit of reading for this kind of file. */
  readonly blockSpectra: number;
  readonly kind: 'raw' | 'sub-bands' | 'time series';
  /** For all but raw data. */
  readonly inf?: Inf;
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
  const { polarisation, signed, ignorechan, invert, runavg, scales, offsets, weights } = options;
  const series = await timeSeriesFiles(files[0]);
  const isSubbands = isSubbandFile(files[0]);
  if (runavg && !isSubbands) log.warn('as in PRESTO, -runavg has an effect only on sub-band files');
  if (series || isSubbands) {
    if (ignorechan || polarisation !== undefined || signed !== undefined || invert) {
      throw new UsageError(
        `-ignorechan, -if, -invert, --signed and --unsigned apply to raw data; give them to the call ${series ? 'that makes the time series' : 'with -sub'}`,
      );
    }
    if (series && (files.length > 1 || options.mask !== undefined || options.zerodm))
      throw new UsageError(`${files[0]} is a time series; give it alone, and without -mask or -zerodm`);
    const { observation, inf } = await openSeries(
      series ?? { ...subbandSet(files), type: Int16Array, losesMeans: runavg },
      offset,
    );
    const seriesBlocks = Math.floor(Math.min(MOST_SERIES_BLOCK_SAMPLES, inf.samples) / SUBBAND_BLOCK_SPECTRA);
    return {
      observation,
      spectra: inf.samples - offset,
      blockSpectra: SUBBAND_BLOCK_SPECTRA * (series ? Math.max(1, seriesBlocks) : 1),
      kind: series ? 'time series' : 'sub-bands',
      inf,
    };
  }
  const polarisations = polarisation === undefined ? undefined : [polarisation];
  // Cleaning has a bandpass to put in their place.
  const zeroDroppedRows = options.mask === undefined && options.clip === 0 && !options.zerodm;
  const observation = await openObservation(
    files,
    {
      startSpectra: offset,
      polarisations,
      ifFlag: '-if',
      signed,
      rescale: false,
      scales,
      offsets,
      weights,
      zeroDroppedRows,
    },
    log,
  );
  if (observation.spectra === undefined) {
    await observation.close();
    throw new DedispError(
      `${files[0]}: like PRESTO, this command reads only files; \`dedisp run\` reads streams`,
    );
  }
  return {
    observation: invert ? inverted(observation, log) : observation,
    spectra: observation.spectra,
    blockSpectra: observation.storage?.rowSpectra ?? PRESTO_BLOCK_SPECTRA,
    kind: 'raw',
  };
}

/** PRESTO's `-invert` only sets the switch that a falling band in PSRFITS, or a rising one in SIGPROC's format, sets anyway. */
function inverted(observation: Observation, log: Log): Observation {
  const { frequenciesMhz, files, storage } = observation;
  const isRising = frequenciesMhz[0] < frequenciesMhz[frequenciesMhz.length - 1];
  if (isRising === (storage !== undefined))
    return { ...observation, frequenciesMhz: frequenciesMhz.toReversed() };
  log.warn(
    `${files[0]}: as in PRESTO, -invert has no effect on ${storage ? 'PSRFITS with a falling' : 'a filterbank file with a rising'} band, which is read as its header says`,
  );
  return observation;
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

/** Series made from others describe the raw data, as their input's `.inf` does. */
export function infOf({ observation, inf }: PrestoInput): ObservationInf {
  const own = observationInf(observation);
  if (!inf) return own;
  const { rightAscension, declination, analyst, notes } = own;
  const telescope = observation.metadata.telescope ?? inf.telescope;
  return { ...inf, telescope, rightAscension, declination, analyst, notes };
}
