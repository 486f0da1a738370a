import { DedispError, UsageError } from '../errors.js';
import type { SigprocHeader } from '../formats/sigproc-keywords.js';
import { type Format, formatOf } from '../input/format.js';

export type PulseShape = 'gaussian' | 'boxcar';

export interface Pulse {
  readonly dm: number;
  /** The full width at half maximum, before smearing within a channel. */
  readonly widthSeconds: number;
  /**
   * What the best boxcar finds, on average, after direct dedispersion at `dm`. It allows for smearing, sampling and
   * quantisation, as long as the pulse does not saturate the samples.
   */
  readonly snr: number;
  /** Gaussian by default. */
  readonly shape?: PulseShape;
}

export interface Burst extends Pulse {
  /** Of the pulse's centre, at the centre of the highest channel. Sample k is centred on k · tsamp. */
  readonly timeSeconds: number;
}

/** `snr` is that of one pulse. The first arrives in the highest channel at half a period. */
export interface Pulsar extends Pulse {
  readonly periodSeconds: number;
}

/** A sine wave in one channel, counted from 0 in file order. */
export interface Hum {
  readonly channel: number;
  readonly frequencyHz: number;
  readonly amplitudeSigmas: number;
}

/** A channel whose noise is `factor` times as strong, by default throughout. */
export interface NoisyChannel {
  readonly channel: number;
  readonly factor: number;
  readonly startSeconds?: number;
  readonly durationSeconds?: number;
}

export interface Receiver {
  readonly bits: number;
  readonly channels: number;
  readonly fch1Mhz: number;
  readonly foffMhz: number;
  readonly tsampSeconds: number;
}

/** White Gaussian noise, alike in every channel, with signals added before it is quantised. */
export interface Simulation extends Receiver {
  readonly spectra: number;
  readonly seed: number;
  /** A broadband spike of interference is a burst at DM 0. */
  readonly bursts?: readonly Burst[];
  readonly pulsars?: readonly Pulsar[];
  readonly hums?: readonly Hum[];
  readonly noisyChannels?: readonly NoisyChannel[];
  readonly sourceName?: string;
  readonly startMjd?: number;
}

/** The High Time Resolution Universe survey at Parkes. */
export const HTRU: Receiver = {
  bits: 2,
  channels: 1024,
  fch1Mhz: 1581.804688,
  foffMhz: -0.390625,
  tsampSeconds: 64e-6,
};

export const DEFAULT_START_MJD = 60000;

export function simulatedHeader(simulation: Simulation): SigprocHeader {
  return {
    source_name: simulation.sourceName ?? 'fake',
    telescope_id: 0,
    machine_id: 0,
    data_type: 1,
    fch1: simulation.fch1Mhz,
    foff: simulation.foffMhz,
    nchans: simulation.channels,
    nbits: simulation.bits,
    nifs: 1,
    tstart: simulation.startMjd ?? DEFAULT_START_MJD,
    tsamp: simulation.tsampSeconds,
  };
}

/** The layout and channel frequencies. It refuses what would be refused in a file. */
export function simulatedFormat(simulation: Simulation): Format {
  try {
    return formatOf(simulatedHeader(simulation), 'cannot simulate this');
  } catch (error) {
    throw error instanceof DedispError ? new UsageError(error.message) : error;
  }
}
