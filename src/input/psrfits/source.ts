// Spectra from consecutive rows, which are read in parts so that their size does not matter.

import { compiledModule } from '../../package.js';
import {
  type Annotations,
  addFlag,
  bytesPerSpectrum,
  type SampleLayout,
  type SpectrumRange,
  type SpectrumSource,
} from '../../spectra.js';
import { copyBytes } from '../../wasm.js';
import { localRunner } from '../../workers/local-runner.js';
import { localMemory, type SharedMemory } from '../../workers/memory.js';
import type { TaskRunner, WorkerPool } from '../../workers/pool.js';
import { createTaskHandler, type DecodeTask } from './decode.js';
import { type Encoding, layoutOf } from './encoding.js';
import type { SubintTable } from './header.js';
import { type Calibration, Calibrations, type RowClock, type Rows } from './rows.js';

/** Rows that follow one another without a break. */
export interface RowRun {
  readonly table: SubintTable;
  readonly encoding: Encoding;
  readonly clock: RowClock;
  readonly firstRow: number;
  /** By the clock. */
  readonly firstSpectrum: number;
  openRows(): Promise<Rows>;
}

/**
 * - `values`: floats, with the scales, offsets and weights applied and the products added up
 * - `unweighted`: the same, with every weight but 0 taken as 1
 * - `stored`: the samples of the chosen products, with their scalings
 * - `plain`: the same, where they need no scaling
 */
export type View = 'values' | 'unweighted' | 'stored' | 'plain';

export function isScaledView(view: View): boolean {
  return view === 'values' || view === 'unweighted';
}

/** Spectra of one row. */
interface Piece extends SpectrumRange {
  readonly row: number;
  readonly calibration: Calibration;
}

/** What is read before it is decoded, and what one thread then takes. */
const BATCH_BYTES = 2 ** 23;
const TASK_BYTES = 2 ** 19;
const MOST_BATCH_PIECES = 256;
/** The kernels read past the end of their arrays. */
const SPARE_BYTES = 16;
/** Batches differ a little in size. */
const STAGING_GROWTH = 1.125;
/** Of a `RowSource` that decodes into the pool's memory. */
export const STAGING_BYTES = STAGING_GROWTH * BATCH_BYTES;

export class RowSource implements SpectrumSource {
  readonly layout: SampleLayout;
  readonly spectra: number;
  private readonly calibrations: Calibrations;
  private next: number;
  private checked?: { readonly row: number; readonly calibration: Calibration };
  private rows?: Promise<Rows>;
  private runner?: TaskRunner<DecodeTask, void>;
  private staging?: { readonly memory: SharedMemory; readonly address: number; readonly bytes: number };
  private reading: Promise<unknown> = Promise.resolve();
  private isClosed = false;

  /** `range` counts from the run's first spectrum. */
  constructor(
    private readonly run: RowRun,
    private readonly range: SpectrumRange,
    private readonly view: View,
    private readonly pool?: WorkerPool,
  ) {
    this.layout = layoutOf(run.encoding, isScaledView(view));
    this.spectra = range.end - range.first;
    this.next = range.first;
    this.calibrations = new Calibrations(run.encoding);
  }

  read(target: Uint8Array, annotations?: Annotations): Promise<number> {
    const reading = this.fill(target, annotations);
    this.reading = reading;
    return reading;
  }

  async close(): Promise<void> {
    if (this.isClosed) return;
    this.isClosed = true;
    // A failure is reported by the read that met it.
    const [, rows] = await Promise.allSettled([this.reading, this.rows]);
    this.runner?.close();
    this.staging?.memory.free(this.staging.address);
    if (rows.status === 'fulfilled') await rows.value?.close();
  }

  private async fill(target: Uint8Array, annotations?: Annotations): Promise<number> {
    const spectrumBytes = bytesPerSpectrum(this.layout);
    const start = this.next;
    const end = Math.min(this.range.end, start + Math.floor(target.length / spectrumBytes));
    while (this.next < end) {
      if (this.isClosed) throw new Error('the source is closed');
      this.rows ??= this.run.openRows();
      const rows = await this.rows;
      const pieces = this.nextPieces(rows, end);
      const [first, last] = [this.next, pieces[pieces.length - 1].end];
      await this.decode(
        rows,
        pieces,
        target.subarray((first - start) * spectrumBytes, (last - start) * spectrumBytes),
      );
      if (annotations) for (const piece of pieces) this.annotate(annotations, piece, start);
      this.next = last;
    }
    return end - start;
  }

  private nextPieces(rows: Rows, end: number): Piece[] {
    const { table, clock, firstRow, firstSpectrum } = this.run;
    const { rowSpectra, data, channels } = table;
    const spectrumBytes = Math.max(data.bytes / rowSpectra, bytesPerSpectrum(this.layout) / 2);
    const pieces: Piece[] = [];
    for (
      let first = this.next, bytes = 0;
      first < end && bytes < BATCH_BYTES && pieces.length < MOST_BATCH_PIECES;
    ) {
      const index = Math.floor(first / rowSpectra);
      const row = firstRow + index;
      if (this.checked?.row !== row) {
        const expected = firstSpectrum + index * rowSpectra;
        const found = clock.spectrumOf(rows, row, expected);
        if (found !== expected) throw clock.misplaced(row, found, expected);
        this.checked = { row, calibration: this.calibrations.at(rows, row) };
      }
      const count = Math.min(
        end - first,
        (index + 1) * rowSpectra - first,
        Math.ceil((BATCH_BYTES - bytes) / spectrumBytes),
      );
      pieces.push({ ...this.checked, first, end: first + count });
      first += count;
      bytes += count * spectrumBytes + 12 * channels;
    }
    return pieces;
  }

  private annotate({ flags, scalings }: Annotations, piece: Piece, start: number): void {
    const range = { first: piece.first - start, end: piece.end - start };
    const { unweighted, scaling } = piece.calibration;
    if (unweighted) addFlag(flags, { kind: 'unweighted', ...range, channels: unweighted });
    if (this.view !== 'stored') return;
    const scaled = scalings.at(-1);
    if (scaled?.scales === scaling.scales && scaled.end === range.first)
      scalings[scalings.length - 1] = { ...scaled, end: range.end };
    else scalings.push({ ...range, ...scaling });
  }

  private async decode(rows: Rows, pieces: readonly Piece[], target: Uint8Array): Promise<void> {
    const { encoding, table } = this.run;
    const { channels, products, bits, isBigEndian, signed } = encoding;
    const spectrumBits = channels * products * bits;
    const spectrumBytes = bytesPerSpectrum(this.layout);
    const offsetOf = (spectrum: number): number => (spectrum - pieces[0].first) * spectrumBytes;
    const firstBitOf = (piece: Piece): number => (piece.first % table.rowSpectra) * spectrumBits;
    const isScaled = isScaledView(this.view);
    if (
      !isScaled &&
      spectrumBits === 8 * spectrumBytes &&
      encoding.chosen.length === products &&
      !isBigEndian &&
      !signed.includes(true)
    ) {
      const targetOf = ({ first, end }: Piece): Uint8Array => target.subarray(offsetOf(first), offsetOf(end));
      return allDone(pieces.map((piece) => rows.readData(piece.row, firstBitOf(piece) / 8, targetOf(piece))));
    }

    // Offsets into the staging area. Its size is known only at the end.
    let used = 0;
    const take = (bytes: number): number => {
      const offset = used;
      used += 16 * Math.ceil(bytes / 16) + SPARE_BYTES;
      return offset;
    };
    const sharesBytes = (channels * bits) % 8 !== 0;
    const places = pieces.map((piece) => {
      const bytes = Math.ceil(((firstBitOf(piece) % 8) + (piece.end - piece.first) * spectrumBits) / 8);
      const tables = isScaled ? take(8 * piece.calibration.scales.length + 4 * channels) : 0;
      return { bytes, tables, from: take(bytes), scratch: sharesBytes ? take(spectrumBits) : 0 };
    });
    const isDirect =
      this.pool?.memory.holds(target) &&
      target.byteOffset + target.length + SPARE_BYTES <= this.pool.memory.buffer.byteLength;
    const output = isDirect ? 0 : take(target.length);
    const { memory, address } = this.stagingOf(used);
    const to = isDirect ? target.byteOffset : address + output;

    const tasks: DecodeTask[] = [];
    const reads = pieces.map((piece, index) => {
      const { bytes, tables, from, scratch } = places[index];
      if (isScaled) {
        const { scales, offsets, weights } = piece.calibration;
        const floats = new Float32Array(memory.buffer, address + tables, 2 * scales.length + channels);
        floats.set(scales);
        floats.set(offsets, scales.length);
        const used = this.view === 'values' ? weights : weights.map((weight) => Number(weight !== 0));
        floats.set(used, 2 * scales.length);
      }
      const taskSpectra = sharesBytes ? piece.end - piece.first : Math.ceil((8 * TASK_BYTES) / spectrumBits);
      for (let first = piece.first; first < piece.end; first += taskSpectra) {
        tasks.push({
          from: address + from + ((first - piece.first) * spectrumBits) / 8,
          firstBit: firstBitOf(piece) % 8,
          spectra: Math.min(taskSpectra, piece.end - first),
          to: to + offsetOf(first),
          calibration: isScaled ? address + tables : undefined,
          scratch: address + scratch,
        });
      }
      return rows.readData(
        piece.row,
        Math.floor(firstBitOf(piece) / 8),
        new Uint8Array(memory.buffer, address + from, bytes),
      );
    });
    await allDone(reads);
    this.runner ??=
      this.pool?.open(compiledModule('input/psrfits/decode.js'), encoding) ??
      localRunner(createTaskHandler(encoding, { memory: memory.wasm }));
    await this.runner.runAll(tasks);
    if (!isDirect) copyBytes(new Uint8Array(memory.buffer, to, target.length), target);
  }

  private stagingOf(bytes: number): { memory: SharedMemory; address: number } {
    if (this.staging && this.staging.bytes >= bytes) return this.staging;
    this.staging?.memory.free(this.staging.address);
    this.staging = undefined;
    const memory = this.pool?.memory ?? localMemory();
    const roomy = Math.ceil(STAGING_GROWTH * bytes);
    this.staging = { memory, address: memory.allocate(roomy), bytes: roomy };
    return this.staging;
  }
}

/** Fails only once no read is still writing to the buffers. */
async function allDone(reads: readonly Promise<void>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(reads))
    if (outcome.status === 'rejected') throw outcome.reason;
}
