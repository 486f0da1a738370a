import { createReadStream } from 'node:fs';
import { createInterface } from 'node:readline';
import { DedispError, messageOf } from '../errors.js';
import { REASONS, VERDICTS } from './candidate.js';
import type { ObservationInfo } from './candidate-list.js';
import type { Dropped } from './cluster/clusterer.js';
import type { Detection, DmTimeGrid } from './detection.js';
import type { Measurement } from './measure/pulse.js';
import type { Measurements } from './measure/queue.js';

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
  /** Of its local maxima. Version 1 has none. */
  readonly measurements: Measurements;
}

type MeasuredRow = Measurement & { readonly row: number };

export function headingLine({ grid, info }: DetectionsHeading): string {
  return `${JSON.stringify({ formatVersion: FORMAT_VERSION, plane: grid, provenance: info })}\n`;
}

export function spanLine({ span, detections, measurements }: StoredSpan): string {
  const rows = detections.map(({ trial, start, width, snr, band }) => [trial, start, width, snr, band]);
  const measured = detections.flatMap((detection, row) => {
    const measurement = measurements.get(detection);
    return measurement ? { row, ...measurement } : [];
  });
  return `${JSON.stringify({ span, rows, measured })}\n`;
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
  measured: MeasuredRow[];
  ended: boolean;
  losses: Dropped;
}>;

type GridOfVersion1 = DmTimeGrid & { readonly channels: number; readonly crowding: number };

/** Version 1 searched the whole band alone, and did not store its frequencies. */
function fromVersion1({ dms, sweepPerDm, spanSamples, channels, crowding }: GridOfVersion1): DmTimeGrid {
  const whole = { first: 0, end: channels, lowMhz: Number.NaN, highMhz: Number.NaN, top: 0, bottom: 1 };
  return {
    dms,
    sweepPerDm,
    spanSamples,
    shiftSamples: 0,
    bands: [{ ...whole, density: crowding, trials: [...dms.keys()] }],
  };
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
    const { span, rows, measured = [], ended, losses } = await this.nextLine();
    this.dropped = losses;
    if (ended) return undefined;
    const isRow = (row: unknown) =>
      Array.isArray(row) && row.length === this.rowLength && row.every(Number.isFinite);
    if (span === undefined || !Array.isArray(rows) || !rows.every(isRow))
      throw this.damaged('a line is malformed');
    const detections = rows.map(([trial, start, width, snr, band = 0]) => ({
      trial,
      band,
      start,
      width,
      snr,
    }));
    const isMeasurement = (one: MeasuredRow | null): boolean =>
      one !== null &&
      one.row in detections &&
      [one.dm, one.start, one.width, one.snr, one.lowMhz, one.highMhz, one.dmError ?? 0].every(
        Number.isFinite,
      ) &&
      VERDICTS.includes(one.verdict) &&
      REASONS.includes(one.reason);
    if (!Array.isArray(measured) || !measured.every(isMeasurement)) throw this.damaged('a line is malformed');
    const measurements = new Map(measured.map(({ row, ...measurement }) => [detections[row], measurement]));
    return { span, detections, measurements };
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
