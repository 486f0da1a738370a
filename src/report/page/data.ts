import type { Verdict } from '../../search/candidate.js';

/** What the page's script is given. It is plain JSON. */

export type Range = readonly [low: number, high: number];

export interface PageData {
  readonly name: string;
  readonly files: readonly string[];
  readonly version: string;
  readonly facts: readonly (readonly [label: string, value: string])[];
  readonly threshold: number;
  readonly timesSeconds: Range;
  readonly dms: Range;
  /** Counts all candidates, also those that are not on the page. */
  readonly verdictCounts: Readonly<Partial<Record<Verdict, number>>>;
  readonly candidates: CandidateColumns;
  readonly plots: readonly CandidatePlot[];
  /** Why plots are missing. */
  readonly plotNote?: string;
  readonly bandpass?: Bandpass;
}

/** Each is [rank], from 0 for the strongest. */
export interface CandidateColumns {
  readonly snr: readonly number[];
  readonly dm: readonly number[];
  readonly timeSeconds: readonly number[];
  readonly widthMs: readonly number[];
  readonly members: readonly number[];
  readonly mjd: readonly number[];
  readonly verdict: readonly Verdict[];
}

export interface CandidatePlot {
  readonly rank: number;
  /** The edges of the columns, from the candidate's time. */
  readonly offsetsMs: Range;
  /** [column] */
  readonly profile: readonly (number | null)[];
  readonly waterfall: Heatmap;
  readonly dmTime: Heatmap;
}

export interface Heatmap {
  readonly rows: number;
  readonly columns: number;
  /** Of the rows. */
  readonly edges: Range;
  /** What levels 1 and 255 stand for. Level 0 is no data. */
  readonly sigmas: Range;
  /** [row][column] bytes in base 64, from the bottom row up. */
  readonly levels: string;
}

/** The arrays are [channel], by ascending frequency. */
export interface Bandpass {
  readonly channelWidthMhz: number;
  readonly frequenciesMhz: readonly number[];
  readonly maskedFractions: readonly number[];
  /** Missing for a stream that was not cleaned automatically. */
  readonly means?: readonly (number | null)[];
}
