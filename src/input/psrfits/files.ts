// Search-mode PSRFITS files as one recording. See docs/input.md.
import { type DedispError, ShortInputError } from '../../errors.js';
import { floatsIn } from '../../formats/fits.js';
import type { Log } from '../../log.js';
import { bytesPerSpectrum, SAMPLE_TYPE_OF_BITS, type Setup } from '../../spectra.js';
import { readFileRange } from '../bytes.js';
import type { OpenOptions } from '../options.js';
import { type InputFile, probeOf, type Recording } from '../recording.js';
import { type FilePart, joinFiles, type Stretch, timelineOf } from '../timeline.js';
import { chooseProducts, type Encoding, encodingOf, layoutOf, polarisationTypeOf } from './encoding.js';
import { floatColumn, metadataOf, readSubintTable, type SubintTable, setupOf } from './header.js';
import { Calibrations, openRows, RowClock, type Rows } from './rows.js';
import { isScaledView, type RowRun, RowSource, STAGING_BYTES, type View } from './source.js';

/** A file, or the part of one between dropped rows. */
type Part = RowRun & FilePart;

export async function openFiles(
  files: readonly InputFile[],
  options: OpenOptions,
  log: Log,
): Promise<Recording> {
  const tables = await tablesWithRows(files, log);
  const chosen = chooseProducts(tables[0].table, options, log);
  const parts: Part[] = [];
  let isPlain = true;
  for (const { table, rowCount } of tables) {
    const encoding = encodingOf(table, chosen, options);
    const rows = await openRows(table);
    try {
      for (const part of partsOf(table, encoding, rows, rowCount, log)) parts.push(part);
      isPlain &&= needsNoScaling(encoding, rows, options.headerOnly ? 1 : rowCount);
    } finally {
      await rows.close();
    }
  }
  const timeline = timelineOf(parts, 'STT_* and OFFS_SUB');
  const head = timeline[0].part;
  const view = isPlain ? 'plain' : 'values';
  const recording = joined(timeline, view, options);
  const probe = (): Promise<Uint8Array> =>
    probeOf(recording.layout, head.spectra, (range) => new RowSource(head, range, view));
  return {
    ...recording,
    ...describe(head.table, head.encoding),
    memoryBytes: () => STAGING_BYTES,
    ...(head.table.bits === 32
      ? { probe }
      : !isPlain && {
          stored: joined(timeline, 'stored', {}),
          openUnweighted: joined(timeline, 'unweighted', {}).open,
        }),
  };
}

/** A recorder that is stopped leaves a last file with no row, or a part of one. */
async function tablesWithRows(
  files: readonly InputFile[],
  log: Log,
): Promise<{ table: SubintTable; rowCount: number }[]> {
  const tables = [];
  for (const { path, bytes } of files) {
    const read = (position: number, count: number): Promise<Uint8Array> =>
      readFileRange(path, Math.min(bytes, position), Math.min(bytes, position + count));
    const table = await readSubintTable(read, path);
    const present = Math.max(0, Math.floor((bytes - table.header.dataStart) / table.rowBytes));
    tables.push({ table, rowCount: Math.min(table.rows, present) });
  }
  if (tables.every(({ rowCount }) => rowCount === 0)) throw noRows(tables[0].table);
  for (const { table, rowCount } of tables) {
    if (rowCount === 0) log.warn(`${table.name}: it has not one whole row of data, and is left out`);
    else if (rowCount < table.rows) log.warn(cutWarning(table, rowCount));
  }
  return tables.filter(({ rowCount }) => rowCount > 0);
}

export function noRows({ name, rows }: SubintTable): DedispError {
  return new ShortInputError(
    `${name}: there is a header but not one whole row of data (NAXIS2 is ${rows}); was the recording or copy interrupted?`,
  );
}

export function cutWarning({ name, rows }: SubintTable, rowCount: number): string {
  return `${name}: it is cut short; using the ${rowCount} whole rows of the ${rows} that its header lists`;
}

function partsOf(table: SubintTable, encoding: Encoding, rows: Rows, rowCount: number, log: Log): Part[] {
  const { name, rowSpectra, validSpectra, startMjd, tsampSeconds, channels, products, bits } = table;
  const usedRows = Math.min(rowCount, Math.ceil(validSpectra / rowSpectra));
  if (usedRows < rowCount)
    log.warn(
      `${name}: NSTOT says that only ${validSpectra} of its ${rowCount * rowSpectra} spectra are valid; using those`,
    );
  const clock = new RowClock(table, rows, usedRows, log);
  const { sourceName, telescope, beam, coherentDm = 0 } = metadataOf(table);
  const common = {
    ...setupIn(table, rows),
    ...{ path: name, table, encoding, clock, startMjd, openRows: () => openRows(table) },
    shared: {
      ...{
        NCHAN: channels,
        NPOL: products,
        NBITS: bits,
        POL_TYPE: polarisationTypeOf(table),
        TBIN: tsampSeconds,
      },
      ...{ TELESCOP: telescope, SRC_NAME: sourceName, IBEAM: beam, CHAN_DM: coherentDm },
    },
  };
  return clock.runs(rows, usedRows).map(({ row, spectrum }, index, runs) => ({
    ...common,
    firstRow: row,
    firstSpectrum: spectrum,
    startSeconds: table.startSeconds + clock.startSeconds + spectrum * tsampSeconds,
    spectra: Math.min((runs[index + 1]?.row ?? usedRows) * rowSpectra, validSpectra) - row * rowSpectra,
  }));
}

export function setupIn(table: SubintTable, rows: Rows): Setup {
  const column = floatColumn(table, 'DAT_FREQ', [table.channels]);
  if (!column) throw table.header.error('the SUBINT table has no DAT_FREQ column');
  return setupOf(table, floatsIn(rows.cell(0, column), column.type));
}

/** Such samples are summed as narrow integers, which is worth a look at every row. */
export function needsNoScaling(encoding: Encoding, rows: Rows, rowCount: number): boolean {
  const calibrations = new Calibrations(encoding);
  if (encoding.zeros.some((zero) => zero !== 0)) return false;
  for (let row = 0; row < rowCount; row++) if (!calibrations.at(rows, row).isNeutral) return false;
  return true;
}

function joined(
  timeline: readonly Stretch<Part>[],
  view: View,
  { zeroDroppedRows }: OpenOptions,
): Omit<Recording, 'metadata'> {
  const layout = layoutOf(timeline[0].part.encoding, isScaledView(view));
  const isDropped = (gap: Stretch<Part>): boolean =>
    timeline[timeline.indexOf(gap) + 1].part.table === gap.part.table;
  return joinFiles(
    timeline,
    layout,
    (part, range, pool) => new RowSource(part, range, view, pool),
    (gap) => (zeroDroppedRows && isDropped(gap) ? new Uint8Array(bytesPerSpectrum(layout)) : undefined),
  );
}

export function describe(table: SubintTable, { signed }: Encoding): Pick<Recording, 'metadata' | 'storage'> {
  const { bits, products, rowSpectra } = table;
  const sampleType = signed[0] ? (`i${bits}` as const) : (SAMPLE_TYPE_OF_BITS[bits] ?? 'f32');
  return {
    metadata: metadataOf(table),
    storage: { format: 'PSRFITS', sampleType, bits, ifs: products, rowSpectra },
  };
}
