// The plane of cells around one block, and the search for boxes in it that noise does not explain: sums over
// 1, 2, 4 … rows × 1, 2, 4 … groups, as SumThreshold takes them along one axis at a time.
import type { Workspace } from '../workspace.js';
import type { Geometry } from './geometry.js';

/** Rows and groups of the plane. Ends are not included. */
export interface Box {
  readonly first: number;
  readonly end: number;
  readonly low: number;
  readonly high: number;
}

export interface Seed extends Box {
  /** Negative for a dip. */
  readonly snr: number;
  /** The scatter of boxes of this shape, over that of white noise; at least 1. */
  readonly noise: number;
  /** The S/N that it had to reach. */
  readonly least: number;
}

/** Noise gives about one such box in 10¹⁰. */
const NARROW_SNR = 6.5;
/** Fainter events that are wide in frequency may be bursts whose sweep does not show, and do the search no harm. */
const WIDE_SNR = 16;
const NARROW_SHARE = 1 / 40;
const WIDE_SHARE = 1 / 10;
/** Sums of few samples are far from Gaussian where little was integrated. */
const SINGLE_SAMPLE_SNR = 14;
/** A box that only overlaps an event still has this much of its S/N. */
const OVERLAP = 0.7;
const LONG_STEP = 16;
const MOST_SEEDS = 2 ** 13;
const MEAN_SIZE_OF_GAUSSIAN = 0.8;

export class CellPlane {
  /** [row][padded group] in standard deviations; 0 where nothing is left to judge. */
  readonly cells: Float32Array;
  readonly rowBytes: number;
  rows = 0;

  /** Two [group + 1] arrays for whoever fits an event. */
  readonly groupScratch: readonly [Float64Array, Float64Array];
  /** As large as `cells`, for sums of rows. */
  private readonly sums: Float32Array;
  private readonly oneRow: Float32Array;
  /** See `findBoxes` in the kernels. */
  private readonly widths: Float32Array;
  private readonly found: Float32Array;

  static bytesFor({ paddedGroups }: Geometry, mostRows: number): number {
    return 4 * paddedGroups * (2 * mostRows + 2) + 16 * MOST_SEEDS + 4096;
  }

  constructor(
    private readonly workspace: Workspace,
    readonly geometry: Geometry,
    mostRows: number,
  ) {
    const { paddedGroups } = geometry;
    this.rowBytes = 4 * paddedGroups;
    this.groupScratch = [new Float64Array(paddedGroups + 1), new Float64Array(paddedGroups + 1)];
    this.cells = workspace.allocate(Float32Array, mostRows * paddedGroups);
    this.sums = workspace.allocate(Float32Array, (mostRows + 1) * paddedGroups);
    this.oneRow = workspace.allocate(Float32Array, paddedGroups);
    this.widths = workspace.allocate(Float32Array, 3 * (Math.ceil(Math.log2(paddedGroups)) + 1));
    this.found = workspace.allocate(Float32Array, 4 * MOST_SEEDS);
  }

  /** The least S/N at which a box of this shape is flagged. */
  thresholdFor(rows: number, groups: number): number {
    const { cellSpectra, groupChannels } = this.geometry;
    const wideness = (groups / this.geometry.groups - NARROW_SHARE) / (WIDE_SHARE - NARROW_SHARE);
    return Math.max(
      NARROW_SNR + (WIDE_SNR - NARROW_SNR) * Math.max(0, Math.min(1, wideness)),
      SINGLE_SAMPLE_SNR / Math.sqrt(rows * cellSpectra * groups * groupChannels),
    );
  }

  sumOf(first: number, end: number, low: number, high: number): number {
    return this.workspace.kernels.sumBox(
      this.addressOf(first, low),
      this.rowBytes,
      end - first,
      4 * (high - low),
    );
  }

  snrOf({ first, end, low, high }: Box): number {
    return this.sumOf(first, end, low, high) / Math.sqrt((end - first) * (high - low));
  }

  clear({ first, end, low, high }: Box): void {
    this.workspace.kernels.fillRows(
      this.addressOf(first, low),
      this.rowBytes,
      end - first,
      4 * (high - low),
      0,
    );
  }

  /** Takes each group's mean over the box off it. */
  level({ first, end, low, high }: Box): void {
    const { oneRow, rowBytes } = this;
    oneRow.fill(0);
    for (let group = low; group < high; group++)
      oneRow[group] = this.sumOf(first, end, group, group + 1) / (end - first);
    this.workspace.kernels.subtractRow(this.addressOf(first, 0), rowBytes, end - first, oneRow.byteOffset);
  }

  /** Makes this plane `rows` rows from four times as many of another: see `sumNegativePower` in the kernels. */
  takeNegativePower(
    other: CellPlane,
    first: number,
    rows: number,
    most: number,
    usual: number,
    scale: number,
  ): void {
    this.workspace.kernels.sumNegativePower(
      other.addressOf(first, 0),
      this.rowBytes,
      rows,
      most,
      usual,
      scale,
      this.cells.byteOffset,
    );
    this.rows = rows;
  }

  /** [row − first][padded group] the sums of the box's rows before that one, in its groups. Valid until the next call. */
  prefixSums({ first, end, low, high }: Box): Float32Array {
    const { sums, rowBytes } = this;
    const aligned = low - (low % 4);
    this.workspace.kernels.sumDown(
      this.addressOf(first, aligned),
      rowBytes,
      end - first,
      4 * (high - aligned),
      sums.byteOffset + 4 * aligned,
    );
    return sums;
  }

  /**
   * The boxes that overlap the rows from `first` up to `end` and come near `strictness` times their thresholds,
   * strongest first. The strictness is doubled until they are few enough, and returned.
   */
  findSeeds(first: number, end: number, strictness: number): { seeds: Seed[]; strictness: number } {
    const seeds = this.seedsIfFew(first, end, strictness);
    return seeds ? { seeds, strictness } : this.findSeeds(first, end, 2 * strictness);
  }

  private seedsIfFew(first: number, end: number, strictness: number): Seed[] | undefined {
    const { rowBytes, sums } = this;
    const seeds: Seed[] = [];
    if (!this.addSeeds(seeds, this.cells.byteOffset, first, end, 1, 1, strictness)) return undefined;
    // Each row at `from` is the sum of `step` rows of the plane.
    for (
      let step = 1, from = this.cells.byteOffset;
      2 * step <= Math.min(this.rows, this.geometry.blockRows);
      step *= 2
    ) {
      const rows = Math.floor(this.rows / step);
      // A long event would set the scatter of its own block, so long boxes are tried in the whole plane.
      const reach = step < LONG_STEP ? 0 : rows;
      const top = Math.max(0, Math.floor(first / step) - 1 - reach);
      const bottom = Math.min(rows - 1, Math.ceil(end / step) + reach);
      if (!this.addSeeds(seeds, from, top, bottom, step, 2, strictness)) return undefined;
      this.workspace.kernels.addRowPairs(from, rowBytes, rows >> 1, sums.byteOffset);
      from = sums.byteOffset;
    }
    return seeds
      .filter((seed) => seed.first < end && seed.end > first)
      .sort((a, b) => Math.abs(b.snr) - Math.abs(a.snr));
  }

  /** Of boxes that are `span` rows of `step` long, and begin in the rows from `top` up to `bottom`. */
  private addSeeds(
    seeds: Seed[],
    from: number,
    top: number,
    bottom: number,
    step: number,
    span: number,
    strictness: number,
  ): boolean {
    const { widths, found, rowBytes } = this;
    const { groups } = this.geometry;
    const length = span * step;
    for (let at = 0, width = 1; at < widths.length; at += 3, width *= 2) {
      widths[at] = Math.sqrt(length * Math.min(width, groups));
      widths[at + 1] =
        widths[at] * strictness * Math.max(NARROW_SNR, OVERLAP * this.thresholdFor(length, width));
      widths[at + 2] = 0;
    }
    const count = this.workspace.kernels.findBoxes(
      from + top * rowBytes,
      rowBytes,
      bottom - top,
      span === 2,
      widths.byteOffset,
      this.oneRow.byteOffset,
      found.byteOffset,
      MOST_SEEDS,
    );
    if (seeds.length + count > MOST_SEEDS) return false;
    for (let at = 0; at < 4 * count; at += 4) {
      const [first, low, width] = [(top + found[at]) * step, found[at + 1], found[at + 2]];
      const table = 3 * Math.log2(width);
      const boxes = (bottom - top) * Math.ceil(groups / Math.ceil(width / 2));
      const noise = Math.max(1, widths[table + 2] / boxes / widths[table] / MEAN_SIZE_OF_GAUSSIAN);
      if (Math.abs(found[at + 3]) < noise * widths[table + 1]) continue;
      const high = Math.min(groups, low + width);
      seeds.push({
        first,
        end: first + length,
        low,
        high,
        snr: found[at + 3] / Math.sqrt(length * (high - low)),
        noise,
        least: (noise * widths[table + 1]) / widths[table],
      });
    }
    return true;
  }

  private addressOf(row: number, group: number): number {
    return this.cells.byteOffset + row * this.rowBytes + 4 * group;
  }
}

/**
 * From the prefix sums of some values, the stretch with the highest sum over the root of its length that can be reached
 * by moving one end at a time. It keeps the values from `keptFirst` up to `keptEnd`, or if that is empty any one.
 */
export function bestStretch(
  prefix: Float64Array,
  count: number,
  first: number,
  end: number,
  keptFirst = count,
  keptEnd = 0,
): [first: number, end: number, snr: number] {
  let best = signedSquare(prefix, first, end);
  for (let before = -Infinity; best > before; ) {
    before = best;
    for (let at = Math.max(first + 1, keptEnd); at <= count; at++) {
      const value = signedSquare(prefix, first, at);
      if (value > best) [best, end] = [value, at];
    }
    for (let at = Math.min(end - 1, keptFirst); at >= 0; at--) {
      const value = signedSquare(prefix, at, end);
      if (value > best) [best, first] = [value, at];
    }
  }
  return [first, end, Math.sign(best) * Math.sqrt(Math.abs(best))];
}

function signedSquare(prefix: Float64Array, first: number, end: number): number {
  const sum = prefix[end] - prefix[first];
  return (sum * Math.abs(sum)) / (end - first);
}
