import { mean } from '../algorithms/bands.js';
import type { Observation } from '../input/observation.js';
import { largest, smallest } from '../numbers.js';
import { DispersionLaw } from '../plan/dispersion.js';
import type { Candidate } from '../search/candidate.js';
import type { SharedMemory } from '../workers/memory.js';
import { readBins } from './bin-reader.js';
import type { Range } from './page/data.js';
import { boxcar, combine, type Plane, standardise } from './planes.js';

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
const MOST_BINS = 1024;

/** The data around a candidate, in standard deviations of the noise. */
export interface Cutout {
  /** The edges of the columns, from the candidate's time. */
  readonly offsetsSeconds: Range;
  /** One row: the channels of its band, dedispersed. */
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
  readonly memory: SharedMemory;
  readonly dmConstant: number;
  /** Those that are not masked. */
  readonly channels: readonly number[];
}

/** Where a pulse is. Its profile and DM–time plane are of its own band. */
export interface PulseSite extends Pick<Candidate, 'dm' | 'timeSeconds' | 'lowMhz' | 'highMhz'> {
  readonly widthSamples?: number;
}

export function mostBins(channels: number): number {
  return Math.max(2 * FEWEST_COLUMNS, Math.min(MOST_BINS, Math.floor(BINS_PER_CUTOUT / channels)));
}

/** The most that one cut-out holds at a time. */
export function plotBytes(channels: number): number {
  return 16 * channels * Math.min(2 * MOST_COLUMNS, mostBins(channels));
}

export function channelsOf(
  { observation: { frequenciesMhz, channelWidthMhz }, channels }: CutoutSource,
  site: PulseSite,
): readonly number[] {
  const { lowMhz = 0, highMhz = Infinity } = site;
  const slack = channelWidthMhz / 2;
  const inBand = channels.filter(
    (channel) => frequenciesMhz[channel] > lowMhz - slack && frequenciesMhz[channel] < highMhz + slack,
  );
  return inBand.length > 0 ? inBand : channels;
}

export async function cutOut(
  source: CutoutSource,
  candidate: Required<Pick<Candidate, 'snr' | 'widthSamples'>> & PulseSite,
): Promise<Cutout> {
  const { observation, dmConstant } = source;
  const channels = channelsOf(source, candidate);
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
  const subbands = (most: number, members: readonly number[]) =>
    groupChannels(frequenciesMhz, members, edgesMhz, Math.min(most, frequenciesMhz.length));
  const sum = (groups: readonly (readonly number[])[], firstColumn: number, count: number) =>
    combine(
      plane,
      groups.map((group) => group.map((row) => ({ row, firstColumn }))),
      count,
    );
  const fine = subbands(
    Math.round((DM_TIME_SUBBANDS * source.channels.length) / channels.length),
    channels,
  ).filter((group) => group.length > 0);
  const binsPerDm = fine.map((group) => mean(group.map((channel) => law.delay(1, channel))));
  const startSeconds =
    (firstSpectrum - 0.5 + (columns / 2) * binSpectra) * tsampSeconds - candidate.timeSeconds;
  return {
    offsetsSeconds: [startSeconds, startSeconds + columns * binSpectra * tsampSeconds],
    profile: sum([channels], columns / 2, columns),
    waterfall: sum(
      subbands(
        waterfallRows(candidate.snr * Math.sqrt(source.channels.length / channels.length)),
        source.channels,
      ),
      columns / 2,
      columns,
    ),
    edgesMhz,
    ...dmTimePlane(sum(fine, 0, 2 * columns), binsPerDm, candidate.dm, widthBins),
    spectraRead,
  };
}

/** `firstSpectrum` counts from the start of the first file, and may lie before what was searched. */
export async function readSweep(
  { observation, memory }: CutoutSource,
  firstSpectrum: number,
  binSpectra: number,
  bins: number,
  delays: readonly number[],
): Promise<{ plane: Plane; spectraRead: number }> {
  const start = firstSpectrum - observation.skippedSpectra;
  const firstBin = Math.max(0, Math.ceil(-start / binSpectra));
  const longestDelay = largest(delays);
  const endBin = Math.min(longestDelay + bins, Math.floor(((observation.spectra ?? 0) - start) / binSpectra));
  const range = {
    first: start + firstBin * binSpectra,
    end: start + Math.max(firstBin, endBin) * binSpectra,
  };
  const source = await observation.open(range);
  const firstBins = delays.map((delay) => delay - firstBin);
  const values = await readBins(source, { binSpectra, bins, firstBins }, memory).finally(() =>
    source.close(),
  );
  return { plane: { rows: delays.length, columns: bins, values }, spectraRead: range.end - range.first };
}

/** Few enough that the pulse stands about two standard deviations out of the noise in each pixel. */
function waterfallRows(snr: number): number {
  return Math.min(MOST_WATERFALL_ROWS, Math.max(16, 2 ** Math.round(Math.log2((snr * snr) / 8))));
}

/** [sub-band][member] */
function groupChannels(
  frequenciesMhz: Float64Array,
  channels: readonly number[],
  [lowMhz, highMhz]: Range,
  count: number,
): number[][] {
  const groups = Array.from({ length: count }, (): number[] => []);
  for (const channel of channels) {
    const share = (frequenciesMhz[channel] - lowMhz) / (highMhz - lowMhz);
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
