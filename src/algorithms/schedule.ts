/**
 * One round of delayed sums: `out[row][t] = Σ in[sources[k]][t + delays[k]]`, over
 * `rowStarts[row] ≤ k < rowStarts[row + 1]`. Every row has a term, and no delay is negative.
 */
export interface Stage {
  /** [rows + 1] */
  readonly rowStarts: Int32Array;
  /** [terms] rows of the stage before; for the first stage, input channels. */
  readonly sources: Int32Array;
  /** [terms] in samples. */
  readonly delays: Int32Array;
}

/** The last stage has one row per trial. Channels that no row names are masked. */
export interface Schedule {
  readonly stages: readonly Stage[];
}

export function rowCount(stage: Stage): number {
  return stage.rowStarts.length - 1;
}

export function trialCount(schedule: Schedule): number {
  return rowCount(schedule.stages[schedule.stages.length - 1]);
}

/** Collects a stage row by row. */
export class StageBuilder {
  private readonly rowStarts = [0];
  private sources = new Int32Array(1024);
  private delays = new Int32Array(1024);
  private terms = 0;

  addTerm(source: number, delay: number): void {
    if (this.terms === this.sources.length) {
      this.sources = doubled(this.sources);
      this.delays = doubled(this.delays);
    }
    this.sources[this.terms] = source;
    this.delays[this.terms++] = delay;
  }

  /** Closes the row of the terms added since the last one, and returns its number. */
  endRow(): number {
    return this.rowStarts.push(this.terms) - 2;
  }

  build(): Stage {
    return {
      rowStarts: Int32Array.from(this.rowStarts),
      sources: this.sources.slice(0, this.terms),
      delays: this.delays.slice(0, this.terms),
    };
  }
}

function doubled(values: Int32Array): Int32Array<ArrayBuffer> {
  const larger = new Int32Array(2 * values.length);
  larger.set(values);
  return larger;
}

/** [stage][row] a quantity that each row builds from its terms, starting from `ofChannel` at the input. */
function propagate(
  schedule: Schedule,
  ofChannel: number,
  fold: (soFar: number, ofSource: number, delay: number) => number,
): Float64Array[] {
  const values: Float64Array[] = [];
  for (const { rowStarts, sources, delays } of schedule.stages) {
    const before = values.at(-1);
    const rows = new Float64Array(rowStarts.length - 1);
    for (let row = 0; row < rows.length; row++) {
      let value = 0;
      for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++) {
        value = fold(value, before ? before[sources[k]] : ofChannel, delays[k]);
      }
      rows[row] = value;
    }
    values.push(rows);
  }
  return values;
}

/** [trial] the largest delay applied to any channel: how much shorter than the input a trial's series is. */
export function sweepSamples(schedule: Schedule): Float64Array {
  const sweeps = propagate(schedule, 0, (longest, ofSource, delay) => Math.max(longest, ofSource + delay));
  return sweeps[sweeps.length - 1];
}

/** [stage][row] how many input samples each row adds up. */
export function summedChannels(schedule: Schedule): Float64Array[] {
  return propagate(schedule, 1, (count, ofSource) => count + ofSource);
}

/** Calls `visit` for every input sample that goes into a trial, with the delay it really gets. */
export function forEachAppliedDelay(
  schedule: Schedule,
  trial: number,
  visit: (channel: number, delay: number) => void,
): void {
  const descend = (stage: number, row: number, delay: number): void => {
    if (stage < 0) {
      visit(row, delay);
      return;
    }
    const { rowStarts, sources, delays } = schedule.stages[stage];
    for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++)
      descend(stage - 1, sources[k], delay + delays[k]);
  };
  descend(schedule.stages.length - 1, trial, 0);
}
