import { basename, extname, resolve } from 'node:path';
import { DEFAULT_MAX_ERROR } from '../algorithms/names.js';
import type { BaryOptions } from '../bary/prepare.js';
import { checkCleanOptions } from '../clean/options.js';
import { UsageError } from '../errors.js';
import { checkInputOptions, type InputOptions } from '../input/options.js';
import type { JsonObject } from '../output/record.js';
import type { LengthOptions } from '../output/series-length.js';
import { DEFAULT_DM_CONSTANT } from '../plan/dispersion.js';
import type { Candidate } from '../search/candidate.js';
import {
  checkedDetectionOptions,
  type DetectionOptions,
  SEARCH_FORMATS,
  type SearchFormat,
} from '../search/options.js';
import { checkDedisperseOptions, type DedisperseOptions } from './options.js';

const SERIES_FORMATS = ['dat', 'tim'] as const;
export const OUTPUT_FORMATS = [...SERIES_FORMATS, ...SEARCH_FORMATS] as const;
export type OutputFormat = (typeof OUTPUT_FORMATS)[number];

export interface RunOptions
  extends DedisperseOptions,
    InputOptions,
    BaryOptions,
    LengthOptions,
    DetectionOptions {
  /** The default is `dat` alone. */
  readonly formats?: readonly OutputFormat[];
  /** Also search, and write `BASE.html`. Shards leave the report to `dedisp merge`. */
  readonly report?: boolean;
  /** The default is the current one. It is made if it is missing. */
  readonly folder?: string;
  /** What the outputs' names start with. The default is the first input's name less its extension. */
  readonly name?: string;
  /** Replace the outputs of a finished run. */
  readonly force?: boolean;
  /** Called, and awaited, as each candidate becomes final. */
  readonly onCandidate?: (candidate: Candidate) => void | Promise<void>;
}

/** What `dedisp search` does unless told otherwise. */
export const SEARCH_DEFAULTS = {
  formats: ['cand', 'csv'],
  rfi: 'auto',
  report: true,
} as const satisfies RunOptions;

export function formatsOf({ formats = ['dat'] }: RunOptions) {
  return {
    series: SERIES_FORMATS.filter((format) => formats.includes(format)),
    search: SEARCH_FORMATS.filter((format): format is SearchFormat => formats.includes(format)),
  };
}

export function isSearch(options: RunOptions): boolean {
  return formatsOf(options).search.length > 0 || options.report === true || options.onCandidate !== undefined;
}

/** Time series hold the input's own sums unless their samples are to be altered anyway. */
export function rescaleOf(options: RunOptions): boolean | undefined {
  return options.rescale ?? (formatsOf(options).series.length === 0 || options.rfi === 'auto' || undefined);
}

export function baseNameOf(files: readonly string[], { name }: Pick<RunOptions, 'name'>): string {
  return name ?? (files[0] === '-' ? 'stdin' : basename(files[0], extname(files[0])));
}

export function maskFilesOf({ killFile, mask }: RunOptions): string[] {
  return [killFile, mask].filter((path) => path !== undefined);
}

/** All the files that options name for reading. */
export function optionFilesOf(options: RunOptions): string[] {
  return [options.dmFile, options.planFile, ...maskFilesOf(options)].filter((path) => path !== undefined);
}

/** Refuses what is wrong whatever the data. */
export function checkRunOptions(options: RunOptions): void {
  const { formats = ['dat'], name, folder, length, pad, threshold, maxWidthSeconds } = options;
  checkDedisperseOptions(options);
  checkInputOptions(options);
  checkCleanOptions(options);
  checkedDetectionOptions(options);
  if (!Array.isArray(formats)) throw new UsageError(`formats must be an array, such as ['${formats}']`);
  if (formats.length === 0 || !formats.every((format) => OUTPUT_FORMATS.includes(format))) {
    throw new UsageError(
      `--format is "${formats}"; give any of ${OUTPUT_FORMATS.join(', ')}, separated by commas`,
    );
  }
  if (folder === '') throw new UsageError('--out is empty; name a folder, or . for the current one');
  if (name !== undefined && (name === '' || name !== basename(name))) {
    throw new UsageError(`--name is "${name}"; give a name with no folder in it, and the folder with --out`);
  }
  if ((length !== undefined || pad === false) && !formats.includes('dat')) {
    throw new UsageError('--length and --no-pad set the length of a .dat; add dat to --format');
  }
  if (options.shard && options.report && formatsOf(options).search.length === 0) {
    throw new UsageError('the report of shards is made from their candidates; add cand or csv to --format');
  }
  if ((threshold ?? maxWidthSeconds) !== undefined && !isSearch(options)) {
    throw new UsageError('--threshold and --max-width are for a search; add cand or csv to --format');
  }
}

/** The options that bear on the results, with their defaults filled in. The plan is recorded apart. */
export function recordedOptions(options: RunOptions): JsonObject {
  const { series, search } = formatsOf(options);
  const { startSeconds, startSpectra, durationSeconds, polarisations, signed } = options;
  const rescale = rescaleOf(options);
  const { ignoreChannels, ignoreFrequenciesMhz, killFile, mask, zeroDm, clipSigma, rfi = 'off' } = options;
  const { bary, telescope, site, ra, dec, length, pad = true, report = false } = options;
  const { algorithm = 'auto', maxError = DEFAULT_MAX_ERROR, dmConstant = DEFAULT_DM_CONSTANT } = options;
  const recorded = {
    formats: [...series, ...search],
    ...{ report, algorithm, maxError, dmConstant },
    ...{ startSeconds, startSpectra, durationSeconds, polarisations, signed, rescale },
    ...{ ignoreChannels, ignoreFrequenciesMhz, zeroDm, clipSigma, rfi },
    ...{ killFile: killFile && resolve(killFile), mask: mask && resolve(mask) },
    ...{ bary, telescope, site, ra, dec },
    ...(series.includes('dat') && { length, pad }),
    ...(isSearch(options) && checkedDetectionOptions(options)),
  };
  // As it will read back, with nothing undefined.
  return JSON.parse(JSON.stringify(recorded));
}
