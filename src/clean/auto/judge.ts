import { ChannelHistory, type MeasuredBlock } from './channel-history.js';
import { centreAndSigma } from './outliers.js';

/** A baseline that moves by this many standard errors of a block's mean, and unlike the others, has jumped. */
const JUMP_ERRORS = 8;
const JUMP_SIGMAS = 6;
/** A step is harmless if it is this small in each channel, and this many standard errors in the band's sum. */
const HARMLESS_STEP_SIGMAS = 1.5;
const HARMLESS_STEP_ERRORS = 5;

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
  const steps = new Float64Array(channels);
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
    steps[channel] = history.stepToDead();
  }
  maskSteps(masked, steps, window[own].spectra);
  const verdict = { masked, startBaselines, endBaselines, sigmas };
  maskJumps(verdict, window[own].spectra);
  return verdict;
}

/** A dead stretch starts and ends within the blocks around it. One that holds the mean spectrum does no harm there. */
function maskSteps(masked: Uint8Array, steps: Float64Array, spectra: number): void {
  let total = 0;
  for (let channel = 0; channel < steps.length; channel++) total += steps[channel];
  const isSmallInSum = Math.abs(total) <= HARMLESS_STEP_ERRORS * Math.sqrt(steps.length / spectra);
  const limit = isSmallInSum ? HARMLESS_STEP_SIGMAS : 0;
  for (let channel = 0; channel < steps.length; channel++) {
    if (!(Math.abs(steps[channel]) <= limit)) masked[channel] = 1;
  }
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
