import { join } from 'node:path';
import type { Backend } from '../backends/backend.js';
import { describeCleaning } from '../clean/summary.js';
import { fingerprintOf } from '../input/fingerprint.js';
import type { Observation } from '../input/observation.js';
import { type Input, openObservation } from '../input/open.js';
import { type Log, silentLog } from '../log.js';
import type { Output, Staging } from '../output/output.js';
import {
  describeInputs,
  type RecordContents,
  recordName,
  shardSuffix,
  writeRecord,
} from '../output/record.js';
import type { Candidate } from '../search/candidate.js';
import { execute } from './execute.js';
import { backendFor, trialsDone } from './prepare.js';
import { type Outfit, outfit } from './products.js';
import {
  checkRunOptions,
  maskFilesOf,
  optionFilesOf,
  type RunOptions,
  recordedOptions,
  rescaleOf,
} from './run-options.js';
import { streamBlockSpectra } from './work.js';

export interface RunResult {
  /** The path of `BASE.dedisp.json`. */
  readonly record: string;
  /** The paths of the other outputs. */
  readonly outputs: readonly string[];
  /** How many were computed. */
  readonly trials: number;
  /** For people, such as `CPU, 2 threads`. */
  readonly backend: string;
  /** The length of the data that were read. */
  readonly dataSeconds: number;
  /** In order of time. Absent unless the run searched. */
  readonly candidates?: readonly Candidate[];
}

/** Dedisperses a file, the consecutive files of one observation or a stream, and writes the outputs. */
export async function run(input: Input, options: RunOptions = {}): Promise<RunResult> {
  checkRunOptions(options);
  const backend = await backendFor(options, options.log ?? silentLog);
  try {
    return await runOn(backend, input, options);
  } finally {
    await backend.close();
  }
}

/** Like `run`, on a back end that stays open. */
export async function runOn(backend: Backend, input: Input, options: RunOptions): Promise<RunResult> {
  checkRunOptions(options);
  const observation = await openObservation(input, { ...options, rescale: rescaleOf(options) }, options.log);
  try {
    return await runObservation(backend, observation, options);
  } finally {
    await observation.close();
  }
}

async function runObservation(
  backend: Backend,
  observation: Observation,
  options: RunOptions,
): Promise<RunResult> {
  const { folder = '.', force = false, shard, log = silentLog } = options;
  const inputs = describeInputs(observation.files);
  const masks = describeInputs(maskFilesOf(options));
  const fingerprint = shard && observation.seekable ? await fingerprintOf(observation.files) : undefined;
  const fitted = await outfit(observation, options);
  const { prepared, baseName, products, search } = fitted;
  noteLatency(fitted, log);

  let trials = 0;
  const lengthCheck = productOf([], (spectra) => {
    trials = trialsDone(prepared, spectra, log).length;
  });
  const name = recordName(baseName, shard);
  let outputs: string[] = [];
  const record = productOf([name], (spectra, staging) => {
    const contents: RecordContents = {
      inputs,
      masks,
      plan: prepared.plan,
      options: recordedOptions(options),
      shard,
      fingerprint,
      spectra,
      trials,
      cleaning: shard && options.report ? prepared.cleaner.summary() : undefined,
      outputs: products.flatMap((product) => product.names),
    };
    outputs = writeRecord(staging, name, contents).outputs.map((output) => join(folder, output.name));
  });

  const destination = {
    folder,
    baseName: baseName + shardSuffix(shard),
    force,
    spared: optionFilesOf(options),
    toWriteLess: 'a narrower --dm, --downsample, --duration or --format cand',
  };
  const { spectra } = await execute(
    { ...prepared, backend },
    [lengthCheck, ...products, record],
    destination,
    options,
  );
  const cleaning = describeCleaning(prepared.cleaner.summary());
  if (cleaning) log.info(cleaning);
  return {
    record: join(folder, name),
    outputs,
    trials,
    backend: backend.description,
    dataSeconds: spectra * observation.tsampSeconds,
    candidates: search?.candidates(),
  };
}

/** A product that takes no blocks, and does all its work at the end. */
function productOf(names: readonly string[], finish: (spectra: number, staging: Staging) => void): Output {
  let started: Staging;
  return {
    names,
    diskBytes: 0,
    memoryBytes: 0,
    async start(staging) {
      started = staging;
      return undefined;
    },
    finish: async (spectra) => finish(spectra, started),
    async close() {},
  };
}

function noteLatency({ prepared: { observation, cleaner }, search }: Outfit, log: Log): void {
  if (!search || observation.seekable) return;
  // A spectrum waits for its read to fill, and then for its block.
  const spectra = cleaner.delaySpectra + 2 * streamBlockSpectra(observation.tsampSeconds);
  const seconds = search.latencySeconds + spectra * observation.tsampSeconds;
  log.info(`each candidate is final once ${Math.ceil(10 * seconds) / 10} s of data have followed it`);
}
