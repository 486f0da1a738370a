import { basename, resolve } from 'node:path';
import { ALGORITHM_CHOICES, DEFAULT_MAX_ERROR } from '../algorithms/names.js';
import { BACKEND_NAMES } from '../backends/select.js';
import { checkCleanOptions } from '../clean/options.js';
import { UsageError } from '../errors.js';
import { checkInputOptions } from '../input/options.js';
import { silentLog } from '../log.js';
import type { JsonObject } from '../output/record.js';
import { delayErrorFor } from '../plan/detection-plan.js';
import { DEFAULT_DM_CONSTANT } from '../plan/dispersion.js';
import { checkedMaxLoss } from '../plan/options.js';
import { type MemoryLimit, memoryLimitOf, threadsWithin } from '../run-plan/memory.js';
import type { Task } from '../run-plan/run-plan.js';
import { checkedDetectionOptions, type DetectionOptions, SEARCH_FORMATS } from '../search/options.js';
import { availableThreads } from '../system/limits.js';
import { OUTPUT_FORMATS, type RunOptions, SERIES_FORMATS } from './options.js';

type Defaulted = keyof typeof DEFAULTS | Exclude<keyof DetectionOptions, 'maxWidthSeconds'> | 'threads';

/** A run's options, checked and with their defaults. */
export interface Config extends Omit<RunOptions, Defaulted>, Required<Pick<RunOptions, Defaulted>> {
  /** Undefined where `threads` is this machine's default. */
  readonly askedThreads: number | undefined;
  readonly memoryLimit: MemoryLimit;
  readonly task: Task;
  /** Of the band, down to `minBand`. */
  readonly searchesParts: boolean;
}

const DEFAULTS = {
  formats: ['dat'],
  report: false,
  algorithm: 'auto',
  maxError: DEFAULT_MAX_ERROR,
  dmConstant: DEFAULT_DM_CONSTANT,
  rfi: 'off',
  pad: true,
  folder: '.',
  force: false,
  log: silentLog,
} as const satisfies RunOptions;

/** Which runs' records hold each option: those whose results it bears on. A new option compiles only once it is here. */
const RECORDED_BY: Readonly<Record<keyof RunOptions, 'all' | 'dat' | 'search' | 'none'>> = {
  ...each('all', 'formats', 'report', 'algorithm', 'maxError', 'dmConstant', 'coherentDm'),
  ...each('all', 'startSeconds', 'startSpectra', 'durationSeconds', 'polarisations', 'signed', 'rescale'),
  ...each('all', 'scales', 'offsets', 'weights'),
  ...each('all', 'ignoreChannels', 'ignoreFrequenciesMhz', 'zeroDm', 'clipSigma', 'rfi', 'killFile', 'mask'),
  ...each('all', 'bary', 'telescope', 'site', 'ra', 'dec'),
  ...each(
    'all',
    'centreMhz',
    'bandwidthMhz',
    'channels',
    'tsampSeconds',
    'taps',
    'threadsAre',
    'channelsAre',
  ),
  ...each('all', 'bits'),
  ...each('dat', 'length', 'pad'),
  ...each('search', 'threshold', 'maxWidthSeconds', 'minBand'),
  // The record has the trials and the shard in fields of their own.
  ...each(
    'none',
    'dm',
    'dmFile',
    'planFile',
    'plan',
    'downsample',
    'tolerance',
    'scrunch',
    'subbands',
    'maxLossPercent',
    'shard',
  ),
  ...each('none', 'backend', 'devices', 'threads', 'memoryBytes', 'folder', 'name', 'force'),
  ...each(
    'none',
    'timeoutSeconds',
    'signal',
    'stop',
    'log',
    'onProgress',
    'onCandidate',
    'onAlert',
    'top',
    'keepCandidates',
  ),
};

function each<Value extends string, Key extends string>(value: Value, ...keys: Key[]): Record<Key, Value> {
  return Object.fromEntries(keys.map((key) => [key, value])) as Record<Key, Value>;
}

const MAX_THREADS = 1024;
/** The pictures of a candidate take up to 35 kB of the page. */
export const MAX_TOP = 1000;

/** Refuses what is wrong whatever the data. A caller that brings its own outputs sets `hasOwnOutputs`, and their `task`. */
export function configOf(
  options: RunOptions,
  { hasOwnOutputs = false, task = 'dedisperse' }: { hasOwnOutputs?: boolean; task?: Task } = {},
): Config {
  const given: RunOptions = Object.fromEntries(
    Object.entries(options).filter(([, value]) => value !== undefined),
  );
  const memoryLimit = memoryLimitOf(given.memoryBytes);
  const threads = given.threads ?? threadsWithin(memoryLimit, availableThreads());
  const config = {
    ...DEFAULTS,
    ...(given.maxLossPercent !== undefined && {
      maxError: delayErrorFor(checkedMaxLoss(given.maxLossPercent)),
    }),
    ...given,
    ...checkedDetectionOptions(given),
    // Its default depends on the plan.
    maxWidthSeconds: given.maxWidthSeconds,
    threads,
    askedThreads: given.threads,
    memoryLimit,
    task,
    searchesParts: task !== 'dedisperse',
  };
  checkComputingOptions(config);
  checkInputOptions(config);
  checkCleanOptions(config);
  if (hasOwnOutputs) return config;
  checkOutputOptions(config, given);
  // Time series hold the input's own sums unless their samples are to be altered anyway.
  const mayAlter = formatsOf(config).series.length === 0 || config.rfi === 'auto';
  // PRESTO's lists are of the whole band, so they alone need no parts.
  const hasList =
    config.report ||
    config.onCandidate ||
    config.onAlert ||
    config.formats.some((format) => format === 'cand' || format === 'csv');
  return {
    ...config,
    task: taskOf(config),
    searchesParts: Boolean(hasList) || given.minBand !== undefined,
    rescale: config.rescale ?? (mayAlter || undefined),
  };
}

function taskOf(config: Config): Task {
  if (!isSearch(config)) return 'dedisperse';
  return formatsOf(config).series.length > 0 || config.formats.includes('singlepulse') ? 'both' : 'search';
}

function checkComputingOptions({
  algorithm,
  backend,
  maxError,
  threads,
  memoryBytes = 1,
  shard,
}: Config): void {
  if (!ALGORITHM_CHOICES.includes(algorithm)) {
    throw new UsageError(`--algorithm must be one of ${ALGORITHM_CHOICES.join(', ')}, but is ${algorithm}`);
  }
  if (backend !== undefined && !BACKEND_NAMES.includes(backend)) {
    throw new UsageError(`--backend must be one of ${BACKEND_NAMES.join(', ')}, but is ${backend}`);
  }
  if (!(maxError >= 0 && maxError <= 100)) {
    throw new UsageError(`--max-error is in samples, from 0 to 100, such as 0.55, but is ${maxError}`);
  }
  if (!(memoryBytes > 0)) throw new UsageError(`--memory must be above 0, but is ${memoryBytes}`);
  if (!isWholeWithin(threads, 1, MAX_THREADS)) {
    throw new UsageError(`--threads must be a whole number from 1 to ${MAX_THREADS}, but is ${threads}`);
  }
  if (shard && !(isWholeWithin(shard.count, 1, Infinity) && isWholeWithin(shard.index, 0, shard.count - 1))) {
    throw new UsageError(`--shard I/N counts from 0 to N − 1, but is ${shard.index}/${shard.count}`);
  }
}

function isWholeWithin(value: number, least: number, most: number): boolean {
  return Number.isSafeInteger(value) && value >= least && value <= most;
}

function checkOutputOptions(config: Config, given: RunOptions): void {
  const { formats, name, folder, length, pad } = config;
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
  if (config.top !== undefined && !isWholeWithin(config.top, 0, MAX_TOP)) {
    throw new UsageError(`--top must be a whole number from 0 to ${MAX_TOP}, but is ${config.top}`);
  }
  if (config.top !== undefined && (!config.report || config.shard)) {
    throw new UsageError(
      `--top is for the report; ${config.shard ? 'give it to dedisp merge' : 'add --report'}`,
    );
  }
  if (config.bits !== undefined && ![8, 16, 32].includes(config.bits))
    throw new UsageError(`--bits must be 8, 16 or 32, but is ${config.bits}`);
  if ((config.bits ?? 32) !== 32 && !formats.includes('tim')) {
    throw new UsageError('--bits is for a .tim, and a .dat always holds floats; add tim to --format');
  }
  if (config.shard && config.report && formatsOf(config).search.length === 0) {
    throw new UsageError('the report of shards is made from their candidates; add cand or csv to --format');
  }
  if ((given.threshold ?? given.maxWidthSeconds ?? given.minBand) !== undefined && !isSearch(config)) {
    throw new UsageError(
      '--threshold, --max-width and --min-band are for a search; add cand or csv to --format',
    );
  }
}

export function formatsOf({ formats }: Pick<Config, 'formats'>) {
  return {
    series: SERIES_FORMATS.filter((format) => formats.includes(format)),
    search: SEARCH_FORMATS.filter((format) => formats.includes(format)),
  };
}

export function isSearch(config: Config): boolean {
  return (
    formatsOf(config).search.length > 0 ||
    config.report ||
    (config.onCandidate ?? config.onAlert) !== undefined
  );
}

export function maskFilesOf({ killFile, mask }: Config): string[] {
  return [killFile, mask].filter((path) => path !== undefined);
}

/** The options that bear on the results, as they will read back from the record. */
export function recordedOptions(config: Config): JsonObject {
  const { killFile, mask, formats } = config;
  const values = {
    ...config,
    formats: OUTPUT_FORMATS.filter((format) => formats.includes(format)),
    killFile: killFile && resolve(killFile),
    mask: mask && resolve(mask),
  };
  const applies = { all: true, dat: formats.includes('dat'), search: isSearch(config), none: false };
  const names = Object.entries(RECORDED_BY).flatMap(([name, runs]) => (applies[runs] ? name : []));
  return JSON.parse(
    JSON.stringify(Object.fromEntries(names.map((name) => [name, Reflect.get(values, name)]))),
  );
}

/** The config of the run that wrote a record. Options that did not exist then have their defaults. */
export function recordedConfig(options: JsonObject): Config {
  return configOf(options as RunOptions, { hasOwnOutputs: true });
}
