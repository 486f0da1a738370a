import type { RunStatistics } from '../backends/backend.js';
import type { Consumer } from '../backends/consumer.js';
import type { Observation } from '../input/observation.js';
import { silentLog } from '../log.js';
import type { Output, RunPlan, Staging } from '../output/output.js';
import { runProducts } from './execute.js';
import type { DedisperseOptions } from './options.js';
import { backendFor, contextOf, type Prepared, prepare, trialsDone } from './prepare.js';
import { checkedJob } from './work.js';

/** What takes the blocks of a run that writes no file. */
export interface Taker {
  readonly product: Output;
  /** At most this many spectra go into one block. */
  readonly blockSpectra?: number;
}

export interface Consumed {
  readonly prepared: Prepared;
  readonly backend: string;
  readonly statistics: RunStatistics;
}

function noFile(name: string): never {
  throw new Error(`this run has no folder for ${name}`);
}

const NO_FILES: Staging = { pathOf: noFile, finalPathOf: noFile, withdraw: noFile };

/** Dedisperses into a product that has no files. */
export async function consume(
  observation: Observation,
  options: DedisperseOptions,
  takerFor: (context: RunPlan) => Taker | Promise<Taker>,
): Promise<Consumed> {
  const { log = silentLog } = options;
  const backend = await backendFor(options, log);
  try {
    const prepared = await prepare(observation, options);
    const { product, blockSpectra } = await takerFor(contextOf(prepared, '', options));
    const work = { ...prepared, backend, blockSpectra };
    const job = checkedJob(work, product.memoryBytes);
    const statistics = await runProducts(work, job, [product], NO_FILES, options);
    trialsDone(prepared, statistics.spectra, log);
    return { prepared, backend: backend.description, statistics };
  } finally {
    await backend.close();
  }
}

/** A product that is only a consumer, or nothing at all. */
export function filelessOutput(consumer: Consumer | undefined, memoryBytes = 0): Output {
  return {
    names: [],
    diskBytes: 0,
    memoryBytes,
    start: async () => consumer,
    async finish() {},
    async close() {},
  };
}
