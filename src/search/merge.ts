import { isDeepStrictEqual } from 'node:util';
import { DedispError } from '../errors.js';
import type { Log } from '../log.js';
import type { Staging } from '../output/output.js';
import { BurstSorter } from './bursts.js';
import { CandidateList } from './candidate-list.js';
import { Clusterer } from './cluster/clusterer.js';
import type { Detection } from './detection.js';
import { type DetectionsHeading, DetectionsReader } from './detections-file.js';
import type { Measurement } from './measure/pulse.js';
import type { SearchOptions } from './options.js';

export { listNames } from './candidate-list.js';
export { STORE_ENDING } from './detections-file.js';

export interface MergeRequest extends Pick<SearchOptions, 'formats' | 'onCandidate'> {
  /** The paths of every shard's `STORE_ENDING` file. */
  readonly stores: readonly string[];
  readonly baseName: string;
  readonly log: Log;
}

/** Stages `listNames(baseName, formats)` as one run would have written them. */
export async function mergeSearches(request: MergeRequest, staging: Staging): Promise<DetectionsHeading> {
  const readers = request.stores.map((path) => new DetectionsReader(path));
  try {
    const { grid, info } = await commonHeading(readers);
    const clusterer = new Clusterer(grid);
    const list = new CandidateList(info, staging, request.baseName, request);
    const sorter = new BurstSorter(grid);
    /** By span, until it is clustered. The clusterer makes new objects, so detections are known by their values. */
    const measurements = new Map<number, Map<string, Measurement>>();
    const keyOf = ({ trial, band, start, width }: Detection): string => `${trial} ${band} ${start} ${width}`;
    const next = await Promise.all(readers.map((reader) => reader.nextSpan()));
    for (let span = -Infinity; span < Infinity; ) {
      for (const [shard, stored] of next.entries()) {
        if (stored?.span !== span) continue;
        for (const detection of stored.detections) clusterer.add(detection);
        const ofSpan = measurements.get(span) ?? new Map<string, Measurement>();
        for (const [detection, measurement] of stored.measurements) ofSpan.set(keyOf(detection), measurement);
        measurements.set(span, ofSpan);
        next[shard] = await readers[shard].nextSpan();
      }
      span = Math.min(...next.map((stored) => stored?.span ?? Infinity));
      for (const clustered of clusterer.advance(span * grid.spanSamples)) {
        await list.add(sorter.release(clustered.span));
        sorter.add(clustered, {
          get: (detection) => measurements.get(clustered.span)?.get(keyOf(detection)),
        });
        measurements.delete(clustered.span);
      }
    }
    await list.add(sorter.release(Infinity));
    for (const { dropped } of readers) if (dropped) clusterer.drop(dropped);
    if (clusterer.dropped) list.warnOf(clusterer.dropped, request.log);
    return { grid, info };
  } finally {
    for (const reader of readers) reader.close();
  }
}

async function commonHeading(readers: readonly DetectionsReader[]): Promise<DetectionsHeading> {
  const headings = await Promise.all(readers.map((reader) => reader.heading()));
  // Nodes may see one file under different paths.
  const comparable = ({ grid, info }: DetectionsHeading) => [grid, { ...info, files: info.files.length }];
  const odd = headings.findIndex(
    (heading) => !isDeepStrictEqual(comparable(heading), comparable(headings[0])),
  );
  if (odd >= 0) {
    throw new DedispError(
      `${readers[odd].path}: is from another observation, plan, --max-width or --min-band than ${readers[0].path}; ` +
        'run all shards with the same options',
    );
  }
  return headings[0];
}
