import { UsageError } from '../errors.js';
import type { Setup } from '../spectra.js';
import { type Band, channelsIn } from './band.js';
import type { NoiseBlock } from './pulse.js';
import { uniformRandom } from './random.js';

export const RFI_KINDS = ['flash', 'radar', 'comb', 'tone', 'satellite', 'dip', 'drift', 'hum'] as const;

/** Undispersed power in a band, from the start or `startSeconds`, to the end or for `durationSeconds`. */
export interface Rfi extends Band {
  readonly kind: (typeof RFI_KINDS)[number];
  /** Its height in each sample, in standard deviations of the noise. For a drift it is the r.m.s. */
  readonly amplitudeSigmas: number;
  readonly startSeconds?: number;
  readonly durationSeconds?: number;
  /** Of a radar's pulses, of hum, or of a drift's slowest wave. */
  readonly periodSeconds?: number;
  /** Of a radar's pulses. */
  readonly widthSeconds?: number;
  /** Between a comb's teeth. */
  readonly spacingChannels?: number;
  /** A tone crosses its band upwards, or else downwards. */
  readonly rises?: boolean;
}

export const RFI_DEFAULTS = {
  periodSeconds: { radar: 0.5, hum: 0.02, drift: 10 },
  widthSeconds: 0.001,
  spacingChannels: 16,
} as const;

/** A satellite's signal is noise-like: the noise grows by this share of the level that it adds. */
const SATELLITE_NOISE = 0.25;
const DRIFT_OCTAVES = 8;

/** Adds `rfi` to blocks of a simulation of `spectra` in all. It lasts at least a sample. */
export function rfiSignal(
  rfi: Rfi,
  setup: Setup,
  { spectra: total, seed }: { spectra: number; seed: number },
): (block: NoiseBlock) => void {
  const { kind, amplitudeSigmas, startSeconds = 0, durationSeconds } = rfi;
  const start = Math.round(startSeconds / setup.tsampSeconds);
  const length =
    durationSeconds === undefined
      ? total - start
      : Math.max(1, Math.round(durationSeconds / setup.tsampSeconds));
  const envelope = envelopeOf(rfi, length, setup.tsampSeconds, seed);
  const channelsAt = channelsOf(rfi, length, setup);
  const noisiness = kind === 'satellite' ? SATELLITE_NOISE : 0;
  return ({ samples, first, spectra, channels }) => {
    const end = Math.min(start + length, first + spectra);
    for (let spectrum = Math.max(start, first); spectrum < end; spectrum++) {
      const level = amplitudeSigmas * envelope(spectrum - start);
      if (level === 0) continue;
      const gain = 1 + noisiness * level;
      const row = (spectrum - first) * channels;
      const hit = channelsAt(spectrum - start);
      for (let index = 0; index < hit.length; index++)
        samples[row + hit[index]] = gain * samples[row + hit[index]] + level;
    }
  };
}

/** Its level in each of its `length` samples, as a share of its amplitude. */
function envelopeOf(
  rfi: Rfi,
  length: number,
  tsampSeconds: number,
  seed: number,
): (sample: number) => number {
  const periodOf = (kind: keyof typeof RFI_DEFAULTS.periodSeconds): number => {
    const seconds = rfi.periodSeconds ?? RFI_DEFAULTS.periodSeconds[kind];
    if (!(seconds > 0)) throw new UsageError(`the period of a ${kind} is ${seconds}; it must be above 0`);
    return seconds / tsampSeconds;
  };
  switch (rfi.kind) {
    case 'radar': {
      const period = periodOf('radar');
      const width = Math.max(1, Math.round((rfi.widthSeconds ?? RFI_DEFAULTS.widthSeconds) / tsampSeconds));
      // Each pulse starts at the sample nearest to its time.
      return (sample) => Number((sample + 0.5) % period < width);
    }
    case 'satellite':
      return (sample) => Math.sin((Math.PI * (sample + 0.5)) / length) ** 2;
    case 'dip':
      return (sample) => sample / length - 1;
    case 'hum': {
      const period = periodOf('hum');
      return (sample) => Math.sin((2 * Math.PI * sample) / period);
    }
    case 'drift':
      return redNoise(periodOf('drift'), seed);
    default:
      return () => 1;
  }
}

/** Sine waves of unit r.m.s. together, about an octave apart, each with half the power of the one before. */
function redNoise(longestPeriod: number, seed: number): (sample: number) => number {
  const random = uniformRandom(`drift ${seed} ${longestPeriod}`);
  const waves = Array.from({ length: DRIFT_OCTAVES }, (_, octave) => ({
    amplitude: Math.sqrt(2 ** -octave / (1 - 2 ** -DRIFT_OCTAVES)),
    radiansPerSample: (2 * Math.PI * 2 ** (octave + random() / 2)) / longestPeriod,
    phase: 2 * Math.PI * random(),
  }));
  return (sample) =>
    waves.reduce(
      (sum, wave) => sum + wave.amplitude * Math.sin(wave.radiansPerSample * sample + wave.phase),
      0,
    );
}

/** The channels that it is in, in each of its samples. */
function channelsOf(rfi: Rfi, length: number, setup: Setup): (sample: number) => readonly number[] {
  const band = channelsIn(rfi, setup, `a ${rfi.kind}`);
  if (rfi.kind === 'tone') {
    const path = rfi.rises ? band : band.toReversed();
    return (sample) => [path[Math.floor((path.length * sample) / length)]];
  }
  const spacing = rfi.kind === 'comb' ? (rfi.spacingChannels ?? RFI_DEFAULTS.spacingChannels) : 1;
  if (!Number.isInteger(spacing) || spacing < 1)
    throw new UsageError(`the spacing of a comb is ${spacing}; it must be a whole number above 0`);
  const teeth = band.filter((_, index) => index % spacing === 0);
  return () => teeth;
}
