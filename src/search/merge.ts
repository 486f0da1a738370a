import { isDeepStrictEqual } from 'node:util';
import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import type { Staging } from '../output/output.js';
import type { Candidate } from './candidate.js';
import { Clusterer } from './cluster/clusterer.js';
import { Listing } from './listing.js';
import type { SearchOptions } from './options.js';
import { type StoreHeading, StoreReader } from './shard-store.js';

export { listNames } from './listing.js';
export { STORE_ENDING } from './shard-store.js';

export interface MergeRequest extends Pick<SearchOptions, 'formats'> {
  /** The paths of every shard's `STORE_ENDING` file. */
  readonly stores: readonly string[];
  readonly baseName: string;
  readonly log: Log;
}

/** Stages `listNames(baseName, formats)` as one run would have written them, and returns its candidates. */
export async function mergeSearches(request: MergeRequest, staging: Staging): Promise<readonly Candidate[]> {
  const readers = request.stores.map((path) => new StoreReader(path));
  try {
    const { plane, provenance } = await commonHeading(readers);
    const clusterer = new Clusterer(plane);
    const listing = new Listing(plane, provenance, staging, request.baseName, request);
    const next = await Promise.all(readers.map((reader) => reader.nextSpan()));
    for (let span = -1; span < Infinity; ) {
      for (const [shard, stored] of next.entries()) {
        if (stored?.span !== span) continue;
        for (const detection of stored.detections) clusterer.add(detection);
        next[shard] = await readers[shard].nextSpan();
      }
      span = Math.min(...next.map((stored) => stored?.span ?? Infinity));
      await listing.add(clusterer.advance(span * plane.spanSamples));
    }
    for (const { losses } of readers) if (losses) clusterer.lose(losses);
    if (clusterer.losses) listing.warnOf(clusterer.losses, request.log);
    return listing.candidates;
  } finally {
    for (const reader of readers) reader.close();
  }
}

async function commonHeading(readers: readonly StoreReader[]): Promise<StoreHeading> {
  const headings = await Promise.all(readers.map((reader) => reader.heading()));
  // Nodes may see one file under different paths.
  const essence = ({ plane, provenance }: StoreHeading) => [
    plane,
    { ...provenance, files: provenance.files.length },
  ];
  const odd = headings.findIndex((heading) => !isDeepStrictEqual(essence(heading), essence(headings[0])));
  if (odd >= 0) {
    throw new DedispError(
      `${readers[odd].path}: is from another observation, plan or --max-width than ${readers[0].path}; ` +
        'run all shards with the same options',
    );
  }
  return headings[0];
}
