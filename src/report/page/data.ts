import type { FlagMap } from '../../clean/flag-map.js';
import type { FlagKind } from '../../clean/flags.js';
import type { Verdict } from '../../search/candidate.js';
import type { Source } from '../../sources/sources.js';

/** What the page's script is given. It is plain JSON. */

export type Range = readonly [low: number, high: number];

export type PageVerdict = Verdict | 'rfi-multibeam';

export interface PageData {
  readonly name: string;
  /** What kind of page it is. */
  readonly title: string;
  readonly summary: string;
  readonly files: readonly string[];
  readonly version: string;
  readonly facts: readonly (readonly [label: string, value: string | null | undefined])[];
  readonly sources: readonly SourceRow[];
  readonly candidates: CandidateColumns;
  readonly plots: readonly CandidatePlot[];
  /** Why plots are missing. */
  readonly plotNote?: string;
  /** Whether plots show their raw images at first. */
  readonly opensRaw?: boolean;
  readonly beams?: Beams;
  readonly overview?: Overview;
  readonly bandpass?: Bandpass;
  readonly flags?: Flags;
}

export interface Beams {
  readonly names: readonly string[];
  /** [rank] strongest first. */
  readonly seen: readonly (readonly (readonly [beam: number, snr: number])[])[];
}

export interface Overview {
  readonly threshold: number;
  readonly timesSeconds: Range;
  readonly dms: Range;
  /** Counts all candidates, also those that are not on the page. */
  readonly verdictCounts: Readonly<Partial<Record<PageVerdict, number>>>;
}

export interface SourceRow extends Omit<Source, 'number' | 'best'> {
  /** The rank of its strongest pulse. */
  readonly best: number;
}

/** Each is [rank]. A page leaves out those that it does not know. */
export interface CandidateColumns {
  readonly snr: readonly number[];
  readonly dm: readonly number[];
  readonly timeSeconds: readonly number[];
  readonly widthMs: readonly number[];
  readonly mjd: readonly number[];
  /** This and the next two are 0 where they are not known. */
  readonly dmError?: readonly number[];
  readonly lowMhz?: readonly number[];
  readonly highMhz?: readonly number[];
  readonly file?: readonly string[];
  readonly members?: readonly number[];
  /** An index of `sources`. */
  readonly source?: readonly number[];
  readonly verdict?: readonly PageVerdict[];
  readonly reason?: readonly string[];
}

export interface CandidatePlot extends PlotImages {
  readonly rank: number;
  /** Where there are these, the others are of cleaned data. */
  readonly raw?: PlotImages;
}

export interface PlotImages {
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

export interface Flags extends Pick<FlagMap, 'ninths' | 'kinds'> {
  readonly timesSeconds: Range;
  readonly binSeconds: number;
  /** [bin of channels] */
  readonly bandsMhz: readonly Range[];
  /** Of all samples, in the order that `kinds` counts in. */
  readonly shares: readonly (readonly [kind: FlagKind, share: number])[];
}
