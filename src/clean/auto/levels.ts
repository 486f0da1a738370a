import type { TaskRunner } from '../../workers/pool.js';
import { ChannelHistory, type MeasuredBlock } from './channel-history.js';
import { centreAndSigma } from './outliers.js';
import type { AutoResult, AutoTask } from './worker.js';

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
