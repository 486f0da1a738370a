import { rowCount, type Schedule, type Stage, StageBuilder } from './schedule.js';

/** The channels from position `first` up to `end`, counted from the highest frequency down. */
export interface ChannelRange {
  readonly first: number;
  readonly end: number;
}

/** A row of the last stage, summed over only some of its channels. */
export interface PartialSum {
  readonly row: number;
  readonly range: ChannelRange;
}

/**
 * Appends a row to the last stage for each of `sums`. Channels keep the delays that they have in the whole row, so a
 * partial sum reads the same rows of the earlier stages, at the same times. Only a row that straddles an edge of the
 * range needs a shortened copy. `channels` is [position] the channel's number.
 */
export function withPartialSums(
  schedule: Schedule,
  channels: Int32Array,
  sums: readonly PartialSum[],
): Schedule {
  const { stages } = schedule;
  const ranges = rangesOf(schedule, channels);
  const added = stages.map(() => new StageBuilder());
  /** [stage] the copies made so far, by row and range. */
  const copies = stages.map(() => new Map<string, number>());

  const addCopy = (stage: number, row: number, range: ChannelRange): number => {
    const { rowStarts, sources, delays } = stages[stage];
    const { firsts, ends } = ranges[stage];
    for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++) {
      const source = sources[k];
      const first = Math.max(range.first, firsts[source]);
      const end = Math.min(range.end, ends[source]);
      if (first >= end) continue;
      const isWhole = first === firsts[source] && end === ends[source];
      added[stage].addTerm(isWhole ? source : sharedCopy(stage - 1, source, { first, end }), delays[k]);
    }
    return rowCount(stages[stage]) + added[stage].endRow();
  };
  const sharedCopy = (stage: number, row: number, range: ChannelRange): number => {
    const key = `${row} ${range.first} ${range.end}`;
    const copy = copies[stage].get(key) ?? addCopy(stage, row, range);
    copies[stage].set(key, copy);
    return copy;
  };

  for (const { row, range } of sums) addCopy(stages.length - 1, row, range);
  return { stages: stages.map((stage, index) => joined(stage, added[index].build())) };
}

/** [stage][source] the range of each row that the stage reads. Every algorithm's rows sum neighbouring channels. */
function rangesOf({ stages }: Schedule, channels: Int32Array): { firsts: Int32Array; ends: Int32Array }[] {
  const firsts = new Int32Array(1 + channels.reduce((highest, channel) => Math.max(highest, channel)));
  for (const [position, channel] of channels.entries()) firsts[channel] = position;
  const ranges = [{ firsts, ends: firsts.map((position) => position + 1) }];
  for (const stage of stages.slice(0, -1)) {
    const before = ranges[ranges.length - 1];
    const rows = rowCount(stage);
    const next = { firsts: new Int32Array(rows).fill(channels.length), ends: new Int32Array(rows) };
    for (let row = 0; row < rows; row++) {
      for (let k = stage.rowStarts[row]; k < stage.rowStarts[row + 1]; k++) {
        next.firsts[row] = Math.min(next.firsts[row], before.firsts[stage.sources[k]]);
        next.ends[row] = Math.max(next.ends[row], before.ends[stage.sources[k]]);
      }
    }
    ranges.push(next);
  }
  return ranges;
}

function joined(a: Stage, b: Stage): Stage {
  const concatenated = (head: Int32Array, tail: Int32Array): Int32Array => {
    const both = new Int32Array(head.length + tail.length);
    both.set(head);
    both.set(tail, head.length);
    return both;
  };
  const laterStarts = b.rowStarts.subarray(1).map((start) => start + a.sources.length);
  return {
    rowStarts: concatenated(a.rowStarts, laterStarts),
    sources: concatenated(a.sources, b.sources),
    delays: concatenated(a.delays, b.delays),
  };
}
