import { byId, counted, element } from './dom.js';

export interface Column {
  readonly heading: string;
  keyOf(row: number): number | string;
  cellOf(row: number): Node | string;
  readonly isText?: boolean;
  /** The first click on its heading puts the largest first. */
  readonly isDescending?: boolean;
}

export function numberColumn(
  heading: string,
  values: readonly number[],
  format: (value: number) => string,
): Column {
  return { heading, keyOf: (row) => values[row], cellOf: (row) => format(values[row]) };
}

export interface TableRows {
  /** The numbers of the rows to show. */
  shown(): readonly number[];
  selected(): number | undefined;
  select(row: number): void;
}

/** Fills the section `id`. It sorts by the heading that was clicked, and holds one page of rows at a time. */
export class Table {
  private readonly headings: readonly HTMLElement[];
  private readonly body = element('tbody', {});
  private readonly position = element('span', { className: 'hint' });
  private readonly previous = element('button', { onclick: () => this.turnTo(this.page - 1) }, 'Previous');
  private readonly next = element('button', { onclick: () => this.turnTo(this.page + 1) }, 'Next');
  private readonly pager = element(
    'nav',
    { ariaLabel: 'Pages of the table' },
    this.position,
    this.previous,
    this.next,
  );
  private sorted = { column: 0, descending: false };
  private order: readonly number[] = [];
  private page = 0;

  constructor(
    id: string,
    private readonly columns: readonly Column[],
    private readonly rows: TableRows,
    private readonly pageRows: number,
  ) {
    this.headings = columns.map(({ heading, isText }, column) =>
      element(
        'th',
        { scope: 'col', className: isText ? 'text' : '', onclick: () => this.sortBy(column) },
        element('button', { className: 'sort' }, heading),
      ),
    );
    const head = element('thead', {}, element('tr', {}, ...this.headings));
    byId(id).hidden = rows.shown().length === 0;
    byId(id).querySelector('.bar')?.append(this.pager);
    byId(id).append(element('div', { className: 'scroll' }, element('table', {}, head, this.body)));
    this.sort();
  }

  /** After the rows that are shown have changed. */
  sort(): void {
    const { column, descending } = this.sorted;
    const { keyOf } = this.columns[column];
    const sign = descending ? -1 : 1;
    this.order = this.rows
      .shown()
      .toSorted((a, b) => sign * (Number(keyOf(a) > keyOf(b)) - Number(keyOf(a) < keyOf(b))));
    for (const heading of this.headings) heading.ariaSort = null;
    this.headings[column].ariaSort = descending ? 'descending' : 'ascending';
    this.pager.style.display = this.order.length > this.pageRows ? '' : 'none';
    this.turnTo(0);
  }

  showSelected(): void {
    const position = this.order.indexOf(this.rows.selected() ?? -1);
    this.turnTo(position < 0 ? this.page : Math.floor(position / this.pageRows));
  }

  private sortBy(column: number): void {
    const descending =
      column === this.sorted.column ? !this.sorted.descending : this.columns[column].isDescending;
    this.sorted = { column, descending: descending ?? false };
    this.sort();
  }

  private turnTo(page: number): void {
    this.page = page;
    const first = page * this.pageRows;
    const rows = this.order.slice(first, first + this.pageRows);
    const end = first + rows.length;
    this.body.replaceChildren(...rows.map((row) => this.row(row)));
    this.position.textContent = `${counted(first + 1)} to ${counted(end)} of ${counted(this.order.length)}`;
    this.previous.disabled = page === 0;
    this.next.disabled = end === this.order.length;
  }

  private row(row: number): HTMLElement {
    return element(
      'tr',
      { ariaCurrent: String(row === this.rows.selected()), onclick: () => this.rows.select(row) },
      ...this.columns.map(({ cellOf, isText }) =>
        element('td', { className: isText ? 'text' : '' }, cellOf(row)),
      ),
    );
  }
}
