import { rowCount, type Schedule, type Stage, StageBuilder } from './schedule.js';

/** The given trials alone, in that order, and only the rows that they need. Their samples do not change. */
export function selectTrials(schedule: Schedule, trials: ArrayLike<number>): Schedule {
  const stages: Stage[] = [];
  let wanted = Int32Array.from(trials);
  for (let index = schedule.stages.length - 1; index >= 0; index--) {
    const { rowStarts, sources, delays } = schedule.stages[index];
    const builder = new StageBuilder();
    for (const row of wanted) {
      for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++) builder.addTerm(sources[k], delays[k]);
      builder.endRow();
    }
    const stage = builder.build();
    stages.unshift(stage);
    if (index > 0) wanted = renumber(stage.sources, rowCount(schedule.stages[index - 1]));
  }
  return { stages };
}

/** Closes the gaps between the numbers in `sources`, in place, and returns the old number of each new one. */
function renumber(sources: Int32Array, rows: number): Int32Array<ArrayBuffer> {
  const numbers = new Int32Array(rows).fill(-1);
  for (const source of sources) numbers[source] = 0;
  const kept: number[] = [];
  for (let row = 0; row < rows; row++) if (numbers[row] === 0) numbers[row] = kept.push(row) - 1;
  for (let k = 0; k < sources.length; k++) sources[k] = numbers[sources[k]];
  return Int32Array.from(kept);
}

/** One stage that does the work of two. */
function mergeStages(first: Stage, second: Stage): Stage {
  const builder = new StageBuilder();
  for (let row = 0; row < rowCount(second); row++) {
    for (let outer = second.rowStarts[row]; outer < second.rowStarts[row + 1]; outer++) {
      const source = second.sources[outer];
      for (let inner = first.rowStarts[source]; inner < first.rowStarts[source + 1]; inner++) {
        builder.addTerm(first.sources[inner], first.delays[inner] + second.delays[outer]);
      }
    }
    builder.endRow();
  }
  return builder.build();
}

const MOST_TERMS = 256;
const TERMS_PER_PIECE = 64;

/** Sums very long rows in pieces, which keeps float32 sums accurate and integer lanes narrow. */
export function splitLongRows(schedule: Schedule): Schedule {
  const stages = schedule.stages.flatMap((stage) => {
    const { rowStarts, sources, delays } = stage;
    if (rowStarts.every((start, row) => row === 0 || start - rowStarts[row - 1] <= MOST_TERMS))
      return [stage];
    const pieces = new StageBuilder();
    const totals = new StageBuilder();
    for (let row = 0; row < rowCount(stage); row++) {
      for (let start = rowStarts[row]; start < rowStarts[row + 1]; start += TERMS_PER_PIECE) {
        const end = Math.min(start + TERMS_PER_PIECE, rowStarts[row + 1]);
        const shift = Math.min(...delays.subarray(start, end));
        for (let k = start; k < end; k++) pieces.addTerm(sources[k], delays[k] - shift);
        totals.addTerm(pieces.endRow(), shift);
      }
      totals.endRow();
    }
    return [pieces.build(), ...splitLongRows({ stages: [totals.build()] }).stages];
  });
  return { stages };
}

/** Makes a schedule over channels into one over a spectrum's columns, in which each channel is a sum of IFs. */
export function overColumns(schedule: Schedule, channels: number, summedIfs: readonly number[]): Schedule {
  if (summedIfs.length === 1 && summedIfs[0] === 0) return schedule;
  const columns = new StageBuilder();
  for (let channel = 0; channel < channels; channel++) {
    for (const index of summedIfs) columns.addTerm(index * channels + channel, 0);
    columns.endRow();
  }
  const [first, ...rest] = schedule.stages;
  return { stages: [mergeStages(columns.build(), first), ...rest] };
}
