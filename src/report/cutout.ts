import { mean } from '../algorithms/bands.js';
import type { Observation } from '../input/observation.js';
import { largest, smallest } from '../numbers.js';
import { DispersionLaw } from '../plan/dispersion.js';
import type { Candidate } from '../search/candidate.js';
import type { BinReader } from './bin-reader.js';
import type { Range } from './page/data.js';

/** Columns shown. Twice as many are read, for the other DMs and the noise. */
const MOST_COLUMNS = 128;
const FEWEST_COLUMNS = 48;
/** Above these a cut-out has fewer columns: input samples, and bins of all channels. */
const SAMPLES_PER_CUTOUT = 2 ** 25;
const BINS_PER_CUTOUT = 2 ** 20;
const DM_ROWS_EACH_SIDE = 32;
/** The sweep that is left over at the outermost DM, as a share of the columns. */
const RESIDUAL_SWEEP = 0.6;
const WIDEST_DM_SPAN = 1000;
/** At the outermost DM each is smeared by about one column. */
const DM_TIME_SUBBANDS = 64;
const MOST_WATERFALL_ROWS = 128;

/** The data around a candidate, in standard deviations of the noise. */
export interface Cutout {
  /** The edges of the columns, from the candidate's time. */
  readonly offsetsSeconds: Range;
  /** One row: all channels, dedispersed. */
  readonly profile: Plane;
  /** Sub-bands, dedispersed, from the lowest frequency up. */
  readonly waterfall: Plane;
  readonly edgesMhz: Range;
  /** S/N at the candidate's width, from the lowest DM up. Time is the mean arrival over the band. */
  readonly dmTime: Plane;
  readonly edgesDm: Range;
  readonly spectraRead: number;
}

export interface CutoutSource {
  readonly observation: Observation;
  readonly reader: BinReader;
  readonly dmConstant: number;
  /** Those that are not masked. */
  readonly channels: readonly number[];
}

/** The most that one cut-out holds at a time. */
export function cutoutBytes(channels: number): number {
  return 8 * Math.max(BINS_PER_CUTOUT, 2 * FEWEST_COLUMNS * channels);
}

export async function cutOut(source: CutoutSource, candidate: Candidate): Promise<Cutout> {
  const { observation, dmConstant, channels } = source;
  const { frequenciesMhz, tsampSeconds, channelWidthMhz } = observation;
  const binSpectra = Math.max(1, Math.floor(candidate.widthSamples / 2));
  const widthBins = Math.max(1, Math.round(candidate.widthSamples / binSpectra));
  const affordable = Math.min(SAMPLES_PER_CUTOUT / binSpectra, BINS_PER_CUTOUT) / frequenciesMhz.length / 2;
  const columns = 2 * Math.floor(Math.min(MOST_COLUMNS, Math.max(FEWEST_COLUMNS, affordable)) / 2);
  const law = new DispersionLaw(frequenciesMhz, binSpectra * tsampSeconds, dmConstant);

  // Bins are laid so that the pulse starts on the edge of one, in the middle of those that are read.
  const pulseSpectrum = Math.round(candidate.timeSeconds / tsampSeconds - (candidate.widthSamples - 1) / 2);
  const pulseBin = columns - Math.floor(widthBins / 2);
  const firstSpectrum = pulseSpectrum - pulseBin * binSpectra;
  const delays = Array.from(frequenciesMhz, (_, channel) => law.wholeDelay(candidate.dm, channel));
  const { plane, spectraRead } = await readSweep(source, firstSpectrum, binSpectra, 2 * columns, delays);
  standardise(plane, [pulseBin - 2 * widthBins, pulseBin + 3 * widthBins]);

  const lowestMhz = smallest(frequenciesMhz) - channelWidthMhz / 2;
  const edgesMhz: Range = [lowestMhz, largest(frequenciesMhz) + channelWidthMhz / 2];
  const subbands = (most: number) => groupChannels(source, edgesMhz, Math.min(most, frequenciesMhz.length));
  const sum = (groups: readonly (readonly number[])[], firstColumn: number, count: number) =>
    combine(
      plane,
      groups.map((group) => group.map((row) => ({ row, firstColumn }))),
      count,
    );
  const fine = subbands(DM_TIME_SUBBANDS).filter((group) => group.length > 0);
  const binsPerDm = fine.map((group) => mean(group.map((channel) => law.delay(1, channel))));
  const startSeconds =
    (firstSpectrum - 0.5 + (columns / 2) * binSpectra) * tsampSeconds - candidate.timeSeconds;
  return {
    offsetsSeconds: [startSeconds, startSeconds + columns * binSpectra * tsampSeconds],
    profile: sum([channels], columns / 2, columns),
    waterfall: sum(subbands(waterfallRows(candidate.snr)), columns / 2, columns),
    edgesMhz,
    ...dmTimePlane(sum(fine, 0, 2 * columns), binsPerDm, candidate.dm, widthBins),
    spectraRead,
  };
}

/** `firstSpectrum` counts from the start of the first file, and may lie before what was searched. */
async function readSweep(
  { observation, reader }: CutoutSource,
  firstSpectrum: number,
  binSpectra: number,
  bins: number,
  delays: readonly number[],
): Promise<{ plane: Plane; spectraRead: number }> {
  const start = firstSpectrum - observation.skippedSpectra;
  const firstBin = Math.max(0, Math.ceil(-start / binSpectra));
  const longestDelay = largest(delays);
  const endBin = Math.min(longestDelay + bins, Math.floor(((observation.spectra ?? 0) - start) / binSpectra));
  const range = { first: start + firstBin * binSpectra, end: start + endBin * binSpectra };
  const source = await observation.open(range);
  const firstBins = delays.map((delay) => delay - firstBin);
  const values = await reader.read(source, { binSpectra, bins, firstBins }).finally(() => source.close());
  return { plane: { rows: delays.length, columns: bins, values }, spectraRead: range.end - range.first };
}

/** Few enough that the pulse stands about two standard deviations out of the noise in each pixel. */
function waterfallRows(snr: number): number {
  return Math.min(MOST_WATERFALL_ROWS, Math.max(16, 2 ** Math.round(Math.log2((snr * snr) / 8))));
}

/** [sub-band][member] */
function groupChannels(
  { observation, channels }: CutoutSource,
  [lowMhz, highMhz]: Range,
  count: number,
): number[][] {
  const groups = Array.from({ length: count }, (): number[] => []);
  for (const channel of channels) {
    const share = (observation.frequenciesMhz[channel] - lowMhz) / (highMhz - lowMhz);
    groups[Math.min(count - 1, Math.floor(share * count))].push(channel);
  }
  return groups;
}

/** `subbands` are dedispersed at `dm` already, so each only moves by its share of the difference. */
function dmTimePlane(
  subbands: Plane,
  binsPerDm: readonly number[],
  dm: number,
  widthBins: number,
): Pick<Cutout, 'dmTime' | 'edgesDm'> {
  const columns = subbands.columns / 2;
  const pivot = mean(binsPerDm);
  const sweepPerDm = Math.abs(Math.max(...binsPerDm) - Math.min(...binsPerDm));
  const dmStep =
    Math.min((RESIDUAL_SWEEP * columns) / sweepPerDm, Math.max(dm, WIDEST_DM_SPAN)) / DM_ROWS_EACH_SIDE;
  const below = Math.min(DM_ROWS_EACH_SIDE, Math.floor(dm / dmStep));
  const termsOfRows = Array.from({ length: below + 1 + DM_ROWS_EACH_SIDE }, (_, index) =>
    binsPerDm.map((bins, row) => ({
      row,
      firstColumn: Math.round((index - below) * dmStep * (bins - pivot)),
    })),
  );
  return {
    dmTime: boxcar(combine(subbands, termsOfRows, subbands.columns), widthBins, columns / 2, columns),
    edgesDm: [dm - (below + 0.5) * dmStep, dm + (DM_ROWS_EACH_SIDE + 0.5) * dmStep],
  };
}

/** Rows of equal length, in which NaN stands for no data. */
export interface Plane {
  readonly rows: number;
  readonly columns: number;
  /** [row][column] */
  readonly values: Float64Array;
}

/** Off-pulse samples that a row needs for an estimate of its noise. */
const FEWEST_NOISE_SAMPLES = 4;

/**
 * Gives each row zero mean and unit variance outside the columns `pulse`, in place. That takes out the bandpass,
 * and a bright pulse does not scale itself down. A constant row becomes NaN.
 */
function standardise({ rows, columns, values }: Plane, [pulseFirst, pulseEnd]: Range): void {
  for (let first = 0; first < rows * columns; first += columns) {
    const row = values.subarray(first, first + columns);
    // Sums about a sample of the row keep their digits under a huge offset.
    const origin = row.find(Number.isFinite) ?? 0;
    let [count, sum, squares] = [0, 0, 0];
    for (let column = 0; column < columns; column++) {
      const value = row[column] - origin;
      if (!Number.isFinite(value) || (column >= pulseFirst && column < pulseEnd)) continue;
      count++;
      sum += value;
      squares += value * value;
    }
    const mean = origin + sum / count;
    const deviation = Math.sqrt((squares - (sum * sum) / count) / (count - 1));
    const scale = count >= FEWEST_NOISE_SAMPLES && deviation > 0 ? 1 / deviation : Number.NaN;
    for (let column = 0; column < columns; column++) row[column] = (row[column] - mean) * scale;
  }
}

/** One input row's part in a sum: its column `firstColumn` goes into the output's first. */
interface Term {
  readonly row: number;
  readonly firstColumn: number;
}

/** Each output row is the sum of its terms over the root of their number, so unit variance stays unit variance. */
function combine(plane: Plane, termsOfRows: readonly (readonly Term[])[], columns: number): Plane {
  const values = new Float64Array(termsOfRows.length * columns);
  const counts = new Int32Array(columns);
  for (const [index, terms] of termsOfRows.entries()) {
    const sums = values.subarray(index * columns, (index + 1) * columns);
    counts.fill(0);
    for (const term of terms) addTerm(plane, term, sums, counts);
    for (let column = 0; column < columns; column++) sums[column] /= Math.sqrt(counts[column]);
  }
  return { rows: termsOfRows.length, columns, values };
}

/** `| 0` keeps the indices integers, where a rounded −0 would slow the loop down several times. */
function addTerm(
  { columns, values }: Plane,
  { row, firstColumn }: Term,
  sums: Float64Array,
  counts: Int32Array,
): void {
  const from = (row * columns + firstColumn) | 0;
  const end = Math.min(sums.length, columns - firstColumn) | 0;
  for (let column = Math.max(0, -firstColumn) | 0; column < end; column++) {
    const value = values[from + column];
    if (!Number.isFinite(value)) continue;
    sums[column] += value;
    counts[column]++;
  }
}

/** The S/N of a boxcar `width` columns wide, centred on each of `columns` columns from `firstColumn` on. */
function boxcar(plane: Plane, width: number, firstColumn: number, columns: number): Plane {
  const start = firstColumn - Math.floor(width / 2);
  const termsOfRows = Array.from({ length: plane.rows }, (_, row) =>
    Array.from({ length: width }, (_, offset) => ({ row, firstColumn: start + offset })),
  );
  return combine(plane, termsOfRows, columns);
}
