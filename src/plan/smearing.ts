import { largest, significant, smallest } from '../numbers.js';
import type { Setup } from '../spectra.js';
import { type Band, bandOf } from './band.js';
import { DEFAULT_DM_CONSTANT } from './dispersion.js';
import type { Pass, Plan } from './plan.js';

/** The delay error of rounding to whole samples, in samples: the deviation of a uniform distribution. */
const ROUNDING_DELAY_ERROR = 1 / Math.sqrt(12);

/** What broadens a pulse at one trial. Each term is the full width of a boxcar, so they add in quadrature. */
export interface Smearing {
  readonly dm: number;
  /** The pass's sample time. */
  readonly sampleSeconds: number;
  /** Dispersion within the band's central channel. */
  readonly channelSeconds: number;
  /** Across the band, for a pulse half-way to the next trial. */
  readonly stepSeconds: number;
  /** From the error of the delays that the algorithm applies. */
  readonly delaySeconds: number;
  readonly totalSeconds: number;
}

export interface SmearingOptions {
  readonly dmConstant?: number;
  /** [trial] delay errors in the trial's own samples. The default is that of exact delays, rounded. */
  readonly delayErrors?: ArrayLike<number>;
  /** The DM that was removed coherently within each channel. */
  readonly coherentDm?: number;
}

/** The delay across `widthMhz` at the centre of the band. */
export function smearSeconds(band: Band, dm: number, widthMhz: number, dmConstant: number): number {
  const lowMhz = band.centreMhz - widthMhz / 2;
  const highMhz = band.centreMhz + widthMhz / 2;
  return dmConstant * Math.abs(dm) * (1 / (lowMhz * lowMhz) - 1 / (highMhz * highMhz));
}

/** [pass][trial of the pass] */
export function planSmearing(setup: Setup, plan: Plan, options: SmearingOptions = {}): Smearing[][] {
  const { dmConstant = DEFAULT_DM_CONSTANT, delayErrors, coherentDm = 0 } = options;
  const band = bandOf(setup);
  let trial = 0;
  return plan.passes.map((pass) =>
    pass.dms.map((dm, index) => {
      const sampleSeconds = pass.downsample * band.tsampSeconds;
      const channelSeconds = smearSeconds(band, dm - coherentDm, setup.channelWidthMhz, dmConstant);
      const stepSeconds = smearSeconds(band, stepAt(pass, index) / 2, band.bandwidthMhz, dmConstant);
      const delayError = delayErrors?.[trial++] ?? ROUNDING_DELAY_ERROR;
      const delaySeconds = (delayError / ROUNDING_DELAY_ERROR) * sampleSeconds;
      const totalSeconds = Math.hypot(sampleSeconds, channelSeconds, stepSeconds, delaySeconds);
      return { dm, sampleSeconds, channelSeconds, stepSeconds, delaySeconds, totalSeconds };
    }),
  );
}

/** [trial] the delay error, in samples, that DDplan allows for at the worst trial of a `prepsubband` call. */
export function subbandDelayErrors(band: Band, plan: Plan, subbands: number): number[] {
  return plan.passes.flatMap(({ dms, dmStep, downsample, dmsPerCall = 0 }) => {
    const seconds = smearSeconds(
      band,
      (dmsPerCall * dmStep) / 2,
      band.bandwidthMhz / subbands,
      DEFAULT_DM_CONSTANT,
    );
    const error = ROUNDING_DELAY_ERROR * Math.hypot(1, seconds / (downsample * band.tsampSeconds));
    return dms.map(() => error);
  });
}

function stepAt(pass: Pass, index: number): number {
  if (pass.count === 1) return pass.dmStep;
  const lower = Math.min(index, pass.count - 2);
  return pass.dms[lower + 1] - pass.dms[lower];
}

export const DEFAULT_MAX_WIDTH_SECONDS = 0.1;
/** A wider boxcar than this is likely to be meant as milliseconds or samples. */
export const WIDEST_SECONDS = 30;

/** The default widest boxcar covers the smearing within the lowest channel, which at low frequencies passes the usual one. */
export function widestBoxcarSeconds(
  { frequenciesMhz, channelWidthMhz }: Setup,
  dms: readonly number[],
  { dmConstant = DEFAULT_DM_CONSTANT, coherentDm = 0 }: SmearingOptions,
): number {
  const residualDm = largest(dms.map((dm) => Math.abs(dm - coherentDm)));
  const seconds = (2 * dmConstant * residualDm * channelWidthMhz) / smallest(frequenciesMhz) ** 3;
  return Math.min(WIDEST_SECONDS, Math.max(DEFAULT_MAX_WIDTH_SECONDS, significant(seconds, 2)));
}
