import { DedispError, UsageError } from '../errors.js';
import type { Log } from '../log.js';
import { checkVoltageOptions } from './voltage/streams.js';
import type { VoltageOptions } from './voltage/voltages.js';

export interface InputOptions extends VoltageOptions {
  /** From the start of the first file, rounded to a whole spectrum. */
  readonly startSeconds?: number;
  /** Spectra to pass over, besides those of `startSeconds`. */
  readonly startSpectra?: number;
  readonly durationSeconds?: number;
  /** The IFs to add up, counted from 0. By default those that make total intensity. */
  readonly polarisations?: readonly number[];
  /** Whether 8-bit samples, or any integers of PSRFITS, are signed. By default the header says, unless the values show it to be wrong. */
  readonly signed?: boolean;
  /**
   * Whether to correct floats whose offset or scale is so extreme that float32 arithmetic loses the signal. By
   * default they get a warning, and only a run that writes no time series, or has `rfi: 'auto'`, corrects them.
   */
  readonly rescale?: boolean;
  /** False leaves out the scales, the offsets or the weights that the rows of a PSRFITS file carry. */
  readonly scales?: boolean;
  readonly offsets?: boolean;
  readonly weights?: boolean;
  /** Ends any wait for a stream. */
  readonly signal?: AbortSignal;
  /** Ends a stream as if it had no more data, so that a run finishes what was read. It has no effect on files. */
  readonly stop?: AbortSignal;
}

export interface OpenOptions extends InputOptions {
  /** What messages call the option that chooses IFs. The default is `--pol`. */
  readonly ifFlag?: string;
  /** Whether the options for voltages may be given for spectra too, which take no notice of them. */
  readonly allowsBand?: boolean;
  /** No trials will be planned, so a coherent DM is of use for voltages only. */
  readonly plansNoTrials?: boolean;
  /** Zeros stand in for the dropped rows of a PSRFITS file, as in PRESTO, and not the channels' means. */
  readonly zeroDroppedRows?: boolean;
  /** No samples will be read, so no time is spent on finding their narrowest form. */
  readonly headerOnly?: boolean;
}

export function checkInputOptions(options: InputOptions): void {
  const { startSeconds = 0, startSpectra = 0, durationSeconds = 1, polarisations = [0] } = options;
  if (!(startSeconds >= 0 && Number.isFinite(startSeconds)))
    throw new UsageError(`--start is ${startSeconds}; it must be 0 or more seconds`);
  if (!(startSpectra >= 0 && Number.isSafeInteger(startSpectra)))
    throw new UsageError(`cannot skip ${startSpectra} spectra; give a whole number, 0 or more`);
  if (!(durationSeconds > 0))
    throw new UsageError(`--duration is ${durationSeconds}; it must be above 0 seconds`);
  checkVoltageOptions(options);
  const valid = new Set(polarisations.filter((index) => Number.isInteger(index) && index >= 0));
  if (valid.size === 0 || valid.size < polarisations.length)
    throw new UsageError(`--pol is "${polarisations}"; name each IF once, counting from 0`);
}

/** The IFs that the options name, or else the `usual` ones. `kind` says what they are, where the header tells. */
export function chooseIfs(
  name: string,
  ifs: number,
  usual: readonly number[],
  { polarisations, ifFlag = '--pol' }: OpenOptions,
  log: Log,
  kind?: string,
): readonly number[] {
  const summedIfs = polarisations?.toSorted((a, b) => a - b) ?? usual;
  const missing = summedIfs.find((index) => index >= ifs);
  if (missing !== undefined)
    throw new DedispError(
      `${name}: ${ifFlag} names IF ${missing}, but ${kind === undefined ? 'nifs' : 'NPOL'} is ${ifs}; IFs are counted from 0`,
    );
  if (ifs > 1) {
    const used = summedIfs.length === 1 ? `IF ${summedIfs[0]}` : `the sum of IFs ${summedIfs.join(' and ')}`;
    const advice = polarisations
      ? ''
      : ` as total intensity; ${ifFlag} chooses others${kind ? '' : ` (${ifFlag} 0 for Stokes IQUV)`}`;
    log.info(`${name}: ${ifs} IFs${kind ? ` (${kind})` : ''}; using ${used}${advice}`);
  }
  return summedIfs;
}
