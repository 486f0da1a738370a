import { randomUUID } from 'node:crypto';
import { closeSync, mkdirSync, readFileSync, readSync, unlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, DedispError } from '../../errors.js';
import { openNameless } from '../../system/scratch.js';
import { type PackedPeaks, PEAK_FIELDS } from './boxcars.js';

/**
 * RFI in all trials gives millions of peaks a second, which must wait for the widest boxcars. They wait in temporary
 * files, so that memory stays flat and no result changes. Where TMPDIR takes no file, they stay in memory.
 */

/** Peaks, or the path of a file of them. */
export type Piece = PackedPeaks | string;

/** What a thread sends of a task's peaks. */
export type PeakMessage = PackedPeaks | readonly Piece[];

export function spillPiece(folder: string, peaks: PackedPeaks): Piece {
  const path = join(folder, randomUUID());
  const isWritten = unlessRefused(() => {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    writeFileSync(path, peaks);
  });
  return isWritten ? path : peaks;
}

export function readPiece(piece: Piece): PackedPeaks {
  if (typeof piece !== 'string') return piece;
  const { buffer, byteOffset, length } = readFileSync(piece);
  return new Float64Array(buffer, byteOffset, length / NUMBER_BYTES);
}

export function removePieces(pieces: readonly Piece[]): void {
  for (const piece of pieces) if (typeof piece === 'string') unlinkSync(piece);
}

const SPILLED_PIECE_PEAKS = 4096;

/** Packs peaks into pieces, of which all but the last are files in `folder`, if there is one. */
export class PieceWriter {
  private numbers: number[] = [];
  private readonly pieces: Piece[] = [];

  constructor(private readonly folder?: string) {}

  add(series: number, start: number, width: number, snr: number): void {
    if (this.numbers.push(series, start, width, snr) >= SPILLED_PIECE_PEAKS * PEAK_FIELDS && this.folder)
      this.pieces.push(spillPiece(this.folder, this.pack()));
  }

  /** All since the last call, in order. */
  take(): Piece[] {
    if (this.numbers.length > 0) this.pieces.push(this.pack());
    return this.pieces.splice(0);
  }

  private pack(): PackedPeaks {
    const packed = new Float64Array(this.numbers);
    this.numbers = [];
    return packed;
  }
}

/** Numbers that a store holds in memory: 4 MB, and as much again in the slack of its arrays. */
const HELD_NUMBERS = 2 ** 19;
const NUMBER_BYTES = Float64Array.BYTES_PER_ELEMENT;

/** A list of numbers for each series. */
export class SeriesStore {
  /** By series: its latest numbers, and the [position, count] of the runs of earlier ones in the file. */
  private readonly lists = new Map<number, { held: number[]; runs: number[] }>();
  private heldCount = 0;
  private file?: number;
  private fileCount = 0;

  constructor(private maxHeld = HELD_NUMBERS) {}

  push(series: number, a: number, b: number, c: number): void {
    if (!this.lists.get(series)?.held.push(a, b, c)) this.lists.set(series, { held: [a, b, c], runs: [] });
    this.heldCount += 3;
    if (this.heldCount >= this.maxHeld && !unlessRefused(() => this.spill())) this.maxHeld = Infinity;
  }

  /** Each series and its numbers, in the order in which they came. It empties the store. */
  *take(): Generator<[series: number, numbers: ArrayLike<number>]> {
    for (const [series, { held, runs }] of this.lists) {
      this.lists.delete(series);
      yield [series, runs.length === 0 ? held : this.readBack(runs, held)];
    }
  }

  close(): void {
    if (this.file !== undefined) closeSync(this.file);
    this.file = undefined;
  }

  private spill(): void {
    const lists = [...this.lists.values()].filter(({ held }) => held.length > 0);
    const numbers = new Float64Array(this.heldCount);
    lists.reduce((at, { held }) => {
      numbers.set(held, at);
      return at + held.length;
    }, 0);
    this.file ??= openNameless();
    writeFileSync(this.file, numbers);
    for (const list of lists) {
      list.runs.push(this.fileCount, list.held.length);
      this.fileCount += list.held.length;
      list.held = [];
    }
    this.heldCount = 0;
  }

  private readBack(runs: readonly number[], held: readonly number[]): Float64Array {
    const numbers = new Float64Array(
      runs.reduce((count, value, at) => count + (at % 2) * value, held.length),
    );
    let filled = 0;
    for (let at = 0; at < runs.length; filled += runs[at + 1], at += 2) {
      const bytes = NUMBER_BYTES * runs[at + 1];
      if (readSync(this.file ?? -1, numbers, NUMBER_BYTES * filled, bytes, NUMBER_BYTES * runs[at]) < bytes) {
        throw new DedispError('a temporary file of peaks ends early; check TMPDIR');
      }
    }
    numbers.set(held, filled);
    return numbers;
  }
}

/** False if the system refuses, as a read-only or full disk does. */
function unlessRefused(write: () => void): boolean {
  try {
    write();
    return true;
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    return false;
  }
}
