import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { DedispError, messageOf } from '../errors.js';
import type { ObservationInfo } from './candidate-list.js';
import type { Dropped } from './cluster/clusterer.js';
import type { Detection, DmTimeGrid } from './detection.js';

/**
 * What a shard keeps for `dedisp merge`, as lines of JSON: a heading, each span that has detections in order of
 * time, and an ending.
 */

const FORMAT_VERSION = 2;
export const STORE_ENDING = '.detections';

export interface DetectionsHeading {
  readonly grid: DmTimeGrid;
  readonly info: ObservationInfo;
}

export interface StoredSpan {
  readonly span: number;
  readonly detections: readonly Detection[];
}

export function headingLine({ grid, info }: DetectionsHeading): string {
  return `${JSON.stringify({ formatVersion: FORMAT_VERSION, plane: grid, provenance: info })}\n`;
}

export function spanLine({ span, detections }: StoredSpan): string {
  const rows = detections.map(({ trial, start, width, snr, band }) => [trial, start, width, snr, band]);
  return `${JSON.stringify({ span, rows })}\n`;
}

/** `dropped` are only those that the stored spans lack. */
export function endingLine(dropped: Dropped | undefined): string {
  return `${JSON.stringify({ ended: true, losses: dropped })}\n`;
}

type Line = Partial<{
  formatVersion: number;
  plane: DmTimeGrid;
  provenance: ObservationInfo;
  span: number;
  rows: number[][];
  ended: boolean;
  losses: Dropped;
}>;

type GridOfVersion1 = DmTimeGrid & { readonly channels: number; readonly crowding: number };

/** Version 1 searched the whole band alone, and did not store its frequencies. */
function fromVersion1({ dms, sweepPerDm, spanSamples, channels, crowding }: GridOfVersion1): DmTimeGrid {
  const whole = { first: 0, end: channels, lowMhz: Number.NaN, highMhz: Number.NaN, top: 0, bottom: 1 };
  return { dms, sweepPerDm, spanSamples, bands: [{ ...whole, density: crowding, trials: [...dms.keys()] }] };
}

export class DetectionsReader {
  /** Known once `nextSpan` has returned nothing. */
  dropped: Dropped | undefined;
  private rowLength = 5;
  private readonly stream;
  private readonly lines: AsyncIterator<string>;

  constructor(readonly path: string) {
    this.stream = createReadStream(path);
    this.lines = createInterface({ input: this.stream })[Symbol.asyncIterator]();
  }

  async heading(): Promise<DetectionsHeading> {
    const { formatVersion, plane: grid, provenance: info } = await this.nextLine();
    if (formatVersion !== undefined && formatVersion > FORMAT_VERSION) {
      throw new DedispError(
        `${this.path}: has format ${formatVersion}, but this dedisp reads up to ${FORMAT_VERSION}; upgrade dedisp`,
      );
    }
    if (!formatVersion || !grid || !info) throw this.damaged('it has no heading');
    if (formatVersion > 1) return { grid, info };
    this.rowLength = 4;
    return { grid: fromVersion1(grid as GridOfVersion1), info };
  }

  async nextSpan(): Promise<StoredSpan | undefined> {
    const { span, rows, ended, losses } = await this.nextLine();
    this.dropped = losses;
    if (ended) return undefined;
    const isRow = (row: unknown) =>
      Array.isArray(row) && row.length === this.rowLength && row.every(Number.isFinite);
    if (span === undefined || !Array.isArray(rows) || !rows.every(isRow))
      throw this.damaged('a line is malformed');
    return {
      span,
      detections: rows.map(([trial, start, width, snr, band = 0]) => ({ trial, band, start, width, snr })),
    };
  }

  close(): void {
    this.stream.destroy();
  }

  private async nextLine(): Promise<Line> {
    try {
      const { done, value } = await this.lines.next();
      if (done) throw new Error('it ends early');
      return JSON.parse(value) ?? {};
    } catch (error) {
      throw this.damaged(messageOf(error));
    }
  }

  private damaged(problem: string): DedispError {
    return new DedispError(
      `${this.path}: cannot be read as a shard's detections (${problem}); run that shard again`,
    );
  }
}
