// The rows of a SUBINT table: their bytes, their times, and their scales, offsets and weights.
import { readSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import { readFailure } from '../../errors.js';
import { type Column, floatsIn } from '../../formats/fits.js';
import type { Log } from '../../log.js';
import { significant } from '../../numbers.js';
import type { Scaling } from '../../spectra.js';
import { shrunkFile } from '../bytes.js';
import { MAX_FLOAT_SAMPLE } from '../limits.js';
import type { Encoding } from './encoding.js';
import { floatColumn, type SubintTable } from './header.js';

/** A table's bytes, by row. */
export interface Rows {
  /** A small cell, which is not worth a wait. */
  cell(row: number, column: Column): Uint8Array;
  /** Fills `target` from byte `offset` of the row's `DATA`. */
  readData(row: number, offset: number, target: Uint8Array): Promise<void>;
  close(): Promise<void>;
}

const MAX_READ_BYTES = 2 ** 30;

export async function openRows({ name, header, rowBytes, data }: SubintTable): Promise<Rows> {
  const fail = (error: unknown): never => {
    throw readFailure(name, error);
  };
  const file: FileHandle = await open(name).catch(fail);
  const positionOf = (row: number, column: Column): number =>
    header.dataStart + row * rowBytes + column.offsetBytes;
  return {
    cell(row, column) {
      const cell = new Uint8Array(column.bytes);
      for (let done = 0, count = 0; done < cell.length; done += count) {
        try {
          count = readSync(file.fd, cell, done, cell.length - done, positionOf(row, column) + done);
        } catch (error) {
          fail(error);
        }
        if (count === 0) throw shrunkFile(name, positionOf(row, column) + done);
      }
      return cell;
    },
    async readData(row, offset, target) {
      for (let done = 0; done < target.length; ) {
        const position = positionOf(row, data) + offset + done;
        const length = Math.min(target.length - done, MAX_READ_BYTES);
        const { bytesRead } = await file.read(target, done, length, position).catch(fail);
        if (bytesRead === 0) throw shrunkFile(name, position);
        done += bytesRead;
      }
    },
    close: () => file.close(),
  };
}

/** Places rows in time by `OFFS_SUB`, the time of their centres. */
export class RowClock {
  /** Of the first row, from the table's start time. */
  readonly startSeconds: number;
  /** Undefined where all rows are taken to be consecutive. */
  private readonly column?: Column;
  private readonly firstSeconds: number;

  /** The first two rows are read, or the only one. */
  constructor(
    private readonly table: SubintTable,
    rows: Rows,
    rowCount: number,
    log: Log,
  ) {
    const { name, header, rowSpectra, tsampSeconds } = table;
    const rowSeconds = rowSpectra * tsampSeconds;
    const numberIn = (row: number, column?: Column): number =>
      column && row < rowCount ? floatsIn(rows.cell(row, column), column.type)[0] : 0;
    const column = floatColumn(table, 'OFFS_SUB', [1]);
    this.firstSeconds = numberIn(0, column);
    if (this.firstSeconds !== 0) {
      this.column = column;
      const wholeRows = Math.round(this.firstSeconds / rowSeconds - 0.5) * rowSeconds;
      const start = this.firstSeconds - rowSeconds / 2;
      this.startSeconds =
        Math.abs(start - wholeRows) <= this.slackSeconds(this.firstSeconds) ? wholeRows : start;
    } else if (numberIn(1, column) !== 0) {
      log.warn(`${name}: OFFS_SUB starts at 0, so it is taken for the start of each row and not its centre`);
      this.column = column;
      this.startSeconds = 0;
    } else {
      log.warn(`${name}: the rows have no times (OFFS_SUB), so none is taken to be missing`);
      const index = numberIn(0, floatColumn(table, 'INDEXVAL', [1]));
      this.startSeconds = Math.max(0, Math.round(index - 1), header.ifNumber('NSUBOFFS') ?? 0) * rowSeconds;
    }
    if (!(Math.abs(this.startSeconds) < 1e9))
      throw header.error(`the first row is damaged: it starts at ${this.startSeconds} s`);
  }

  /** The number of a row's first spectrum, from that of row 0. It is `expected` if the row's time allows that. */
  spectrumOf(rows: Rows, row: number, expected: number): number {
    if (!this.column) return expected;
    const { tsampSeconds, header } = this.table;
    const [seconds] = floatsIn(rows.cell(row, this.column), this.column.type);
    const spectrum = (seconds - this.firstSeconds) / tsampSeconds;
    if (!Number.isSafeInteger(Math.round(spectrum)))
      throw header.error(`row ${row + 1} is damaged: its OFFS_SUB is ${seconds}`);
    return Math.abs(spectrum - expected) * tsampSeconds <= this.slackSeconds(seconds)
      ? expected
      : Math.round(spectrum);
  }

  /** For a row that is at `found` and should be at `expected`, or no earlier. */
  misplaced(row: number, found: number, expected: number): Error {
    const seconds = significant(Math.abs(found - expected) * this.table.tsampSeconds, 6);
    return this.table.header.error(
      `by its OFFS_SUB, row ${row + 1} is ${seconds} s too ${found < expected ? 'early' : 'late'}; the rows overlap, are out of order or are damaged`,
    );
  }

  /** The first rows of the runs without a break. Bisection finds them without a visit to every row. */
  runs(rows: Rows, rowCount: number): { row: number; spectrum: number }[] {
    const { rowSpectra } = this.table;
    const runs = [{ row: 0, spectrum: 0 }];
    const search = (first: number, firstSpectrum: number, last: number): number => {
      const expected = firstSpectrum + (last - first) * rowSpectra;
      const spectrum = this.spectrumOf(rows, last, expected);
      if (spectrum === expected) return spectrum;
      const middle = Math.floor((first + last) / 2);
      if (middle > first) return search(middle, search(first, firstSpectrum, middle), last);
      if (spectrum < expected) throw this.misplaced(last, spectrum, expected);
      runs.push({ row: last, spectrum });
      return spectrum;
    };
    search(0, 0, rowCount - 1);
    return runs;
  }

  private slackSeconds(seconds: number): number {
    return Math.max(
      this.table.tsampSeconds / 2,
      this.column?.type === 'E' ? 2 ** -22 * Math.abs(seconds) : 0,
    );
  }
}

/** What one row's samples mean. */
export interface Calibration {
  /** [chosen product × channels + channel], as in the file. */
  readonly scales: Float32Array;
  readonly offsets: Float32Array;
  /** [channel] */
  readonly weights: Float32Array;
  /** [channel] 1 where the weight is 0. Undefined if there is no such channel. */
  readonly unweighted?: Uint8Array;
  /** For the stored samples. Weights are left out: in a search they would only make steps between the rows. */
  readonly scaling: Pick<Scaling, 'scales' | 'offsets'>;
  /** Whether the three arrays change no sample. */
  readonly isNeutral: boolean;
}

/** Reads the rows' calibrations. While they stay the same, it gives the same object. */
export class Calibrations {
  private cells: (Uint8Array | undefined)[] = [];
  private latest?: Calibration;

  constructor(private readonly encoding: Encoding) {}

  at(rows: Rows, row: number): Calibration {
    const { calibrationColumns } = this.encoding;
    const cells = calibrationColumns.map((column) => column && rows.cell(row, column));
    const isSame = cells.every(
      (cell, at) => !cell || Buffer.compare(cell, this.cells[at] ?? new Uint8Array()) === 0,
    );
    if (this.latest && isSame) return this.latest;
    this.cells = cells;
    const [scales, offsets, weights] = cells.map(
      (cell, at) => cell && floatsIn(cell, calibrationColumns[at]?.type ?? 'E'),
    );
    this.latest = calibrationOf(this.encoding, scales, offsets, weights);
    return this.latest;
  }
}

function calibrationOf(
  { channels, chosen, zeros }: Encoding,
  listedScales: ArrayLike<number> = [1],
  listedOffsets: ArrayLike<number> = [0],
  listedWeights: ArrayLike<number> = [1],
): Calibration {
  const [scales, offsets, storedOffsets] = [0, 1, 2].map(() => new Float32Array(chosen.length * channels));
  const weights = new Float32Array(channels);
  const unweighted = new Uint8Array(channels);
  let isNeutral = true;
  for (let channel = 0; channel < channels; channel++) {
    let weight = listedWeights[channel % listedWeights.length];
    for (let index = 0; index < chosen.length; index++) {
      // Some writers give one product's values, which then serve for all.
      const listed = chosen[index] * channels + channel;
      const scale = listedScales[listed % listedScales.length];
      const offset = listedOffsets[listed % listedOffsets.length];
      isNeutral &&= scale === 1 && offset === 0 && weight === 1;
      // Writers that scale by the noise leave NaN or infinity in a dead channel.
      const isUsable =
        (2 ** 16 * Math.abs(scale) + Math.abs(offset)) * Math.max(1, Math.abs(weight)) <= MAX_FLOAT_SAMPLE;
      if (!isUsable) weight = 0;
      const column = index * channels + channel;
      scales[column] = isUsable ? scale : 0;
      offsets[column] = isUsable ? offset : 0;
      storedOffsets[column] = offsets[column] - zeros[index] * scales[column];
    }
    weights[channel] = weight;
    unweighted[channel] = weights[channel] === 0 ? 1 : 0;
  }
  const scaling = { scales, offsets: storedOffsets };
  return {
    scales,
    offsets,
    weights,
    scaling,
    isNeutral,
    unweighted: unweighted.includes(1) ? unweighted : undefined,
  };
}
