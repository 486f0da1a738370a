import type { ChannelRange } from '../algorithms/partial-sums.js';
import { largest, smallest } from '../numbers.js';
import type { ScheduledPass } from './schedules.js';

/**
 * The whole band, or a part of it that is searched on its own. Its range counts unmasked channels. A place is a share
 * of the whole sweep: 0 at the file's highest channel and 1 at its lowest.
 */
export interface Band extends ChannelRange {
  /** The centres of its outermost channels. */
  readonly lowMhz: number;
  readonly highMhz: number;
  /** The places of those channels. */
  readonly top: number;
  readonly bottom: number;
  /** The share of its channels per unit of place, where they lie closest. */
  readonly density: number;
  /** The trials of the whole plan at which it is searched, ascending. */
  readonly trials: readonly number[];
}

/** The sum of fewer has too little sweep to tell a burst from RFI, and noise that is far from Gaussian. */
const FEWEST_CHANNELS = 8;

/** The whole band first, and then ever narrower parts, down to the share `minBand` of the channels. */
export function bandsOf(
  frequenciesMhz: Float64Array,
  passes: readonly ScheduledPass[],
  minBand: number,
): Band[] {
  const { channels } = passes[0];
  const [highestMhz, lowestMhz] = [largest(frequenciesMhz), smallest(frequenciesMhz)];
  const places = Float64Array.from(
    channels,
    (channel) =>
      (frequenciesMhz[channel] ** -2 - highestMhz ** -2) / (lowestMhz ** -2 - highestMhz ** -2) || 0,
  );
  return channelRanges(channels.length, minBand).map(({ first, end }, band) => {
    const [top, bottom] = [places[first], places[end - 1]];
    const spacings = places.subarray(first + 1, end).map((place, at) => place - places[first + at]);
    return {
      first,
      end,
      lowMhz: frequenciesMhz[channels[end - 1]],
      highMhz: frequenciesMhz[channels[first]],
      top,
      bottom,
      density: 1 / ((end - first) * Math.min(1, smallest(spacings.filter((spacing) => spacing > 0)))),
      trials: passes.flatMap(({ pass, firstTrial, sweeps, sweepPerDm }) => {
        const whole = pass.dms.slice(0, sweeps.length).map((dm) => dm * sweepPerDm);
        const rows = band === 0 ? [...whole.keys()] : rowsNeeded(whole, bottom - top);
        return rows.map((row) => firstTrial + row);
      }),
    };
  });
}

/** The centres of the file's outermost channels, masked or not. */
export function outerEdgesOf(
  band: Pick<Band, 'lowMhz' | 'highMhz' | 'top' | 'bottom'>,
): Pick<Band, 'lowMhz' | 'highMhz'> {
  const { lowMhz, highMhz, top, bottom } = band;
  if (!(bottom > top) || (top === 0 && bottom === 1)) return { lowMhz, highMhz };
  const mhzAt = (place: number): number =>
    (highMhz ** -2 + ((lowMhz ** -2 - highMhz ** -2) * (place - top)) / (bottom - top)) ** -0.5;
  return { lowMhz: mhzAt(1), highMhz: mhzAt(0) };
}

/** A flat spectrum halfway between two sizes keeps 80 % of its S/N. */
const LARGEST_SIZE_RATIO = 2.5;
/** Edges move by up to half this share of the narrowest part, to where the sums of a tree end. */
const EDGE_STEP_SHARE = 1 / 8;

/** The sizes fall in equal ratios, and neighbours of one size overlap by half or a little more. */
export function channelRanges(channels: number, minBand: number): ChannelRange[] {
  const narrowest = Math.min(1, Math.max(minBand, FEWEST_CHANNELS / channels));
  const sizes = Math.ceil(-Math.log(narrowest) / Math.log(LARGEST_SIZE_RATIO) - 1e-9);
  const edgeStep = 2 ** Math.max(0, Math.floor(Math.log2(EDGE_STEP_SHARE * narrowest * channels)));
  const edgeAt = (share: number): number =>
    share > 1 - 1e-9
      ? channels
      : Math.min(channels, edgeStep * Math.round((share * channels) / edgeStep + 1e-9));
  const ranges = [{ first: 0, end: channels }];
  for (let size = 1; size <= sizes; size++) {
    const share = narrowest ** (size / sizes);
    const steps = Math.ceil(2 / share - 2 - 1e-9);
    for (let step = 0; step <= steps; step++) {
      const from = ((1 - share) * step) / steps;
      const [first, end] = [from, from + share].map(edgeAt);
      if (!ranges.some((range) => range.first === first && range.end === end)) ranges.push({ first, end });
    }
  }
  return ranges;
}

/** A step that is finer than the first buys nothing. One that is coarser than the second is of a list of chosen DMs. */
const FINEST_STEP_SAMPLES = 1;
const COARSEST_STEP_SAMPLES = 4;
/** Whole numbers of trials seldom make just the wanted step. */
const STEP_TOLERANCE = 1.25;

/**
 * The rows of a pass that give a part with the share `share` of the sweep the same steps, in samples of its own sweep,
 * as the whole band has. `sweeps` is [row] the whole band's.
 */
function rowsNeeded(sweeps: readonly number[], share: number): number[] {
  const wholeStep = (row: number): number =>
    Math.min(Math.max(sweeps[row] - sweeps[row - 1], FINEST_STEP_SAMPLES), COARSEST_STEP_SAMPLES);
  return thinnedRows(
    sweeps.map((sweep) => share * sweep),
    (row) => STEP_TOLERANCE * wholeStep(row),
  );
}

/** As few of the ascending `sweeps` as leave no step above `mostStep`, and none of them half of that past the last. */
export function thinnedRows(sweeps: readonly number[], mostStep: (row: number) => number): number[] {
  const rows = [0];
  for (let row = 1; row < sweeps.length; row++) {
    const kept = sweeps[rows[rows.length - 1]];
    const step = row + 1 < sweeps.length ? sweeps[row + 1] - kept : 2 * (sweeps[row] - kept);
    if (step > mostStep(row)) rows.push(row);
  }
  return rows;
}
