import type { Job, RunStatistics } from '../backends/backend.js';
import type { Consumer } from '../backends/consumer.js';
import { claimOutputs } from '../output/folder.js';
import type { Output, Staging } from '../output/output.js';
import type { Control } from './options.js';
import { checkedJob, feed, type Work } from './work.js';

export interface Destination {
  readonly folder: string;
  readonly baseName: string;
  readonly force: boolean;
  /** Files besides the observation's that no output may replace. */
  readonly spared?: readonly string[];
  /** The options to suggest when the disk is too small. */
  readonly toWriteLess?: string;
}

/**
 * Sizes the work, claims the products' names, runs, and gives the files those names. Products finish, and their
 * files appear, in the order given. On failure nothing is left.
 */
export async function execute(
  work: Work,
  products: readonly Output[],
  destination: Destination,
  control: Control = {},
): Promise<RunStatistics> {
  const job = checkedJob(work, totalOf(products, 'memoryBytes'));
  const claim = await claimOutputs({
    ...destination,
    names: products.flatMap((product) => product.names),
    inputs: [...work.observation.files, ...(destination.spared ?? [])],
    diskBytes: totalOf(products, 'diskBytes'),
    log: control.log,
    signal: control.signal,
  });
  try {
    const statistics = await runProducts(work, job, products, claim, control);
    control.signal?.throwIfAborted();
    await claim.commit();
    return statistics;
  } finally {
    await claim.release();
  }
}

export function totalOf(products: readonly Output[], size: 'memoryBytes' | 'diskBytes'): number {
  return products.reduce((total, product) => total + product[size], 0);
}

/** Starts the products, feeds them, finishes them and closes them. */
export function runProducts(
  work: Work,
  job: Job,
  products: readonly Output[],
  staging: Staging,
  control: Control,
): Promise<RunStatistics> {
  return closingAll(products, async () => {
    const consumers: Consumer[] = [];
    for (const product of products) {
      const consumer = await product.start(staging);
      if (consumer) consumers.push(consumer);
    }
    const statistics = await feed(work, job, consumers, control);
    for (const product of products) await product.finish(statistics.spectra);
    return statistics;
  });
}

/** Closes every product whatever happens. The first failure is the one that is thrown. */
async function closingAll<Result>(
  products: readonly Output[],
  action: () => Promise<Result>,
): Promise<Result> {
  const [outcome] = await Promise.allSettled([action()]);
  const closings = await Promise.allSettled(products.map((product) => product.close()));
  if (outcome.status === 'rejected') throw outcome.reason;
  for (const closing of closings) if (closing.status === 'rejected') throw closing.reason;
  return outcome.value;
}
