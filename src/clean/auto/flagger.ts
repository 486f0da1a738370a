// Decides what is taken out of a block, in view of the blocks before and after it.
import type { SpectrumRange } from '../../spectra.js';
import { cutTo, type FlagRectangle } from '../flags.js';
import type { Workspace } from '../workspace.js';
import { type Box, CellPlane } from './boxes.js';
import { type BandHabits, type CommonMode, commonModeOf } from './common-mode.js';
import { openedForBursts } from './covered-bursts.js';
import { findRfi, type RfiEvent } from './events.js';
import { type Geometry, segmentStart } from './geometry.js';
import { findNoiseBursts, JOINED_ROWS } from './noise-bursts.js';
import type { BlockStore, Offsets } from './store.js';
import { partLevelsOf, swellsIn } from './swells.js';

export interface FlagTask extends SpectrumRange {
  readonly kind: 'flag';
  readonly index: number;
  /** Of the next block, or 0. */
  readonly nextSpectra: number;
  readonly habits: BandHabits;
  /** See `commonModeOf`. */
  readonly isMoving: boolean;
  /** What the channels get back of their baselines at the block's two ends, in standard deviations. */
  readonly restored: readonly [start: number, end: number];
}

export interface Flagging {
  readonly flags: FlagRectangle[];
  readonly offsets: Offsets[];
  /** The strongest broadband event that could be a pulse, of which the search should still see a trace. */
  readonly trace?: SpectrumRange;
}

/** An event just outside the block may have a faint edge within it. */
const MARGIN_BLOCKS = 1 / 16;

const powerRows = ({ blockRows }: Geometry): number => Math.ceil((2 * blockRows) / JOINED_ROWS);

export class Flagger {
  private readonly plane: CellPlane;
  private readonly powers: CellPlane;
  /** [row of the plane] */
  private readonly common: Float32Array;
  /** [group] to the common mode. */
  private readonly responses: Float32Array;

  static bytesFor(geometry: Geometry): number {
    return (
      CellPlane.bytesFor(geometry, 3 * geometry.blockRows) +
      CellPlane.bytesFor(geometry, powerRows(geometry)) +
      12 * geometry.blockRows +
      4 * geometry.paddedGroups +
      2048
    );
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly geometry: Geometry,
    private readonly store: BlockStore,
  ) {
    this.plane = new CellPlane(workspace, geometry, 3 * geometry.blockRows);
    this.powers = new CellPlane(workspace, geometry, powerRows(geometry));
    this.common = workspace.allocate(Float32Array, 3 * geometry.blockRows);
    this.responses = workspace.allocate(Float32Array, geometry.paddedGroups);
  }

  /** Also fills the block's `common` and its channels' couplings. */
  flag(task: FlagTask): Flagging {
    const { plane, geometry } = this;
    const { blockRows, cellSpectra, groupChannels, groups, widestSpectra, input } = geometry;
    const firstRow = task.index > 0 ? blockRows : 0;
    const endRow = firstRow + Math.ceil((task.end - task.first) / cellSpectra);
    plane.rows = endRow + Math.ceil(task.nextSpectra / cellSpectra);

    const firstBlock = Math.max(0, task.index - 1);
    const mode = this.loadPlane(firstBlock, task);
    // Before the search for events, which also clears bursts and faint boxes from the plane.
    const partLevels = partLevelsOf(
      plane,
      Array.from(
        { length: Math.ceil(plane.rows / blockRows) },
        (_, at) => this.store.tables(firstBlock + at).responses,
      ),
    );

    const { common } = this.store.tables(task.index);
    const [start, end] = task.restored;
    for (let row = 0; row < endRow - firstRow; row++)
      common[row] = mode ? this.common[firstRow + row] : -(start + ((end - start) * (row + 0.5)) / blockRows);

    const margin = Math.ceil(MARGIN_BLOCKS * blockRows);
    const [top, bottom] = [Math.max(0, firstRow - margin), Math.min(plane.rows, endRow + margin)];
    const spared: RfiEvent[] = [];
    const events = [
      ...findNoiseBursts(plane, this.powers, top, bottom),
      ...findRfi(plane, top, bottom, spared),
    ];
    const spectraOf = (box: Box): SpectrumRange => ({
      first: task.first + (box.first - firstRow) * cellSpectra,
      end: task.first + (box.end - firstRow) * cellSpectra,
    });
    // Beside a step, the running mean is wrong for as far as it reaches.
    const padded = events.map((event) =>
      task.isMoving && event.high - event.low === groups
        ? { ...event, first: event.first - margin, end: event.end + margin }
        : event,
    );
    const flags = openedForBursts(plane, padded, spared, () => this.loadPlane(firstBlock, task)).map(
      (event): FlagRectangle => ({
        ...spectraOf(event),
        firstChannel: event.low * groupChannels,
        endChannel: Math.min(input.channels, event.high * groupChannels),
        kind: event.kind,
      }),
    );
    for (const row of mode?.jumps ?? []) {
      const edge = spectraOf({ first: row - 1, end: row + 1, low: 0, high: groups });
      flags.push({ ...edge, firstChannel: 0, endChannel: input.channels, kind: 'step' });
    }
    const trace = events
      .filter(({ kind }) => kind === 'broadband')
      .map(({ core }) => spectraOf(core))
      .find(({ first, end }) => first < task.end && end > task.first && end - first <= 2 * widestSpectra);
    return {
      flags: cutTo(flags, task),
      offsets: this.offsetsOf(task.index, swellsIn(partLevels, events, task.index - firstBlock, geometry)),
      trace: task.isMoving ? undefined : trace,
    };
  }

  /** `swells` is as from `swellsIn`. */
  private offsetsOf(index: number, swells: readonly (Float32Array | undefined)[]): Offsets[] {
    const { geometry, store } = this;
    const { groupChannels, input } = geometry;
    const gains = store.tables(index).levels.subarray(0, input.channels);
    return swells.flatMap((levels, own) => {
      if (!levels) return [];
      const amounts = gains.map((gain, channel) => levels[Math.floor(channel / groupChannels)] / gain || 0);
      return [
        {
          first: segmentStart(geometry, own),
          end: segmentStart(geometry, own + 1),
          firstChannel: 0,
          amounts,
        },
      ];
    });
  }

  /** Joins the planes of the blocks from `firstBlock` on, less their common mode, which it returns. */
  private loadPlane(firstBlock: number, { index, habits, isMoving }: FlagTask): CommonMode | undefined {
    const { plane, common, responses } = this;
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
    const mode = removesBroadband ? commonModeOf(band, weights, habits.redness, isMoving) : undefined;
    common.set(mode?.levels ?? band.fill(0));
    const couplings = this.couple(index, mode ? habits.couplings : [1]);
    for (const { tables, first, rows } of parts) {
      for (let group = 0; group < couplings.length; group++)
        responses[group] = tables.responses[group] * couplings[group];
      this.workspace.kernels.takeOffCommon(
        tables.plane.byteOffset,
        plane.rowBytes,
        rows,
        responses.byteOffset,
        common.byteOffset + 4 * first,
        plane.cells.byteOffset + first * plane.rowBytes,
      );
    }
    return mode;
  }

  /** [group] the parts' couplings, joined by straight lines. The block's channels get them too. */
  private couple(index: number, parts: readonly number[]): Float64Array {
    const { groups, groupChannels, paddedChannels, input, zeroDm } = this.geometry;
    const { levels } = this.store.tables(index);
    const couplings = new Float64Array(groups);
    for (let group = 0; group < groups; group++) {
      const place = Math.max(0, Math.min(parts.length - 1, ((group + 0.5) * parts.length) / groups - 0.5));
      const [before, after] = [parts[Math.floor(place)], parts[Math.ceil(place)]];
      couplings[group] = before + (after - before) * (place % 1);
    }
    // The zero-DM filter takes the same off every channel.
    for (let channel = 0; channel < input.channels; channel++)
      levels[3 * paddedChannels + channel] = zeroDm ? 1 : couplings[Math.floor(channel / groupChannels)];
    return couplings;
  }
}
