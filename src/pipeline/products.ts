import { prepareBarycentring } from '../bary/prepare.js';
import type { Observation } from '../input/observation.js';
import { silentLog } from '../log.js';
import type { Output } from '../output/output.js';
import { seriesOutput } from '../output/series.js';
import { checkedDetectionOptions } from '../search/options.js';
import type { SearchOutput } from '../search/output.js';
import { contextOf, type Prepared, prepare } from './prepare.js';
import { baseNameOf, formatsOf, isSearch, type RunOptions } from './run-options.js';

/** A run with its outputs chosen. It has touched no file yet. */
export interface Outfit {
  readonly prepared: Prepared;
  readonly baseName: string;
  /** In the order in which they finish. */
  readonly products: readonly Output[];
  readonly search?: SearchOutput;
}

/** The search and the report are loaded only by runs that use them. */
export async function outfit(opened: Observation, options: RunOptions): Promise<Outfit> {
  const { observation, barycentring } = await prepareBarycentring(opened, options, options.log ?? silentLog);
  const prepared = await prepare(observation, options, barycentring?.dopplerFactor);
  const baseName = baseNameOf(observation.files, options);
  const context = contextOf(prepared, baseName, options);
  const formats = formatsOf(options);
  const products: Output[] = [];
  if (formats.series.length > 0) {
    products.push(seriesOutput(context, { ...options, formats: formats.series }, barycentring));
  }
  if (!isSearch(options)) return { prepared, baseName, products };

  const { searchOutput } = await import('../search/output.js');
  const search = searchOutput(context, { ...options, formats: formats.search }, options.shard);
  products.push(search);
  if (options.report && !options.shard) {
    const { reportOutput } = await import('../report/output.js');
    products.push(
      reportOutput(context, {
        candidates: () => search.candidates(),
        cleaning: () => prepared.cleaner.summary(),
        threshold: checkedDetectionOptions(options).threshold,
      }),
    );
  }
  return { prepared, baseName, products, search };
}
