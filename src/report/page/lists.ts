import { significant, withinError } from '../../numbers.js';
import { beamColumns } from './beams.js';
import type { PageData, PageVerdict } from './data.js';
import { counted, element, verdictBadge } from './dom.js';
import type { View } from './scatter.js';
import { type Column, numberColumn, Table } from './table.js';

/** A click on a source selects its best pulse. */
export function sourceTable({ sources, candidates }: PageData, view: View): Table {
  const of = <Value>(pick: (source: (typeof sources)[number]) => Value) => sources.map(pick);
  const columns: Column[] = [
    { heading: 'Source', keyOf: (row) => row, cellOf: (row) => `${row + 1}` },
    {
      heading: 'DM (pc/cm³)',
      keyOf: (row) => sources[row].dm,
      cellOf: (row) => withError(sources[row].dm, sources[row].dmError, 3),
    },
    {
      ...numberColumn(
        'Pulses',
        of(({ pulses }) => pulses),
        counted,
      ),
      isDescending: true,
    },
    {
      heading: 'Period (s)',
      keyOf: (row) => sources[row].periodSeconds ?? Infinity,
      cellOf(row) {
        const { periodSeconds, periodErrorSeconds = 0 } = sources[row];
        return periodSeconds === undefined ? '' : withError(periodSeconds, periodErrorSeconds, 10);
      },
    },
    {
      ...numberColumn(
        'Best S/N',
        of(({ best }) => candidates.snr[best]),
        (snr) => snr.toFixed(1),
      ),
      isDescending: true,
    },
    numberColumn(
      'At (s)',
      of(({ best }) => candidates.timeSeconds[best]),
      (seconds) => seconds.toFixed(3),
    ),
    numberColumn(
      'Width (ms)',
      of(({ best }) => candidates.widthMs[best]),
      (ms) => `${significant(ms, 3)}`,
    ),
    verdictColumn(of(({ verdict }) => verdict)),
  ];
  const rows = {
    shown: () => [...sources.keys()],
    selected: () => (view.selected === undefined ? undefined : candidates.source?.[view.selected]),
    select: (row: number) => view.select(sources[row].best),
  };
  return new Table('sources', columns, rows, 10);
}

export function candidateTable({ candidates, plots, beams }: PageData, view: View): Table {
  const rankCell = (rank: number) =>
    plots.some((plot) => plot.rank === rank)
      ? element('a', { href: '#best', title: 'Show its pictures' }, `${rank + 1}`)
      : `${rank + 1}`;
  const { dm, dmError, lowMhz, highMhz, mjd, members, source, verdict, reason, file } = candidates;
  const columns: (Column | undefined)[] = [
    { heading: '#', keyOf: (rank) => rank, cellOf: rankCell },
    { ...numberColumn('S/N', candidates.snr, (snr) => snr.toFixed(2)), isDescending: true },
    {
      heading: 'DM (pc/cm³)',
      keyOf: (rank) => dm[rank],
      cellOf: (rank) => (dmError?.[rank] ? withError(dm[rank], dmError[rank], 3) : dm[rank].toFixed(3)),
    },
    numberColumn('Time (s)', candidates.timeSeconds, (seconds) => seconds.toFixed(6)),
    numberColumn('Width (ms)', candidates.widthMs, (milliseconds) => `${significant(milliseconds, 4)}`),
    lowMhz &&
      highMhz && {
        heading: 'Band (MHz)',
        keyOf: (rank) => highMhz[rank] - lowMhz[rank],
        cellOf: (rank) =>
          lowMhz[rank] ? `${significant(lowMhz[rank], 4)}–${significant(highMhz[rank], 4)}` : '',
      },
    numberColumn('MJD', mjd, (day) => day.toFixed(9)),
    members && numberColumn('Members', members, counted),
    source && numberColumn('Source', source, (index) => `${index + 1}`),
    verdict && verdictColumn(verdict),
    ...(beams ? beamColumns(beams) : []),
    file && { heading: 'File', keyOf: (rank) => file[rank], cellOf: (rank) => file[rank], isText: true },
    reason && { heading: 'Why', keyOf: (rank) => reason[rank], cellOf: (rank) => reason[rank], isText: true },
  ];
  const rows = { shown: () => view.shown, selected: () => view.selected, select: view.select };
  return new Table(
    'list',
    columns.filter((column) => column !== undefined),
    rows,
    25,
  );
}

function verdictColumn(verdicts: readonly PageVerdict[]): Column {
  return {
    heading: 'Verdict',
    keyOf: (row) => verdicts[row],
    cellOf: (row) => verdictBadge(verdicts[row]),
    isText: true,
  };
}

function withError(value: number, error: number, maxDecimals: number): string {
  return `${withinError(value, error, maxDecimals)} ± ${withinError(error, error, maxDecimals)}`;
}
