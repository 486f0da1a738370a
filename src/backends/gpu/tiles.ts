import type { Piece } from './pieces.js';

/** Pieces with the same sources, whose delays are close enough to share one copy of them. */
export interface Tile {
  readonly pieces: Piece[];
  /** [term] over the pieces. */
  readonly leastDelays: number[];
  readonly mostDelays: number[];
}

/** Every piece is in one tile, alone if need be. Tiles with the same first source are neighbours. */
export function tilesOf(pieces: readonly Piece[], mostRows: number, spreadSamples: number): Tile[] {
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
