import type { TaskRunner } from '../../workers/pool.js';
import type { Moments } from '../meter.js';
import { centreAndSigma, DEAD, ORDINARY } from './outliers.js';
import type { AutoResult, AutoTask } from './worker.js';

/** A window's blocks as the bits of a number: bit `b` stands for block `b`. */
export type BlockSet = number;

/** Sorts the values of `blocks` into the start of `sorted`, and returns their count. */
function sortBlocks(values: Float64Array, blocks: BlockSet, sorted: Float64Array): number {
  let count = 0;
  for (let block = 0; blocks >> block !== 0; block++) {
    if (((blocks >> block) & 1) === 0) continue;
    let at = count++;
    for (; at > 0 && sorted[at - 1] > values[block]; at--) sorted[at] = sorted[at - 1];
    sorted[at] = values[block];
  }
  return count;
}

/** The mean of the middle two if the count is even, so that a steady drift gives the value at the centre. */
function medianOfBlocks(values: Float64Array, blocks: BlockSet, scratch: Float64Array): number {
  const count = sortBlocks(values, blocks, scratch);
  return (scratch[(count - 1) >> 1] + scratch[count >> 1]) / 2;
}

/** How the whole band's level moves through a window, as seen in the channels that can be trusted in all `blocks`. */
class BandDrift {
  /** [block] in standard deviations, added over the channels. */
  private readonly totals: Float64Array;
  private readonly scratch: Float64Array;
  private channels = 0;

  constructor(
    readonly blocks: BlockSet,
    length: number,
  ) {
    this.totals = new Float64Array(length);
    this.scratch = new Float64Array(length);
  }

  add(means: Float64Array, usualMean: number, sigma: number): void {
    const weight = 1 / sigma;
    for (let block = 0; block < means.length; block++)
      this.totals[block] += (means[block] - usualMean) * weight;
    this.channels++;
  }

  /** What the median over only `some` blocks falls short by, in standard deviations. */
  shortfall(some: BlockSet): number {
    const { totals, blocks, scratch, channels } = this;
    if (channels === 0 || (some & blocks) === 0) return 0;
    return (
      (medianOfBlocks(totals, blocks, scratch) - medianOfBlocks(totals, some & blocks, scratch)) / channels
    );
  }
}

/** A pulse no longer than a block touches two at most, so what lasts for three is not a pulse. */
const RUN_BLOCKS = 3;
/** A median of six is moved little by those two. */
export const WINDOW_BLOCKS = 6;

export interface MeasuredBlock extends Moments {
  /** [channel] see `channelStates`. */
  readonly states: Uint8Array;
  /** Whether all its spectra are the same. */
  readonly isConstant: boolean;
}

/** One channel at a time through a window of blocks, of which `own` is being judged. */
class ChannelHistory {
  /** As `findUsual` left them: the blocks that can best be trusted, and two medians over those. */
  trusted: BlockSet = 0;
  usualMean = Number.NaN;
  usualVariance = Number.NaN;
  /** Of the channels that `findUsual` has seen. */
  readonly drift: BandDrift;
  private dead: BlockSet = 0;
  private unusual: BlockSet = 0;
  private readonly constant: BlockSet;
  /** [block] */
  private readonly means = new Float64Array(WINDOW_BLOCKS);
  private readonly variances = new Float64Array(WINDOW_BLOCKS);
  private readonly sorted = new Float64Array(WINDOW_BLOCKS);

  constructor(
    private readonly window: readonly MeasuredBlock[],
    private readonly own: number,
  ) {
    this.constant = window.reduce((bits, { isConstant }, block) => bits | (Number(isConstant) << block), 0);
    this.drift = new BandDrift(this.clearOf(this.constant), WINDOW_BLOCKS);
  }

  load(channel: number): void {
    const { window, means, variances } = this;
    let dead = 0;
    let unusual = 0;
    for (let block = 0; block < window.length; block++) {
      const state = window[block].states[channel];
      if (state !== ORDINARY) unusual |= 1 << block;
      if (state === DEAD) dead |= 1 << block;
      means[block] = window[block].means[channel];
      variances[block] = window[block].variances[channel];
    }
    this.dead = dead;
    this.unusual = unusual;
  }

  /** Dead, or one of a run of blocks that are dead or outlying. */
  isBad(): boolean {
    const { unusual } = this;
    const runStarts = unusual & (unusual >> 1) & (unusual >> 2);
    return (((this.dead | runStarts | (runStarts << 1) | (runStarts << 2)) >> this.own) & 1) === 1;
  }

  /** The block must not be dead. A block next to a dead one may be partly dead, and is trusted least. */
  findUsual(): void {
    const { means, sorted, drift } = this;
    const clearOfDead = this.clearOf(this.dead);
    this.trusted = clearOfDead & ~this.unusual || clearOfDead || this.clearOf(0) & ~this.dead;
    this.usualMean = medianOfBlocks(means, this.trusted, sorted);
    const count = sortBlocks(this.variances, this.trusted, sorted);
    this.usualVariance = sorted[(count - 1) >> 1];
    if (this.trusted === drift.blocks) drift.add(means, this.usualMean, Math.sqrt(this.usualVariance));
  }

  /** The highest variance that lasts through a run with this block in it. It follows noise, but not a pulse. */
  lastingVariance(): number {
    const { variances, own } = this;
    let highest = 0;
    const lastFirst = Math.min(own, this.window.length - RUN_BLOCKS);
    for (let first = Math.max(0, own - RUN_BLOCKS + 1); first <= lastFirst; first++) {
      const lowest = Math.min(variances[first], variances[first + 1], variances[first + 2]);
      if (lowest > highest) highest = lowest;
    }
    return highest;
  }

  /** Whether a dead stretch may start or end within the block. Those of whole spectra are cut out more finely. */
  bordersDead(): boolean {
    const dead = this.dead & ~this.constant;
    return ((((dead << 1) | (dead >> 1)) >> this.own) & 1) === 1;
  }

  /** The blocks that are neither among these nor next to one. */
  private clearOf(blocks: BlockSet): BlockSet {
    return ((1 << this.window.length) - 1) & ~(blocks | (blocks << 1) | (blocks >> 1));
  }
}

/** A baseline that moves by this many standard errors of a block's mean, and unlike the others, has jumped. */
const JUMP_ERRORS = 8;
const JUMP_SIGMAS = 6;
/** A greater move of the whole band within a block, in standard deviations, could take bytes out of their range. */
const MOST_BAND_MOVE = 1;
/** The band level fades over this many blocks, and faster as it nears the end of a byte's range. */
const BAND_FADE_BLOCKS = 256;

/** What to do with one block. Each array is `[channel]`; a channel that has never been usable has NaN. */
export interface BlockLevels {
  readonly masked: Uint8Array;
  /** At the block's first spectrum, and at the next block's. */
  readonly startBaselines: Float64Array;
  readonly endBaselines: Float64Array;
  /** 0 where the channel is dead or outlying, and its baselines are the last that it had. */
  readonly sigmas: Float64Array;
  /**
   * What all channels get back of their baselines, in standard deviations. The band's level thus moves as it did in
   * the input: taking that off would eat into wide pulses, and turn a step into a pulse.
   */
  readonly startBandLevel: number;
  readonly endBandLevel: number;
}

export type AutoRunner = TaskRunner<AutoTask, AutoResult>;

/** Levels and masks one kind of sample. `block` lies in the pool's memory, and may be overwritten. */
export interface Writer {
  write(block: Uint8Array, blockLevels: BlockLevels): Promise<Uint8Array>;
}

/** Of `window[own]`. The window is centred on that block's end, as far as the data allow. */
export function levelsOf(
  window: readonly MeasuredBlock[],
  own: number,
  before: BlockLevels | undefined,
): BlockLevels {
  const { spectra, states } = window[own];
  const channels = states.length;
  const masked = new Uint8Array(channels);
  const startBaselines = before?.endBaselines.slice() ?? new Float64Array(channels).fill(Number.NaN);
  const endBaselines = startBaselines.slice();
  const sigmas = new Float64Array(channels);
  const trusted = new Uint8Array(channels);
  const history = new ChannelHistory(window, own);
  for (let channel = 0; channel < channels; channel++) {
    history.load(channel);
    if (history.isBad()) {
      masked[channel] = 1;
      continue;
    }
    history.findUsual();
    trusted[channel] = history.trusted;
    endBaselines[channel] = history.usualMean;
    sigmas[channel] = Math.sqrt(Math.max(history.usualVariance, history.lastingVariance()));
    if (history.bordersDead()) masked[channel] = 1;
  }

  const { drift } = history;
  const moves = new Float64Array(channels).fill(Number.NaN);
  for (let channel = 0; channel < channels; channel++) {
    if (trusted[channel] !== drift.blocks)
      endBaselines[channel] += drift.shortfall(trusted[channel]) * sigmas[channel];
    if (!masked[channel] && before?.sigmas[channel])
      moves[channel] = (endBaselines[channel] - startBaselines[channel]) / sigmas[channel];
  }
  const bandMove = maskJumps(masked, moves, spectra);
  for (let channel = 0; channel < channels; channel++) {
    const isNew = sigmas[channel] > 0 && !before?.sigmas[channel];
    if (isNew) startBaselines[channel] = endBaselines[channel] - bandMove * sigmas[channel];
  }
  const startBandLevel = before?.endBandLevel ?? 0;
  const endBandLevel = startBandLevel + bandMove - (startBandLevel + startBandLevel ** 3) / BAND_FADE_BLOCKS;
  return { masked, startBaselines, endBaselines, sigmas, startBandLevel, endBandLevel };
}

/** Masks baselines that jump, since taking a slope off a step leaves a pulse. Returns the mean move of the rest. */
function maskJumps(masked: Uint8Array, moves: Float64Array, spectra: number): number {
  const { centre, sigma } = centreAndSigma(moves);
  const limit = Math.max(JUMP_ERRORS / Math.sqrt(spectra), JUMP_SIGMAS * sigma);
  let total = 0;
  let count = 0;
  for (let channel = 0; channel < masked.length; channel++) {
    if (Number.isNaN(moves[channel])) continue;
    if (Math.abs(moves[channel] - centre) > limit) masked[channel] = 1;
    else {
      total += moves[channel];
      count++;
    }
  }
  if (Math.abs(total) <= MOST_BAND_MOVE * count) return total / Math.max(1, count);
  masked.fill(1);
  return 0;
}
