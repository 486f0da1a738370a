import { UsageError } from '../errors.js';
import type { FrequencyRange } from '../formats/channel-list.js';

/**
 * The steps are done in this order: clipping, zero-DM, mask. As in PRESTO, masked and ignored channels still enter
 * the first two. With `rfi: 'auto'` the order is clipping, mask, `rfi`, zero-DM.
 */
export interface CleanOptions {
  /** In file order, from 0. */
  readonly ignoreChannels?: readonly number[];
  readonly ignoreFrequenciesMhz?: readonly FrequencyRange[];
  /** The path of a SIGPROC kill file. */
  readonly killFile?: string;
  /** The path of an rfifind `.mask`, with its `.stats` beside it. */
  readonly mask?: string;
  /** `weighted` by the bandpass, which stays, as in PRESTO; or `plain`: each spectrum less its own mean. */
  readonly zeroDm?: 'weighted' | 'plain';
  /** Spectra whose sum is this many standard deviations from the running mean are replaced. 0 means none. */
  readonly clipSigma?: number;
  /** The length of clipping's blocks. The default is PRESTO's. */
  readonly clipBlockSpectra?: number;
  /** The first spectra, whose means are the bandpass for zero-DM if there is no mask. The default is PRESTO's. */
  readonly zeroDmBlockSpectra?: number;
  /** The default is `off`. */
  readonly rfi?: 'auto' | 'off';
  /** The widest pulse that is looked for, which `rfi` must leave alone. The default is 0.1, and so is the least. */
  readonly widestPulseSeconds?: number;
}

export const PRESTO_BLOCK_SPECTRA = 2400;
export const PRESTO_CLIP_SIGMA = 6;

export function checkCleanOptions(options: CleanOptions): void {
  const { clipSigma = 0, zeroDm = 'plain', rfi = 'off' } = options;
  if (!(clipSigma >= 0 && clipSigma < Infinity))
    throw new UsageError(`--clip: expected a number of standard deviations, 0 or more, not ${clipSigma}`);
  if (zeroDm !== 'plain' && zeroDm !== 'weighted')
    throw new UsageError(`zeroDm: expected weighted or plain, not ${zeroDm}`);
  if (rfi !== 'auto' && rfi !== 'off') throw new UsageError(`--rfi: expected auto or off, not ${rfi}`);
  if (!Number.isFinite(options.widestPulseSeconds ?? 0))
    throw new UsageError(`widestPulseSeconds: expected a number, not ${options.widestPulseSeconds}`);
  for (const name of ['clipBlockSpectra', 'zeroDmBlockSpectra'] as const) {
    const spectra = options[name] ?? PRESTO_BLOCK_SPECTRA;
    if (!(Number.isSafeInteger(spectra) && spectra > 0))
      throw new UsageError(`${name}: expected a whole number above 0, not ${spectra}`);
  }
}
