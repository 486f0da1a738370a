// PSRFITS through a pipe. The latest two rows are kept, since a gap is filled from the row before it.

import { ShortInputError } from '../../errors.js';
import type { Log } from '../../log.js';
import { concatenated, type SpectrumRange, type SpectrumSource } from '../../spectra.js';
import { copyBytes } from '../../wasm.js';
import type { WorkerPool } from '../../workers/pool.js';
import { MAX_GAP_SECONDS } from '../limits.js';
import type { OpenOptions } from '../options.js';
import { probeOf, type Recording } from '../recording.js';
import type { StreamBytes } from '../stream-bytes.js';
import { lostSpectra, meanSpectrum, SECONDS_PER_DAY } from '../timeline.js';
import { chooseProducts, encodingOf, layoutOf } from './encoding.js';
import { cutWarning, describe, needsNoScaling, noRows, setupIn } from './files.js';
import { readSubintTable, type SubintTable } from './header.js';
import { RowClock, type Rows } from './rows.js';
import { type RowRun, RowSource, STAGING_BYTES } from './source.js';

const MAX_PIPED_ROW_BYTES = 2 ** 27;

export async function openStream(bytes: StreamBytes, options: OpenOptions, log: Log): Promise<Recording> {
  const { name } = bytes;
  let position = 0;
  const table = await readSubintTable(async (start, count) => {
    position += await bytes.skip(start - position);
    return (await bytes.peek(count)).subarray(0, count);
  }, name);
  await bytes.skip(table.header.dataStart - position);
  const { rowSpectra, validSpectra, tsampSeconds } = table;
  if (table.rowBytes > MAX_PIPED_ROW_BYTES)
    throw table.header.error(
      `a row has ${table.rowBytes} bytes, and the limit in a pipe is ${MAX_PIPED_ROW_BYTES / 2 ** 20} MiB; save it to a file first`,
    );
  const encoding = encodingOf(table, chooseProducts(table, options, log), options);
  const rows = new PipedRows(table, bytes, log);
  if (!(await rows.reach(0))) throw noRows(table);
  const clock = new RowClock(table, rows, (await rows.reach(1)) ? 2 : 1, log);
  const runAt = (firstRow: number, firstSpectrum: number): RowRun => ({
    table,
    encoding,
    clock,
    firstRow,
    firstSpectrum,
    openRows: async () => rows,
  });

  // Later rows cannot be looked at. There is no stored view, since what is read is also kept to measure candidates in.
  const isPlain = encoding.calibrationColumns.every((column) => !column) && needsNoScaling(encoding, rows, 1);
  const view = isPlain ? 'plain' : 'values';
  const layout = layoutOf(encoding, !isPlain);

  async function* sources({ first, end }: SpectrumRange, pool?: WorkerPool): AsyncGenerator<SpectrumSource> {
    let next = 0;
    for (let row = 0; next < end && (await rows.reach(row)); row++) {
      const start = clock.spectrumOf(rows, row, next);
      if (start < next || (start - next) * tsampSeconds > MAX_GAP_SECONDS)
        throw clock.misplaced(row, start, next);
      const lost = Math.min(start, end) - Math.max(next, first);
      if (lost > 0) {
        log.warn(
          `${name}: ${start - next} spectra are missing before row ${row + 1}; filling them with each channel's mean`,
        );
        const before = runAt(row - 1, next - rowSpectra);
        yield lostSpectra(
          layout,
          await meanSpectrum(layout, rowSpectra, (range) => new RowSource(before, range, view)),
          lost,
        );
      }
      next = start + Math.min(rowSpectra, validSpectra - row * rowSpectra);
      const within = { first: Math.max(first, start) - start, end: Math.min(end, next) - start };
      if (within.end > within.first) yield new RowSource(runAt(row, start), within, view, pool);
    }
    if (next <= first) throw new ShortInputError(`${name}: it ended before the time given by --start`);
  }

  const probe = (): Promise<Uint8Array> =>
    probeOf(layout, Math.min(rowSpectra, validSpectra), (range) => new RowSource(runAt(0, 0), range, view));
  return {
    ...{ name, files: [bytes.path], fileStarts: [0], spectra: undefined, gaps: [] },
    ...setupIn(table, rows),
    ...describe(table, encoding),
    layout,
    memoryBytes: () => STAGING_BYTES + 2 * table.rowBytes,
    async open(range, pool) {
      const source = concatenated(layout, undefined, sources(range, pool));
      return { ...source, close: () => bytes.close().finally(() => source.close()) };
    },
    ...(table.bits === 32 && { probe }),
    startMjd: table.startMjd + (table.startSeconds + clock.startSeconds) / SECONDS_PER_DAY,
    close: () => bytes.close(),
  };
}

class PipedRows implements Rows {
  private readonly buffers: Uint8Array[] = [];
  private count = 0;
  private hasEnded = false;

  constructor(
    private readonly table: SubintTable,
    private readonly bytes: StreamBytes,
    private readonly log: Log,
  ) {}

  /** Reads `row`, if it is the next, and says whether there is such a row. */
  async reach(row: number): Promise<boolean> {
    const { rows, rowBytes, rowSpectra, validSpectra } = this.table;
    if (row < this.count) return true;
    if (this.hasEnded || row >= rows || row * rowSpectra >= validSpectra) return false;
    this.buffers[row % 2] ??= new Uint8Array(rowBytes);
    this.hasEnded = (await this.bytes.read(this.buffers[row % 2])) < rowBytes;
    if (!this.hasEnded) this.count++;
    else if (row > 0) this.log.warn(cutWarning(this.table, row));
    return !this.hasEnded;
  }

  cell(...[row, { offsetBytes, bytes }]: Parameters<Rows['cell']>): Uint8Array {
    return this.buffers[row % 2].slice(offsetBytes, offsetBytes + bytes);
  }

  async readData(row: number, offset: number, target: Uint8Array): Promise<void> {
    const start = this.table.data.offsetBytes + offset;
    copyBytes(this.buffers[row % 2].subarray(start, start + target.length), target);
  }

  async close(): Promise<void> {}
}
