import { UsageError } from '../errors.js';
import { significant } from '../numbers.js';
import type { Pulse, Simulation } from './simulation.js';

export function checkSimulation(simulation: Simulation): void {
  const {
    spectra,
    seed,
    channels,
    tsampSeconds,
    bursts = [],
    pulsars = [],
    hums = [],
    noisyChannels = [],
  } = simulation;
  const seconds = significant(spectra * tsampSeconds, 9);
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
  for (const { timeSeconds, ...pulse } of bursts) {
    checkPulse("a burst's", pulse);
    check(
      timeSeconds >= 0 && timeSeconds <= seconds,
      "a burst's time",
      timeSeconds,
      `within the ${seconds} s simulated`,
    );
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

function checkPulse(whose: string, { dm, widthSeconds, snr }: Pulse): void {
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
