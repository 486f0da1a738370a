import { LANE_BYTES } from '../../algorithms/lanes.js';
import { largest } from '../../numbers.js';
import { type PassShape, type Piece, type Placement, roundsOf } from './placement.js';
import type { Settings } from './settings.js';

/** These can sum any rows. The first shares loads through workgroup memory (Novotný et al. 2023). */
export const GENERAL_KERNELS = ['sum-tiled', 'sum-cached'] as const;
export type GeneralKernel = (typeof GENERAL_KERNELS)[number];
type SumKernel = GeneralKernel | 'sum-few';

/** One run of a kernel over some rows of the table. */
export interface Launch {
  readonly kernel: SumKernel;
  readonly stage: number;
  readonly page: number;
  readonly firstRow: number;
  readonly rows: number;
  /** Workgroups across the rows. */
  readonly groups: number;
  /** The most of any row. */
  readonly extraSamples: number;
  readonly terms: number;
}

export interface SumTable {
  /** Pairs of words, as kernels/gpu/sum.wgsl reads them: one pair for a term, and two for a row. */
  readonly table: Uint32Array<ArrayBuffer>;
  readonly launches: readonly Launch[];
}

const MODES = { write: 0, add: 1, skip: 2 } as const;

interface Row extends Omit<Piece, 'adds'> {
  readonly mode: number;
}

/** Where `forced` names a kernel for a stage, that one gets all its rows, suited to them or not. */
export function compile(
  shape: PassShape,
  placement: Placement,
  settings: Settings,
  forced: (stage: number) => GeneralKernel | undefined,
): SumTable {
  const words: number[] = [];
  const launches: Launch[] = [];
  for (const { stage, page, pieces } of roundsOf(shape, placement)) {
    const wordSamples = 4 / LANE_BYTES[shape.lanes[stage]];
    const kinds: Record<SumKernel, Row[]> = { 'sum-tiled': [], 'sum-cached': [], 'sum-few': [] };
    for (const tile of tilesOf(pieces, settings.rows, settings.spreadWords * wordSamples)) {
      const kernel = kernelFor(tile, settings, forced(stage));
      const rows =
        kernel === 'sum-tiled' ? tileRows(tile, settings.rows, wordSamples) : tile.pieces.map(rowOf);
      kinds[kernel].push(...rows);
    }
    for (const [kernel, rows] of Object.entries(kinds) as [SumKernel, Row[]][]) {
      if (rows.length === 0) continue;
      launches.push({
        kernel,
        stage,
        page,
        firstRow: appendRows(words, rows),
        rows: rows.length,
        groups: Math.ceil(rows.length / (settings.rows + (kernel === 'sum-tiled' ? 1 : 0))),
        extraSamples: largest(rows.map((row) => row.extraSamples)),
        terms: largest(rows.map((row) => row.sources.length)),
      });
    }
  }
  return { table: Uint32Array.from(words), launches };
}

/** A tile that is half empty or worse wastes more threads than its copy saves loads. */
function kernelFor({ pieces, leastDelays }: Tile, settings: Settings, forced?: GeneralKernel): SumKernel {
  if (forced) return forced;
  if (leastDelays.length <= settings.fewTerms) return 'sum-few';
  return settings.tiledTerms > 0 && 2 * pieces.length > settings.rows ? 'sum-tiled' : 'sum-cached';
}

function rowOf({ address, extraSamples, sources, delays, adds }: Piece): Row {
  return { address, extraSamples, sources, delays, mode: adds ? MODES.add : MODES.write };
}

/** The leading row, the pieces, and the leading row again for each place left. */
function tileRows({ pieces, leastDelays, mostDelays }: Tile, rows: number, wordSamples: number): Row[] {
  const lead: Row = {
    address: Math.ceil(largest(mostDelays.map((delay, term) => delay - leastDelays[term])) / wordSamples),
    extraSamples: largest(pieces.map((piece) => piece.extraSamples)),
    sources: pieces[0].sources,
    delays: leastDelays,
    mode: MODES.skip,
  };
  return [lead, ...pieces.map(rowOf), ...Array<Row>(rows - pieces.length).fill(lead)];
}

/** Appends the rows' terms and then the rows, and returns the pair at which those start. */
function appendRows(words: number[], rows: readonly Row[]): number {
  const firstTerms = rows.map(({ sources, delays }) => {
    const firstTerm = words.length / 2;
    for (const [term, source] of sources.entries()) words.push(source, delays[term]);
    return firstTerm;
  });
  const firstRow = words.length / 2;
  for (const [index, { address, extraSamples, sources, mode }] of rows.entries()) {
    words.push(address, extraSamples, firstTerms[index], sources.length + (mode << 16));
  }
  return firstRow;
}

/** Pieces with the same sources, whose delays are close enough to share one copy of them. */
interface Tile {
  readonly pieces: Piece[];
  /** [term] over the pieces. */
  readonly leastDelays: number[];
  readonly mostDelays: number[];
}

/** Every piece is in one tile, alone if need be. Tiles with the same first source are neighbours. */
function tilesOf(pieces: readonly Piece[], mostRows: number, spreadSamples: number): Tile[] {
  const tiles: Tile[] = [];
  for (const piece of pieces.toSorted(bySourcesThenDelay)) {
    const tile = tiles.at(-1);
    if (tile && tile.pieces.length < mostRows && fits(tile, piece, spreadSamples)) {
      tile.pieces.push(piece);
      for (const [term, delay] of piece.delays.entries()) {
        tile.leastDelays[term] = Math.min(tile.leastDelays[term], delay);
        tile.mostDelays[term] = Math.max(tile.mostDelays[term], delay);
      }
    } else {
      tiles.push({ pieces: [piece], leastDelays: [...piece.delays], mostDelays: [...piece.delays] });
    }
  }
  return tiles;
}

function bySources(a: Piece, b: Piece): number {
  const term = a.sources.findIndex((source, index) => source !== b.sources[index]);
  if (term < 0 || term >= b.sources.length) return a.sources.length - b.sources.length;
  return a.sources[term] - b.sources[term];
}

function bySourcesThenDelay(a: Piece, b: Piece): number {
  return bySources(a, b) || a.delays[0] - b.delays[0];
}

function fits({ pieces, leastDelays, mostDelays }: Tile, piece: Piece, spreadSamples: number): boolean {
  return (
    bySources(pieces[0], piece) === 0 &&
    piece.delays.every(
      (delay, term) =>
        Math.max(delay, mostDelays[term]) - Math.min(delay, leastDelays[term]) <= spreadSamples,
    )
  );
}
