import type { Schedule } from '../algorithms/schedule.js';

/**
 * The spans of rows that some trials need for the times from t up to t + n. Span i is row `rows[i]` of stage
 * `stages[i]`, from t + `earliest[i]` up to t + n + `latest[i]`. The trials come first, in order.
 */
export interface RowSpans {
  readonly stages: number[];
  readonly rows: number[];
  readonly earliest: number[];
  readonly latest: number[];
  /** [span] where its terms start in `sources`. Those of the first stage read the input and have none. */
  readonly firstSource: number[];
  /** The span that each term reads. */
  readonly sources: number[];
}

/**
 * Trials that share a row are neighbours in DM, so they need it at nearly the same times, however long their sweep.
 * Uses more than `mostSpread` samples apart get a span each.
 */
export function spansNeeded(
  schedule: Schedule,
  firstTrial: number,
  endTrial: number,
  mostSpread: number,
): RowSpans {
  const found: RowSpans = { stages: [], rows: [], earliest: [], latest: [], firstSource: [], sources: [] };
  const { stages, rows, earliest, latest } = found;
  const add = (stage: number, row: number, from: number, to: number): number => {
    stages.push(stage);
    rows.push(row);
    earliest.push(from);
    return latest.push(to) - 1;
  };
  const last = schedule.stages.length - 1;
  for (let trial = firstTrial; trial < endTrial; trial++) add(last, trial, 0, 0);

  for (let stage = last, span = 0; stage > 0; stage--) {
    const { rowStarts, sources, delays } = schedule.stages[stage];
    /** [row of the stage before] its newest span; 0, which is a trial's, for none. */
    const newest = new Int32Array(schedule.stages[stage - 1].rowStarts.length);
    for (const end = rows.length; span < end; span++) {
      found.firstSource.push(found.sources.length);
      for (let k = rowStarts[rows[span]]; k < rowStarts[rows[span] + 1]; k++) {
        const from = earliest[span] + delays[k];
        const to = latest[span] + delays[k];
        let source = newest[sources[k]];
        if (source > 0 && Math.max(to, latest[source]) - Math.min(from, earliest[source]) <= mostSpread) {
          earliest[source] = Math.min(from, earliest[source]);
          latest[source] = Math.max(to, latest[source]);
        } else {
          source = add(stage - 1, sources[k], from, to);
          newest[sources[k]] = source;
        }
        found.sources.push(source);
      }
    }
  }
  return found;
}
