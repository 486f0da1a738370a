// RFI that raises the noise and not the level, as it does behind an automatic gain control or a running baseline.
// Boxes are sought in the power of the cells that lie below the baseline, to which no burst adds.
import { finiteMedian } from '../../numbers.js';
import type { Box, CellPlane } from './boxes.js';
import { bestBox, type RfiEvent, withEdges } from './events.js';

/** The kernel joins this many rows. */
export const JOINED_ROWS = 4;
/** A negative cell counts as twice its square, up to 3σ. Gaussian cells then have this mean, and this scatter. */
const MOST_POWER = 9;
const USUAL_POWER = 0.995;
const POWER_SIGMA = 2.18;
/** Powers are skewed, so the thresholds are raised by this factor, and small boxes do not count. */
const STRICTNESS = 1.15;
const LEAST_SNR = 7.5;
const FEWEST_CELLS = 48;
/** Below this excess over the usual variance, the samples do more good than harm. */
const LEAST_EXCESS = 0.6;
const EDGE_SNR = 1.5;
/** The usual variance is the median of this many patches squared. */
const PATCHES = 4;
const NEGLIGIBLE_EXCESS = 0.05;
const MOST_ROUNDS = 6;
/** A box whose mean lies this many of its standard deviations below the baseline is a dip. */
const DIP_SIGMAS = 0.25;

/** Finds those within the rows from `first` up to `end`, and clears them from the plane. `powers` is overwritten. */
export function findNoiseBursts(plane: CellPlane, powers: CellPlane, first: number, end: number): RfiEvent[] {
  takePowers(plane, powers, first, Math.floor((end - first) / JOINED_ROWS));
  const inPlane = (box: Box): Box => ({
    ...box,
    first: first + JOINED_ROWS * box.first,
    end: first + JOINED_ROWS * box.end,
  });
  const events: RfiEvent[] = [];
  for (const seed of powers.findSeeds(0, powers.rows, STRICTNESS).seeds) {
    if (seed.snr < 0 || powers.snrOf(seed) < seed.least) continue;
    const core = bestBox(powers, seed, 1);
    const [cells, excess] = [cellsIn(core), excessIn(powers, core)];
    const isDip =
      plane.snrOf(inPlane(core)) < -Math.max(LEAST_SNR, DIP_SIGMAS * Math.sqrt(cells * (1 + excess)));
    const isNoisy =
      !isDip && cells >= FEWEST_CELLS && excess >= LEAST_EXCESS && powers.snrOf(core) >= LEAST_SNR;
    const box = isNoisy ? withEdges(powers, core, EDGE_SNR) : core;
    powers.clear(box);
    if (!isNoisy) continue;
    plane.clear(inPlane(box));
    events.push({ ...inPlane(box), core: inPlane(core), kind: 'noise' });
  }
  return events;
}

/** Cells have a variance above 1 where neighbouring samples are correlated, so the usual one is measured. */
function takePowers(plane: CellPlane, powers: CellPlane, first: number, rows: number): void {
  const { groups } = plane.geometry;
  const excesses = new Float64Array(PATCHES ** 2);
  for (let round = 0, variance = 1; round < MOST_ROUNDS; round++) {
    const scale = 1 / (variance * POWER_SIGMA * Math.sqrt(JOINED_ROWS));
    powers.takeNegativePower(plane, first, rows, MOST_POWER * variance, USUAL_POWER * variance, scale);
    for (let patch = 0; patch < excesses.length; patch++) {
      const [row, group] = [Math.floor(patch / PATCHES), patch % PATCHES];
      const edge = (at: number, size: number): number => Math.floor((at * size) / PATCHES);
      const box = {
        first: edge(row, rows),
        end: edge(row + 1, rows),
        low: edge(group, groups),
        high: edge(group + 1, groups),
      };
      // A patch that is wholly lost tells nothing.
      excesses[patch] = excessIn(powers, box) || Number.NaN;
    }
    const usual = finiteMedian(excesses);
    if (!(usual > NEGLIGIBLE_EXCESS)) return;
    variance *= 1 + usual;
  }
}

function cellsIn({ first, end, low, high }: Box): number {
  return JOINED_ROWS * (end - first) * (high - low);
}

/** Of the variance over the usual one, as a share of that. */
function excessIn(powers: CellPlane, box: Box): number {
  return (powers.snrOf(box) * POWER_SIGMA) / Math.sqrt(cellsIn(box));
}
