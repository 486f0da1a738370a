import { ChannelHistory, type MeasuredBlock } from './channel-history.js';
import { centreAndSigma } from './outliers.js';

/** A baseline that moves by this many standard errors of a block's mean, and unlike the others, has jumped. */
const JUMP_ERRORS = 8;
const JUMP_SIGMAS = 6;
/** A constant this many standard deviations from the baseline makes a step where it starts and ends. */
const HARMLESS_CONSTANT_SIGMAS = 1.5;

/** What to do with one block. Each array is `[channel]`; a channel that has never been usable has NaN. */
export interface Verdict {
  readonly masked: Uint8Array;
  /** At the block's first spectrum, and at the next block's. */
  readonly startBaselines: Float64Array;
  readonly endBaselines: Float64Array;
  readonly sigmas: Float64Array;
}

/** Judges `window[own]`. The window is centred on that block's end, as far as the data allow. */
export function judge(window: readonly MeasuredBlock[], own: number, before: Verdict | undefined): Verdict {
  const channels = window[own].states.length;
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
    if (history.bordersStep(HARMLESS_CONSTANT_SIGMAS)) masked[channel] = 1;
  }
  const verdict = { masked, startBaselines, endBaselines, sigmas };
  maskJumps(verdict, window[own].spectra);
  return verdict;
}

/** Taking a sloping baseline off a step would leave a pulse. */
function maskJumps({ masked, startBaselines, endBaselines, sigmas }: Verdict, spectra: number): void {
  const moves = new Float64Array(masked.length);
  for (let channel = 0; channel < masked.length; channel++) {
    moves[channel] = masked[channel]
      ? Number.NaN
      : (endBaselines[channel] - startBaselines[channel]) / sigmas[channel];
  }
  const { centre, sigma } = centreAndSigma(moves);
  const limit = Math.max(JUMP_ERRORS / Math.sqrt(spectra), JUMP_SIGMAS * sigma);
  for (let channel = 0; channel < masked.length; channel++) {
    if (Math.abs(moves[channel] - centre) > limit) masked[channel] = 1;
  }
}
