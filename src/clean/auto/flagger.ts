// Decides what is taken out of a block, in view of the blocks before and after it.
import type { SpectrumRange } from '../../spectra.js';
import { cutTo, type FlagRectangle } from '../flags.js';
import type { Workspace } from '../workspace.js';
import { type Box, CellPlane } from './boxes.js';
import { commonModeOf } from './common-mode.js';
import { findRfi } from './events.js';
import type { Geometry } from './geometry.js';
import type { BlockStore } from './store.js';

export interface FlagTask extends SpectrumRange {
  readonly kind: 'flag';
  readonly index: number;
  /** Of the next block, or 0. */
  readonly nextSpectra: number;
  /** See `usualRedness`. */
  readonly redness: readonly number[];
  readonly isMoving: boolean;
  /** What the channels get back of their baselines at the block's two ends, in standard deviations. */
  readonly restored: readonly [start: number, end: number];
}

export interface Flagging {
  readonly flags: FlagRectangle[];
  /** The strongest broadband event that could be a pulse, of which the search should still see a trace. */
  readonly trace?: SpectrumRange;
}

/** An event just outside the block may have a faint edge within it. */
const MARGIN_BLOCKS = 1 / 16;

export class Flagger {
  private readonly plane: CellPlane;
  /** [row of the plane] */
  private readonly common: Float32Array;

  static bytesFor(geometry: Geometry): number {
    return CellPlane.bytesFor(geometry) + 12 * geometry.blockRows + 1024;
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly geometry: Geometry,
    private readonly store: BlockStore,
  ) {
    this.plane = new CellPlane(workspace, geometry);
    this.common = workspace.allocate(Float32Array, 3 * geometry.blockRows);
  }

  /** Also fills the block's `common`. */
  flag(task: FlagTask): Flagging {
    const { plane, geometry } = this;
    const { blockRows, cellSpectra, groupChannels, groups, widestSpectra, input } = geometry;
    const firstRow = task.index > 0 ? blockRows : 0;
    const endRow = firstRow + Math.ceil((task.end - task.first) / cellSpectra);
    plane.rows = endRow + Math.ceil(task.nextSpectra / cellSpectra);
    const isRed = this.loadPlane(Math.max(0, task.index - 1), task);

    const { common } = this.store.tables(task.index);
    const [start, end] = task.restored;
    for (let row = 0; row < endRow - firstRow; row++)
      common[row] = isRed
        ? this.common[firstRow + row]
        : -(start + ((end - start) * (row + 0.5)) / blockRows);

    const margin = Math.ceil(MARGIN_BLOCKS * blockRows);
    const events = findRfi(plane, Math.max(0, firstRow - margin), Math.min(plane.rows, endRow + margin));
    const spectraOf = (box: Box, padding = 0): SpectrumRange => ({
      first: task.first + (box.first - padding - firstRow) * cellSpectra,
      end: task.first + (box.end + padding - firstRow) * cellSpectra,
    });
    const flags = events.map((event) => ({
      // Beside a step, the running mean is wrong for as far as it reaches.
      ...spectraOf(event, task.isMoving && event.high - event.low === groups ? margin : 0),
      firstChannel: event.low * groupChannels,
      endChannel: Math.min(input.channels, event.high * groupChannels),
      kind: event.kind,
    }));
    const trace = events
      .filter(({ kind }) => kind === 'broadband')
      .map(({ core }) => spectraOf(core))
      .find(({ first, end }) => first < task.end && end > task.first && end - first <= 2 * widestSpectra);
    return { flags: cutTo(flags, task), trace: task.isMoving ? undefined : trace };
  }

  /** Joins the planes of the blocks from `firstBlock` on, less their common mode, and tells whether that is red. */
  private loadPlane(firstBlock: number, { redness, isMoving }: FlagTask): boolean {
    const { plane, common } = this;
    const { blockRows, removesBroadband } = this.geometry;
    const parts = Array.from({ length: Math.ceil(plane.rows / blockRows) }, (_, part) => ({
      tables: this.store.tables(firstBlock + part),
      first: part * blockRows,
      rows: Math.min(blockRows, plane.rows - part * blockRows),
    }));
    const [band, weights] = [new Float32Array(plane.rows), new Float32Array(plane.rows)];
    for (const { tables, first, rows } of parts) {
      band.set(tables.band.subarray(0, rows), first);
      weights.set(tables.bandWeights.subarray(0, rows), first);
    }
    const mode = removesBroadband ? commonModeOf(band, weights, redness, isMoving) : undefined;
    common.set(mode?.levels ?? band.fill(0));
    for (const { tables, first, rows } of parts) {
      this.workspace.kernels.takeOffCommon(
        tables.plane.byteOffset,
        plane.rowBytes,
        rows,
        tables.responses.byteOffset,
        common.byteOffset + 4 * first,
        plane.cells.byteOffset + first * plane.rowBytes,
      );
    }
    return mode?.isRed ?? false;
  }
}
