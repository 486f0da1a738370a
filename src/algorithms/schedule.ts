import { largest } from '../numbers.js';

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

/** The additions for one sample of every trial. */
export function termsIn(schedule: Schedule): number {
  return schedule.stages.reduce((total, stage) => total + stage.sources.length, 0);
}

const RECENT_ROW_BITS = 13;

/** Collects a stage row by row. */
export class StageBuilder {
  private readonly rowStarts = [0];
  private sources = new Int32Array(1024);
  private delays = new Int32Array(1024);
  private terms = 0;
  /** [hash of its terms] the latest row, or −1. */
  private readonly recentRows = new Int32Array(2 ** RECENT_ROW_BITS).fill(-1);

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

  /** Like `endRow`, but where a recent row has the same terms, returns that one and adds none. */
  endSharedRow(): number {
    const { sources, delays, rowStarts } = this;
    const start = rowStarts[rowStarts.length - 1];
    const count = this.terms - start;
    let hash = 0;
    for (let k = start; k < this.terms; k++) {
      hash = Math.imul(hash ^ sources[k], 0x9e3779b1) + delays[k];
      hash = Math.imul(hash ^ (hash >>> 15), 0x85ebca6b);
    }
    const slot = hash >>> (32 - RECENT_ROW_BITS);
    const twin = this.recentRows[slot];
    if (twin >= 0 && rowStarts[twin + 1] - rowStarts[twin] === count) {
      const other = rowStarts[twin];
      let k = 0;
      while (
        k < count &&
        sources[other + k] === sources[start + k] &&
        delays[other + k] === delays[start + k]
      )
        k++;
      if (k === count) {
        this.terms = start;
        return twin;
      }
    }
    this.recentRows[slot] = this.endRow();
    return this.recentRows[slot];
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
  ofChannel: (channel: number) => number,
  fold: (soFar: number, ofSource: number, delay: number) => number,
): Float64Array[] {
  const values: Float64Array[] = [];
  for (const { rowStarts, sources, delays } of schedule.stages) {
    const before = values.at(-1);
    const rows = new Float64Array(rowStarts.length - 1);
    for (let row = 0; row < rows.length; row++) {
      let value = 0;
      for (let k = rowStarts[row]; k < rowStarts[row + 1]; k++) {
        value = fold(value, before ? before[sources[k]] : ofChannel(sources[k]), delays[k]);
      }
      rows[row] = value;
    }
    values.push(rows);
  }
  return values;
}

/** [trial] the largest delay applied to any channel: how much shorter than the input a trial's series is. */
export function sweepSamples(schedule: Schedule): Float64Array {
  const sweeps = propagate(
    schedule,
    () => 0,
    (longest, ofSource, delay) => Math.max(longest, ofSource + delay),
  );
  return sweeps[sweeps.length - 1];
}

/** [stage][row] how many input samples each row adds up. */
export function summedChannels(schedule: Schedule): Float64Array[] {
  return propagate(
    schedule,
    () => 1,
    (count, ofSource) => count + ofSource,
  );
}

/**
 * [stage][row that it reads] how far through the band the row's last channel lies. Positions count channels in the
 * direction in which terms are listed.
 */
export function lastPositions(schedule: Schedule): Float64Array[] {
  const { sources } = schedule.stages[0];
  const highest = largest(sources);
  const isDescending = sources[0] > sources[sources.length - 1];
  const ofChannels = Float64Array.from({ length: highest + 1 }, (_, at) =>
    isDescending ? highest - at : at,
  );
  const ofRows = propagate(
    schedule,
    (channel) => ofChannels[channel],
    (last, ofSource) => Math.max(last, ofSource),
  );
  return [ofChannels, ...ofRows.slice(0, -1)];
}
