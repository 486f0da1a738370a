// A block's baselines, gains and masked channels, from the moments of the blocks around it.

import { finiteMedian } from '../../numbers.js';
import { SAMPLE_BITS } from '../../spectra.js';
import { channelRuns, type FlagRectangle } from '../flags.js';
import { type Geometry, segmentStart } from './geometry.js';
import type { LevelStep, StepFinder } from './level-steps.js';
import { CONSTANT, ORDINARY, OUTLYING, sampleOf } from './moments.js';
import type { BlockStore, BlockTables, InputBlock } from './store.js';

/** A pulse touches two blocks at most, so it moves a median of five little, and what lasts for three is no pulse. */
export const WINDOW_BLOCKS = 5;
const RUN_BLOCKS = 3;
export const BLOCKS_AHEAD = 2;
/** The first block waits for the second one's window in any case. */
const FIRST_WINDOW_BLOCKS = 4;
/** Quieter integers are mostly rounding, and their rare steps must not be blown up into spikes. */
const LEAST_INTEGER_SIGMA = 0.4;
/** In standard errors of a block's mean: a baseline wanders if it moves by this, and this many times as much as most do. */
const WANDER_ERRORS = 4;
const WANDER_RATIO = 6;

const LASTING_RFI = 1;
const LOST = 2;

type Moments = Pick<BlockTables, 'means' | 'variances' | 'states'>;

export interface Levelling {
  /** Those within the block. */
  readonly steps: LevelStep[];
  /** Channels that are masked for the whole block. */
  readonly masked: FlagRectangle[];
  /** How far the baselines move through the block on average, in standard deviations. */
  readonly bandMove: number;
}

/** How many blocks must be measured before this one can be levelled, unless the data end. */
export function blocksNeededFor(index: number): number {
  return Math.max(FIRST_WINDOW_BLOCKS, index + BLOCKS_AHEAD + 1);
}

/** Fills the block's `levels`. Baselines run straight from the median of the last block's window to that of its own. */
export function levelBlock(
  block: InputBlock,
  measuredBlocks: number,
  store: BlockStore,
  geometry: Geometry,
  stepFinder: StepFinder,
): Levelling {
  const { input, paddedChannels: width, blockSpectra } = geometry;
  const { levels, states } = store.tables(block.index);
  const earlier = windowOf(block.index - 1, measuredBlocks);
  const later = windowOf(block.index, measuredBlocks);
  const tables = Array.from({ length: later.end - earlier.first }, (_, at) =>
    store.tables(earlier.first + at),
  );
  const start = (block.index - earlier.first) * blockSpectra;
  const steps = stepsIn(tables, stepFinder, input.channels);
  const moments = steps.length > 0 ? withoutSteps(tables, steps, start, geometry) : tables;
  const [before, window] = [earlier, later].map(({ first, end }) => ({
    blocks: moments.slice(first - earlier.first, end - earlier.first),
  }));
  const own = block.index - later.first;
  const [starts, ends] = [before, window].map(({ blocks }) => usualValues(blocks, 'means', input.channels));
  const variances = usualValues(window.blocks, 'variances', input.channels);
  const wanders = wanderingChannels(window.blocks, ends, variances, blockSpectra);
  const reasons = new Uint8Array(input.channels);
  for (
    let first = Math.max(0, own - RUN_BLOCKS + 1);
    first <= Math.min(own, window.blocks.length - RUN_BLOCKS);
    first++
  )
    followRun(window.blocks.slice(first), variances, reasons);
  const isInteger = SAMPLE_BITS[input.sampleType] < 32 && block.scalings.length === 0;
  const largestMove = WANDER_ERRORS / Math.sqrt(blockSpectra);
  let moves = 0;
  let live = 0;
  for (let channel = 0; channel < width; channel++) levels[channel] = Number.NaN;
  for (let channel = 0; channel < input.channels; channel++) {
    const variance = variances[channel];
    if (wanders[channel]) reasons[channel] = LASTING_RFI;
    if (states[channel] === CONSTANT || !(variance > 0)) reasons[channel] = LOST;
    if (reasons[channel]) continue;
    const gain = 1 / Math.max(Math.sqrt(variance), isInteger ? LEAST_INTEGER_SIGMA : 0);
    const start = Number.isNaN(starts[channel]) ? ends[channel] : starts[channel];
    levels[channel] = gain;
    levels[width + channel] = start;
    levels[2 * width + channel] = (ends[channel] - start) / blockSpectra;
    moves += Math.max(-largestMove, Math.min(largestMove, (ends[channel] - start) * gain));
    live++;
  }
  for (const channel of geometry.ignoredChannels) reasons[channel] = 0;
  return {
    steps: steps
      .map((step) => ({ ...step, first: step.first - start, end: step.end - start }))
      .filter(({ first }) => first >= 0 && first < blockSpectra),
    masked: [
      ...channelRuns(block, reasons, 'channel', LASTING_RFI),
      ...channelRuns(block, reasons, 'lost', LOST),
    ],
    bandMove: moves / Math.max(1, live),
  };
}

/** Raises the variances to what lasts through three blocks, so that noise is weighted down at once, and marks lasting outliers. */
function followRun([a, b, c]: readonly Moments[], variances: Float64Array, reasons: Uint8Array): void {
  for (let channel = 0; channel < reasons.length; channel++) {
    const lowest = Math.min(a.variances[channel], b.variances[channel], c.variances[channel]);
    if (lowest > variances[channel]) variances[channel] = lowest;
    if (a.states[channel] === OUTLYING && b.states[channel] === OUTLYING && c.states[channel] === OUTLYING)
      reasons[channel] = LASTING_RFI;
  }
}

function windowOf(index: number, measuredBlocks: number): { first: number; end: number } {
  const end = Math.min(measuredBlocks, blocksNeededFor(index));
  return { first: Math.max(0, end - WINDOW_BLOCKS), end };
}

/** A step makes one block outlying. A channel with more holds lasting RFI, and is left to be masked. */
function stepsIn(blocks: readonly BlockTables[], stepFinder: StepFinder, channels: number): LevelStep[] {
  const window = blocks.slice(-WINDOW_BLOCKS);
  const sigmas = usualValues(window, 'variances', channels).map(Math.sqrt);
  for (let channel = 0; channel < channels; channel++) {
    let outlying = 0;
    for (const { states } of window) if (states[channel] === OUTLYING) outlying++;
    if (outlying >= RUN_BLOCKS) sigmas[channel] = Number.NaN;
  }
  return stepFinder.find(blocks, usualValues(window, 'means', channels), sigmas);
}

/** The blocks' moments if every channel had kept the level that it has at spectrum `start` of them. */
function withoutSteps(
  blocks: readonly BlockTables[],
  steps: readonly LevelStep[],
  start: number,
  geometry: Geometry,
): Moments[] {
  const { blockSpectra, blockSegments, paddedChannels } = geometry;
  return blocks.map(({ variances, segmentMeans, ...tables }, index) => {
    const [means, states] = [tables.means.slice(), tables.states.slice()];
    const first = index * blockSpectra;
    const own = steps.filter((step) => step.first >= first && step.first < first + blockSpectra);
    // Sigma clipping may have kept one side of an edge or both, so such a block is averaged anew.
    for (const { firstChannel, rises } of own) {
      for (let channel = firstChannel; channel < firstChannel + rises.length; channel++) {
        let [sum, count] = [0, 0];
        for (let segment = 0; segment < blockSegments; segment++) {
          const time = first + segmentStart(geometry, segment);
          let mean = segmentMeans[segment * paddedChannels + channel];
          for (const step of own) {
            const rise = step.rises[channel - step.firstChannel] ?? 0;
            if (rise && time >= step.first) mean -= time === step.first ? Number.NaN : rise;
          }
          if (Number.isNaN(mean)) continue;
          sum += mean;
          count++;
        }
        if (count === 0 || rises[channel - firstChannel] === 0 || states[channel] > OUTLYING) continue;
        means[channel] = sum / count;
        states[channel] = ORDINARY;
      }
    }
    for (const { firstChannel, rises, end } of steps) {
      const sign = Number(end <= first) - Number(end <= start);
      for (let at = 0; at < rises.length; at++) means[firstChannel + at] -= sign * rises[at];
    }
    return { means, variances, states };
  });
}

const sorted = new Float64Array(WINDOW_BLOCKS);

function insert(count: number, value: number): number {
  let at = count;
  for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
  sorted[at] = value;
  return count + 1;
}

/** [channel] the median over the blocks in which it is ordinary, or else outlying; NaN if there are none. */
function usualValues(
  blocks: readonly Moments[],
  name: 'means' | 'variances',
  channels: number,
): Float64Array {
  const rows = Array.from(blocks, (block) => block[name]);
  const states = Array.from(blocks, (block) => block.states);
  const usual = new Float64Array(channels);
  for (let channel = 0; channel < channels; channel++) {
    let count = 0;
    for (let state = ORDINARY; count === 0 && state <= OUTLYING; state++) {
      for (let at = 0; at < rows.length; at++)
        if (states[at][channel] === state) count = insert(count, rows[at][channel]);
    }
    usual[channel] = count === 0 ? Number.NaN : (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2;
  }
  return usual;
}

/** [channel] 1 where its mean is, in three blocks or more, far from its baseline and unlike the other channels'. */
function wanderingChannels(
  blocks: readonly Moments[],
  baselines: Float64Array,
  variances: Float64Array,
  blockSpectra: number,
): Uint8Array {
  const channels = baselines.length;
  const errors = Array.from(blocks, ({ means }) => {
    const row = new Float64Array(channels);
    for (let channel = 0; channel < channels; channel++)
      row[channel] = (means[channel] - baselines[channel]) * Math.sqrt(blockSpectra / variances[channel]);
    return row;
  });
  const shared = Float64Array.from(errors, (row) => finiteMedian(sampleOf(row)));
  const wanders = new Float64Array(channels);
  for (let channel = 0; channel < channels; channel++) {
    let count = 0;
    for (let at = 0; at < errors.length; at++) {
      const error = Math.abs(errors[at][channel] - shared[at]);
      if (error < Infinity) count = insert(count, error);
    }
    wanders[channel] = count < WINDOW_BLOCKS ? Number.NaN : sorted[count - RUN_BLOCKS];
  }
  const limit = Math.max(WANDER_ERRORS, WANDER_RATIO * finiteMedian(sampleOf(wanders)));
  const isWandering = new Uint8Array(channels);
  for (let channel = 0; channel < channels; channel++) if (wanders[channel] > limit) isWandering[channel] = 1;
  return isWandering;
}
