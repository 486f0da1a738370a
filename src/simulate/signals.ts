import type { Log } from '../log.js';
import type { Setup } from '../spectra.js';
import { channelsIn } from './band.js';
import { DispersedPulse, type NoiseBlock } from './pulse.js';
import { randomRfi } from './random-rfi.js';
import { rfiSignal } from './rfi.js';
import {
  DIGITISERS,
  type Digitiser,
  type Hum,
  type Loss,
  type NoisyChannel,
  type Pulse,
  type Simulation,
} from './simulation.js';

/** Changes a block of noise. */
export type Signal = (block: NoiseBlock) => void;

export function signalsOf(simulation: Simulation, setup: Setup, log: Log): Signal[] {
  const { bits, tsampSeconds, bursts = [], pulsars = [], hums = [], noisyChannels = [] } = simulation;
  const { rfi = [], losses = [], bandpassRatio = 1 } = simulation;
  const drawn = randomRfi(simulation);
  const digitiser = DIGITISERS[bits];
  const { efficiency, headroom } = digitiser;
  const disperse = (pulse: Pulse, time: number): DispersedPulse => {
    const dispersed = new DispersedPulse({ ...pulse, snr: pulse.snr / efficiency }, setup, time);
    if (dispersed.peak > headroom)
      log.warn(
        `the pulse at DM ${pulse.dm} saturates ${bits}-bit samples, so its S/N will be below ${pulse.snr}`,
      );
    return dispersed;
  };
  return [
    // These come first, since they must scale the noise alone.
    ...noisyChannels.map((noisy) => noisyChannelSignal(noisy, tsampSeconds)),
    ...[...rfi, ...drawn.rfi].map((source) => rfiSignal(source, setup, simulation)),
    ...hums.map((hum) => humSignal(hum, tsampSeconds)),
    ...bursts.map((burst): Signal => {
      const time = burst.timeSeconds / tsampSeconds;
      const pulse = disperse(burst, time);
      return (block) => pulse.addOnce(block, time);
    }),
    ...pulsars.map((pulsar): Signal => {
      const period = pulsar.periodSeconds / tsampSeconds;
      const pulse = disperse(pulsar, period / 2);
      return (block) => pulse.addRepeated(block, period / 2, period);
    }),
    ...(bandpassRatio === 1 ? [] : [bandpassSignal(bandpassRatio, digitiser)]),
    ...[...losses, ...drawn.losses].map((loss) => lossSignal(loss, setup, digitiser)),
  ];
}

function bandpassSignal(ratio: number, { mean, sigma }: Digitiser): Signal {
  const level = mean / sigma;
  return ({ samples, spectra, channels }) => {
    const step = (ratio - 1) / Math.max(1, channels - 1);
    for (let row = 0; row < spectra * channels; row += channels) {
      for (let channel = 0; channel < channels; channel++)
        samples[row + channel] = (1 + step * channel) * (samples[row + channel] + level) - level;
    }
  };
}

function lossSignal(loss: Loss, setup: Setup, { mean, sigma }: Digitiser): Signal {
  const from = Math.round(loss.startSeconds / setup.tsampSeconds);
  const end = from + Math.max(1, Math.round(loss.durationSeconds / setup.tsampSeconds));
  const lost = channelsIn(loss, setup, 'a loss');
  const level = ((loss.value ?? 0) - mean) / sigma;
  return ({ samples, first, spectra, channels }) => {
    for (let spectrum = Math.max(0, from - first); spectrum < Math.min(spectra, end - first); spectrum++) {
      for (const channel of lost) samples[spectrum * channels + channel] = level;
    }
  };
}

function noisyChannelSignal(noisy: NoisyChannel, tsampSeconds: number): Signal {
  const { channel, factor, startSeconds = 0, durationSeconds = Infinity } = noisy;
  const from = Math.round(startSeconds / tsampSeconds);
  const end = Math.round((startSeconds + durationSeconds) / tsampSeconds);
  return ({ samples, first, spectra, channels }) => {
    for (let spectrum = Math.max(0, from - first); spectrum < Math.min(spectra, end - first); spectrum++)
      samples[spectrum * channels + channel] *= factor;
  };
}

function humSignal({ channel, frequencyHz, amplitudeSigmas }: Hum, tsampSeconds: number): Signal {
  const radiansPerSample = 2 * Math.PI * frequencyHz * tsampSeconds;
  return ({ samples, first, spectra, channels }) => {
    for (let spectrum = 0; spectrum < spectra; spectrum++)
      samples[spectrum * channels + channel] +=
        amplitudeSigmas * Math.sin(radiansPerSample * (first + spectrum));
  };
}
