import { ChannelHistory, type MeasuredBlock } from './channel-history.js';
import { centreAndSigma } from './outliers.js';

/** A baseline that moves by this many standard errors of a block's mean, and unlike the others, has jumped. */
const JUMP_ERRORS = 8;
const JUMP_SIGMAS = 6;
/** The lift fades by this much in each block, and stays within this many standard errors of a block's mean. */
const LIFT_FADE = 1 / 16;
const MOST_LIFT_ERRORS = 0.3;

/** What to do with one block. Each array is `[channel]`; a channel that has never been usable has NaN. */
export interface Verdict {
  readonly masked: Uint8Array;
  /** At the block's first spectrum, and at the next block's. */
  readonly startBaselines: Float64Array;
  readonly endBaselines: Float64Array;
  readonly sigmas: Float64Array;
  /** What every live channel keeps of its baseline, in standard deviations: see `liftAfter`. */
  readonly startLift: number;
  readonly endLift: number;
}

/** Judges `window[own]`. The window is centred on that block's end, as far as the data allow. */
export function judge(window: readonly MeasuredBlock[], own: number, before: Verdict | undefined): Verdict {
  const { spectra, states } = window[own];
  const channels = states.length;
  const masked = new Uint8Array(channels);
  const startBaselines = before?.endBaselines.slice() ?? new Float64Array(channels).fill(Number.NaN);
  const endBaselines = startBaselines.slice();
  const sigmas = new Float64Array(channels);
  const history = new ChannelHistory(window, own);
  for (let channel = 0; channel < channels; channel++) {
    history.load(channel);
    if (history.isBad()) {
      masked[channel] = 1;
      continue;
    }
    history.findUsual();
    if (!before || before.masked[channel]) startBaselines[channel] = history.usualMean;
    endBaselines[channel] = history.usualMean;
    sigmas[channel] = Math.sqrt(Math.max(history.usualVariance, history.lastingVariance()));
    if (history.bordersDead()) masked[channel] = 1;
  }
  const moves = new Float64Array(channels);
  for (let channel = 0; channel < channels; channel++) {
    const move = endBaselines[channel] - startBaselines[channel];
    moves[channel] = masked[channel] ? Number.NaN : move / sigmas[channel];
  }
  maskJumps(masked, moves, spectra);
  const startLift = before?.endLift ?? 0;
  const endLift = liftAfter(startLift, masked, moves, spectra);
  return { masked, startBaselines, endBaselines, sigmas, startLift, endLift };
}

/** Taking a sloping baseline off a step would leave a pulse. */
function maskJumps(masked: Uint8Array, moves: Float64Array, spectra: number): void {
  const { centre, sigma } = centreAndSigma(moves);
  const limit = Math.max(JUMP_ERRORS / Math.sqrt(spectra), JUMP_SIGMAS * sigma);
  for (let channel = 0; channel < masked.length; channel++) {
    if (Math.abs(moves[channel] - centre) > limit) masked[channel] = 1;
  }
}

/**
 * A wide pulse raises all baselines a little, so taking them off would take off some of the pulse. Hence what they do
 * together is given back for a while. The limit keeps a drift from making a step where a mask begins.
 */
function liftAfter(lift: number, masked: Uint8Array, moves: Float64Array, spectra: number): number {
  let total = 0;
  let live = 0;
  for (let channel = 0; channel < masked.length; channel++) {
    if (masked[channel]) continue;
    total += moves[channel];
    live++;
  }
  if (live === 0) return 0;
  const most = MOST_LIFT_ERRORS / Math.sqrt(spectra);
  return Math.min(most, Math.max(-most, (1 - LIFT_FADE) * lift + total / live));
}
