import { significant } from '../../numbers.js';
import type { PageData } from './data.js';
import { byId, counted, element, verdictBadge } from './dom.js';
import type { View } from './scatter.js';

const PAGE_ROWS = 25;

interface Column {
  readonly heading: string;
  keyOf(rank: number): number | string;
  cellOf(rank: number): Node | string;
}

function tableColumns({ candidates, plots }: PageData): Column[] {
  const numbers = (
    heading: string,
    values: readonly number[],
    format: (value: number) => string,
  ): Column => ({
    heading,
    keyOf: (rank) => values[rank],
    cellOf: (rank) => format(values[rank]),
  });
  const rankCell = (rank: number) =>
    plots.some((plot) => plot.rank === rank)
      ? element('a', { href: '#best', title: 'Show its pictures' }, `${rank + 1}`)
      : `${rank + 1}`;
  const { verdict } = candidates;
  return [
    { heading: '#', keyOf: (rank) => rank, cellOf: rankCell },
    numbers('S/N', candidates.snr, (snr) => snr.toFixed(2)),
    numbers('DM (pc/cm³)', candidates.dm, (dm) => dm.toFixed(3)),
    numbers('Time (s)', candidates.timeSeconds, (seconds) => seconds.toFixed(6)),
    numbers('Width (ms)', candidates.widthMs, (milliseconds) => `${significant(milliseconds, 4)}`),
    numbers('MJD', candidates.mjd, (mjd) => mjd.toFixed(9)),
    numbers('Members', candidates.members, counted),
    { heading: 'Verdict', keyOf: (rank) => verdict[rank], cellOf: (rank) => verdictBadge(verdict[rank]) },
  ];
}

/** Sorts by the heading that was clicked, and holds one page of rows at a time. */
export class CandidateTable {
  private readonly columns: readonly Column[];
  private readonly headings: readonly HTMLElement[];
  private sorted = { column: 1, descending: true };
  private order: readonly number[] = [];
  private page = 0;

  constructor(
    data: PageData,
    private readonly view: View,
  ) {
    this.columns = tableColumns(data);
    this.headings = this.columns.map(({ heading }, column) =>
      element('th', { scope: 'col', onclick: () => this.sortBy(column) }, element('button', {}, heading)),
    );
    byId('headings').append(...this.headings);
    byId('previous').onclick = () => this.turnTo(this.page - 1);
    byId('next').onclick = () => this.turnTo(this.page + 1);
  }

  /** After the candidates that are shown have changed. */
  sort(): void {
    const { column, descending } = this.sorted;
    const { keyOf } = this.columns[column];
    const sign = descending ? -1 : 1;
    this.order = this.view.shown.toSorted(
      (a, b) => sign * (Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b))),
    );
    for (const heading of this.headings) heading.ariaSort = null;
    this.headings[column].ariaSort = descending ? 'descending' : 'ascending';
    this.turnTo(0);
  }

  showSelected(): void {
    const position = this.order.indexOf(this.view.selected ?? -1);
    this.turnTo(position < 0 ? this.page : Math.floor(position / PAGE_ROWS));
  }

  private sortBy(column: number): void {
    this.sorted = {
      column,
      descending: column === this.sorted.column ? !this.sorted.descending : column === 1,
    };
    this.sort();
  }

  private turnTo(page: number): void {
    this.page = page;
    const first = page * PAGE_ROWS;
    const ranks = this.order.slice(first, first + PAGE_ROWS);
    const end = first + ranks.length;
    byId('rows').replaceChildren(...ranks.map((rank) => this.row(rank)));
    byId('page').textContent = end
      ? `${counted(first + 1)} to ${counted(end)} of ${counted(this.order.length)}`
      : 'none';
    byId('previous').toggleAttribute('disabled', page === 0);
    byId('next').toggleAttribute('disabled', end === this.order.length);
  }

  private row(rank: number): HTMLElement {
    return element(
      'tr',
      { ariaCurrent: String(rank === this.view.selected), onclick: () => this.view.select(rank) },
      ...this.columns.map((column) => element('td', {}, column.cellOf(rank))),
    );
  }
}
