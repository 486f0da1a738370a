import type { Schedule } from '../algorithms/schedule.js';
import { ascendingChannels } from '../spectra.js';
import { bandStage, type Channels, splitIntoBands } from './channel-rows.js';

const SIGPROC_DM_CONSTANT = 4148.741601;

export interface SigprocCall {
  readonly dm: number;
  readonly bands: number;
  readonly tsampSeconds: number;
  /** By default each band's times refer to its own highest channel. */
  readonly referenceMhz?: number;
}

export interface SigprocSchedule {
  readonly schedule: Schedule;
  /** [row] counted from the highest frequency. */
  readonly bandOfRow: readonly number[];
  /** Samples missing at the start, because channels above the reference frequency would be needed before the file. */
  readonly leadSamples: number;
}

/** The sums of SIGPROC's `dedisperse`: from the highest channel down, with delays truncated to whole samples. */
export function sigprocSchedule(channels: Channels, call: SigprocCall): SigprocSchedule {
  const { frequenciesMhz } = channels;
  const bands = splitIntoBands(ascendingChannels(frequenciesMhz).reverse(), call.bands, '-b');
  const delayOf = (channel: number, band: number): number => {
    const mhz = frequenciesMhz[channel];
    const referenceMhz = call.referenceMhz ?? frequenciesMhz[bands[band][0]];
    const seconds = SIGPROC_DM_CONSTANT * (1 / mhz / mhz - 1 / referenceMhz / referenceMhz) * call.dm;
    return Math.trunc(seconds / call.tsampSeconds);
  };
  const leadSamples = Math.max(0, -delayOf(bands[0][0], 0));
  const { stage, bandOfRow } = bandStage(
    channels,
    bands,
    (channel, band) => leadSamples + delayOf(channel, band),
  );
  return { schedule: { stages: [stage] }, bandOfRow, leadSamples };
}
