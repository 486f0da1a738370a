import { DedispError, UsageError } from '../errors.js';
import type { SigprocHeader } from '../formats/sigproc-header.js';
import { keywordsOf } from '../formats/sigproc-metadata.js';
import { type Format, formatOf } from '../input/sigproc-layout.js';
import type { Metadata } from '../metadata.js';
import { significant } from '../numbers.js';
import type { Band } from './band.js';
import type { RandomRfiKind } from './random-rfi.js';
import type { Rfi } from './rfi.js';

export type PulseShape = 'gaussian' | 'boxcar';

export interface Pulse extends Band {
  readonly dm: number;
  /** The full width at half maximum, before smearing within a channel. */
  readonly widthSeconds: number;
  /**
   * What the best boxcar finds, on average, after direct dedispersion of its band at `dm`. It allows for smearing,
   * sampling and quantisation, as long as the pulse does not saturate the samples.
   */
  readonly snr: number;
  /** Gaussian by default. */
  readonly shape?: PulseShape;
  /** Its fluence goes as frequency to this power; 0 by default. */
  readonly spectralIndex?: number;
  /** The time constant of its exponential tail in the middle of the receiver's band. It goes as frequency⁻⁴. */
  readonly scatteringSeconds?: number;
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

/** Samples that the recorder lost, and wrote as `value` (0 by default). At least one spectrum is hit. */
export interface Loss extends Band {
  readonly startSeconds: number;
  readonly durationSeconds: number;
  readonly value?: number;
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
  readonly rfi?: readonly Rfi[];
  readonly losses?: readonly Loss[];
  /** Kinds of RFI to draw from the seed, besides. */
  readonly randomRfi?: readonly RandomRfiKind[];
  /** The gain of the last channel, that of the first being 1. It scales the level, the noise and all signals. */
  readonly bandpassRatio?: number;
  /** The header's telescope and position. */
  readonly pointing?: Metadata;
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
    ...keywordsOf(simulation.pointing ?? {}),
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

/** How noise of unit variance becomes samples of some bit depth. */
export interface Digitiser {
  readonly mean: number;
  /** The noise's standard deviation, in levels. */
  readonly sigma: number;
  /** The share of a weak pulse's S/N that is left. */
  readonly efficiency: number;
  /** A pulse that peaks higher than this, in units of the noise, loses more than 5 % or so of its S/N besides. */
  readonly headroom: number;
}

/** [bits] The steps for 2 and 4 bits, 0.9957 and 0.3352 σ, are the even ones that lose least (Max 1960). */
export const DIGITISERS: Readonly<Record<number, Digitiser>> = {
  1: { mean: 0.5, sigma: 1, efficiency: Math.sqrt(2 / Math.PI), headroom: 0.55 },
  2: { mean: 1.5, sigma: 1 / 0.9957, efficiency: 0.9387, headroom: 0.8 },
  4: { mean: 7.5, sigma: 1 / 0.3352, efficiency: 0.9942, headroom: 1.75 },
  8: { mean: 64, sigma: 8, efficiency: 0.9993, headroom: 25 },
  16: { mean: 2048, sigma: 256, efficiency: 1, headroom: 260 },
  32: { mean: 10, sigma: 1, efficiency: 1, headroom: Number.POSITIVE_INFINITY },
};

export function checkSimulation(simulation: Simulation): void {
  const { spectra, seed, channels, tsampSeconds } = simulation;
  const { bursts = [], pulsars = [], hums = [], noisyChannels = [] } = simulation;
  const { rfi = [], losses = [], bandpassRatio = 1 } = simulation;
  const seconds = significant(spectra * tsampSeconds, 9);
  const checkTime = (what: string, time: number): void =>
    check(time >= 0 && time <= seconds, what, time, `within the ${seconds} s simulated`);
  const checkChannel = (what: string, channel: number): void =>
    check(
      isCount(channel) && channel < channels,
      `${what} channel`,
      channel,
      `a whole number from 0 to ${channels - 1}`,
    );
  check(isCount(channels), 'the number of channels', channels, 'a whole number');
  check(
    isCount(spectra) && spectra > 0,
    'the number of spectra',
    spectra,
    'a whole number above 0; check the duration',
  );
  check(isCount(seed), 'the seed', seed, 'a whole number, 0 or more');
  checkAmount("the bandpass's ratio", bandpassRatio);
  for (const { timeSeconds, ...pulse } of bursts) {
    checkPulse("a burst's", pulse);
    checkTime("a burst's time", timeSeconds);
  }
  for (const { kind, startSeconds = 0, durationSeconds = 0, amplitudeSigmas } of rfi) {
    checkTime(`a ${kind}'s start`, startSeconds);
    checkAmount(`a ${kind}'s duration`, durationSeconds);
    checkAmount(`a ${kind}'s amplitude`, amplitudeSigmas);
  }
  for (const { startSeconds, durationSeconds, value = 0 } of losses) {
    checkTime("a loss's start", startSeconds);
    checkAmount("a loss's duration", durationSeconds);
    const highest = Math.min(2 ** simulation.bits - 1, LARGEST_AMOUNT);
    check(isCount(value) && value <= highest, "a loss's value", value, `a whole number from 0 to ${highest}`);
  }
  for (const { periodSeconds, ...pulse } of pulsars) {
    checkPulse("a pulsar's", pulse);
    const isLong =
      periodSeconds >= Math.max(pulse.widthSeconds, 2 * tsampSeconds) && periodSeconds < Infinity;
    check(isLong, "a pulsar's period", periodSeconds, 'at least its width and two samples');
  }
  for (const { channel, frequencyHz, amplitudeSigmas } of hums) {
    checkChannel("a hum's", channel);
    checkAmount("a hum's frequency", frequencyHz);
    checkAmount("a hum's amplitude", amplitudeSigmas);
  }
  for (const { channel, factor, startSeconds = 0, durationSeconds = 0 } of noisyChannels) {
    checkChannel('a noisy', channel);
    checkAmount("a noisy channel's factor", factor);
    checkAmount("a noisy channel's start", startSeconds);
    checkAmount("a noisy channel's duration", durationSeconds);
  }
}

const LARGEST_AMOUNT = 1e9;
const STEEPEST_INDEX = 100;

export function checkPulse(whose: string, pulse: Pulse): void {
  const { dm, widthSeconds, snr, spectralIndex = 0, scatteringSeconds = 0 } = pulse;
  check(
    Math.abs(spectralIndex) <= STEEPEST_INDEX,
    `${whose} index`,
    spectralIndex,
    `within ±${STEEPEST_INDEX}`,
  );
  checkAmount(`${whose} scattering time`, scatteringSeconds);
  checkAmount(`${whose} DM`, dm);
  checkAmount(`${whose} S/N`, snr);
  check(widthSeconds > 0, `${whose} width`, widthSeconds, 'above 0 seconds');
}

function checkAmount(what: string, value: number): void {
  check(value >= 0 && value <= LARGEST_AMOUNT, what, value, `between 0 and ${LARGEST_AMOUNT}`);
}

function isCount(value: number): boolean {
  return Number.isSafeInteger(value) && value >= 0;
}

function check(isRight: boolean, what: string, found: number, expected: string): void {
  if (!isRight) throw new UsageError(`${what} is ${found}; it must be ${expected}`);
}
