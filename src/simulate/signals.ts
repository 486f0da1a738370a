import type { Log } from '../log.js';
import type { Setup } from '../spectra.js';
import { DispersedPulse, type NoiseBlock } from './pulse.js';
import { DIGITISERS, type Hum, type NoisyChannel, type Pulse, type Simulation } from './simulation.js';

/** Changes a block of noise. */
export type Signal = (block: NoiseBlock) => void;

export function signalsOf(simulation: Simulation, setup: Setup, log: Log): Signal[] {
  const { bits, tsampSeconds, bursts = [], pulsars = [], hums = [], noisyChannels = [] } = simulation;
  const { efficiency, headroom } = DIGITISERS[bits];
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
  ];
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
