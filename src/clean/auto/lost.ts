// Finds lost data: rectangles of zeros or constants that noise could not have made. It works on the packed samples, in
// elements: samples of 8 bits or more, or bytes of narrower ones.
import { bytesPerSpectrum, SAMPLE_BITS } from '../../spectra.js';
import type { FlagRectangle } from '../flags.js';
import type { Workspace } from '../workspace.js';
import type { Geometry } from './geometry.js';
import type { InputBlock } from './store.js';

/** The kernel's patches. */
const PATCH_SPECTRA = 8;
const PATCH_BYTES = 16;
/** Noise gives a rectangle this improbable about once in 10¹³ samples. */
const LEAST_BITS = 44;
/** A column whose repeats are less of a surprise than this cannot begin a rectangle. */
const LEAST_COLUMN_BITS = 0.7;
const PROBES = 128;
const ELEMENT_ARRAYS = { 1: Uint8Array, 2: Uint16Array, 4: Uint32Array } as const;

/** Spectra of the block, and columns of elements. */
interface Region {
  first: number;
  end: number;
  left: number;
  right: number;
}

export class LostFinder {
  private readonly elementBytes: 1 | 2 | 4;
  private readonly columns: number;
  private readonly patches: Uint32Array;
  /** [column] */
  private readonly coveredUpTo: Int32Array;
  private readonly repeatBits: Float64Array;
  /** [spectrum][column] */
  private elements: Uint8Array | Uint16Array | Uint32Array = new Uint8Array(0);
  private spectra = 0;

  static bytesFor({ input, blockSpectra }: Geometry): number {
    return 8 * (blockSpectra / PATCH_SPECTRA) * Math.ceil(bytesPerSpectrum(input) / PATCH_BYTES) + 1024;
  }

  constructor(
    private readonly workspace: Workspace,
    private readonly geometry: Geometry,
  ) {
    const { input } = geometry;
    this.elementBytes = Math.ceil(SAMPLE_BITS[input.sampleType] / 8) as 1 | 2 | 4;
    this.columns = bytesPerSpectrum(input) / this.elementBytes;
    this.patches = workspace.allocate(Uint32Array, (LostFinder.bytesFor(geometry) - 1024) / 4);
    this.coveredUpTo = new Int32Array(this.columns);
    this.repeatBits = new Float64Array(this.columns);
  }

  find(block: InputBlock, address: number): FlagRectangle[] {
    const { elementBytes, columns, patches, coveredUpTo } = this;
    const spectra = block.end - block.first;
    this.spectra = spectra;
    this.elements = this.workspace.view<typeof this.elements>(
      ELEMENT_ARRAYS[elementBytes],
      address,
      spectra * columns,
    );
    coveredUpTo.fill(0);
    this.repeatBits.fill(Number.NaN);
    const { markConstant } = this.workspace.kernels;
    const count = markConstant(elementBytes, address, columns * elementBytes, spectra, patches.byteOffset);
    const found: FlagRectangle[] = [];
    for (let patch = 0; patch < count; patch++) {
      const first = patches[2 * patch];
      const left = patches[2 * patch + 1] / elementBytes;
      const end = Math.min(spectra, first + PATCH_SPECTRA);
      for (let column = left; column < Math.min(columns, left + PATCH_BYTES / elementBytes); column++) {
        if (coveredUpTo[column] >= end || this.bitsOf(column) < LEAST_COLUMN_BITS) continue;
        for (
          let row = Math.max(first, coveredUpTo[column]);
          row < end;
          row = Math.max(row + 1, coveredUpTo[column])
        ) {
          const region = this.regionAt(row, column);
          if (!region || this.surpriseBits(region) < LEAST_BITS) continue;
          for (let at = region.left; at < region.right; at++)
            coveredUpTo[at] = Math.max(coveredUpTo[at], region.end);
          if (!this.maySaturate(region)) found.push(...this.rectanglesOf(region, block));
        }
      }
    }
    return found;
  }

  /** The largest region about an element in which each column is constant, or else in which all elements are equal. */
  private regionAt(row: number, column: number): Region | undefined {
    const { elements, columns, spectra } = this;
    const top = Math.min(row, spectra - 3) * columns;
    const value = elements[row * columns + column];
    const holds = (at: number): boolean =>
      elements[top + at] === elements[top + columns + at] &&
      elements[top + at] === elements[top + 2 * columns + at];
    const isColumnwise = spectra >= 3 && holds(column);
    const belongs = isColumnwise ? holds : (at: number): boolean => elements[row * columns + at] === value;
    const region = { first: row, end: row + 1, left: column, right: column + 1 };
    while (region.left > 0 && belongs(region.left - 1)) region.left--;
    while (region.right < columns && belongs(region.right)) region.right++;
    if (!isColumnwise && region.right - region.left < 4) return undefined;
    const isAlike = (other: number): boolean => {
      for (let at = region.left; at < region.right; at++)
        if (elements[other * columns + at] !== elements[row * columns + at]) return false;
      return true;
    };
    while (region.first > 0 && isAlike(region.first - 1)) region.first--;
    while (region.end < spectra && isAlike(region.end)) region.end++;
    return region;
  }

  /** −log₂ of the chance that noise repeats itself so. A neighbour is taken to be no likelier to match than the sample before. */
  private surpriseBits({ first, end, left, right }: Region): number {
    const row = first * this.columns;
    let bits = 0;
    for (let column = left; column < right && bits < LEAST_BITS; column++) {
      const matchesLeft = column > left && this.elements[row + column] === this.elements[row + column - 1];
      bits += this.bitsOf(column) * (end - first - (matchesLeft ? 0 : 1));
    }
    return bits;
  }

  /** The surprise of one repeat, from how often the column repeats just after a change, which long losses do not sway. */
  private bitsOf(column: number): number {
    const { elements, columns, spectra, repeatBits } = this;
    if (!Number.isNaN(repeatBits[column])) return repeatBits[column];
    let [changes, once, twice] = [0, 0, 0];
    // Some spectra are enough, unless the column hardly changes.
    for (const step of [Math.ceil(spectra / PROBES), 1]) {
      [changes, once, twice] = [0, 0, 0];
      for (let at = column; at < (spectra - 3) * columns; at += step * columns) {
        const value = elements[at + columns];
        if (value === elements[at]) continue;
        changes++;
        if (value !== elements[at + 2 * columns]) continue;
        once++;
        if (value === elements[at + 3 * columns]) twice++;
      }
      if (changes >= PROBES / 2) break;
    }
    repeatBits[column] = -Math.log2(Math.max((once + 0.5) / (changes + 1), twice / (once + 4)));
    return repeatBits[column];
  }

  /** A bright pulse that saturates the digitiser is constant too. */
  private maySaturate({ first, end, left, right }: Region): boolean {
    const { sampleType } = this.geometry.input;
    if (sampleType === 'f32' || end - first > 2 * this.geometry.widestSpectra || end - first === this.spectra)
      return false;
    const largest = sampleType === 'i8' ? 127 : 256 ** this.elementBytes - 1;
    return this.elements
      .subarray(first * this.columns + left, first * this.columns + right)
      .includes(largest);
  }

  private rectanglesOf(region: Region, block: InputBlock): FlagRectangle[] {
    const { channels, summedIfs, sampleType } = this.geometry.input;
    const samples = (8 * this.elementBytes) / SAMPLE_BITS[sampleType];
    // One polarisation may be dead and the other sound. Their sum's variance tells.
    if (summedIfs.length > 1 && region.end - region.first === this.spectra) return [];
    return summedIfs
      .map((summedIf) => ({
        first: block.first + region.first,
        end: block.first + region.end,
        firstChannel: Math.max(0, region.left * samples - summedIf * channels),
        endChannel: Math.min(channels, region.right * samples - summedIf * channels),
        kind: 'lost' as const,
      }))
      .filter(({ firstChannel, endChannel }) => firstChannel < endChannel);
  }
}
