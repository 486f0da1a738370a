import type { TextFile, TextLine } from '../../formats/text-file.js';

const UNIT = /\([^()]*\)|\[[^[\]]*\]/g;
const SPACES = /(?<=\S)\s+(?=\S)/g;
const DELIMITERS = [/;/g, /,/g, /\t/g, SPACES];

/**
 * Reads the column headed DM, if there is one. The heading may be a comment, as NumPy writes it. A title such as `DM list` names no
 * columns, as the rows below it are not as wide.
 */
export function dmColumnReader(file: TextFile): ((line: TextLine) => number) | undefined {
  const cellsOf = (line: TextLine, delimiter: RegExp) =>
    splitCells(file.rawLines[line.number - 1].split('#', 1)[0], delimiter);
  const [firstRow] = file.rows;
  for (const heading of file.rawLines.slice(0, (firstRow?.number ?? 1) - 1).reverse()) {
    for (const delimiter of DELIMITERS) {
      const names = splitCells(heading.replace(/^ *#+/, '').replace(UNIT, ''), delimiter);
      const index = names.findIndex((name) => /^dm$/i.test(name));
      if (index < 0 || names.length < 2) continue;
      const cells = cellsOf(firstRow, delimiter).length;
      const mayBeTitle = delimiter === SPACES || heading.includes('#') || cells === 1;
      if (mayBeTitle && cells !== names.length) continue;
      return (line) => cellDm(file, line, cellsOf(line, delimiter), index, names.length);
    }
  }
  return undefined;
}

function cellDm(
  file: TextFile,
  line: TextLine,
  cells: readonly string[],
  index: number,
  columns: number,
): number {
  if (cells.length !== columns) {
    throw file.error(line, `has ${cells.length} columns where the heading has ${columns}`);
  }
  if (/^(total|sum|mean|average):?$/i.test(cells[0]))
    throw file.error(line, 'a summary is not a trial; remove this row');
  file.refuseAmbiguousCommas({ ...line, text: cells[index] });
  return file.number(line, cells[index], 'a DM');
}

/** Keeps empty cells, and does not split within quotes. */
function splitCells(text: string, delimiter: RegExp): string[] {
  const masked = text.replace(/"[^"]*"/g, (quoted) => '_'.repeat(quoted.length));
  const cuts = [...masked.matchAll(delimiter)].map((match) => match.index);
  return [-1, ...cuts].map((cut, cell) =>
    text
      .slice(cut + 1, cuts[cell])
      .replaceAll('"', '')
      .trim(),
  );
}
