import type { Band } from './band.js';
import { uniformRandom } from './random.js';
import type { Rfi } from './rfi.js';
import type { Loss, Simulation } from './simulation.js';

/** Events in a second. Each kind comes at least once. */
const RATES_HZ = {
  spark: 0.4,
  flash: 0.4,
  blip: 3,
  radar: 0.05,
  comb: 0.1,
  tone: 0.1,
  satellite: 0.025,
  dip: 0.1,
  drift: 0,
  hum: 0,
  loss: 0.3,
} as const;

export type RandomRfiKind = keyof typeof RATES_HZ;
export const RANDOM_RFI_KINDS = Object.keys(RATES_HZ) as RandomRfiKind[];

/** The RFI and losses of a busy site. The events of one kind depend on the seed, and not on the other kinds. */
export function randomRfi(simulation: Simulation): { rfi: Rfi[]; losses: Loss[] } {
  const seconds = simulation.spectra * simulation.tsampSeconds;
  const events = RANDOM_RFI_KINDS.filter((kind) => simulation.randomRfi?.includes(kind)).flatMap((kind) => {
    const random = uniformRandom(`${kind} ${simulation.seed}`);
    const count = Math.max(1, Math.round(RATES_HZ[kind] * seconds));
    return Array.from({ length: count }, () => randomEvent(kind, simulation, random));
  });
  return {
    rfi: events.filter((event) => 'kind' in event),
    losses: events.filter((event): event is Loss => !('kind' in event)),
  };
}

function randomEvent(kind: RandomRfiKind, simulation: Simulation, random: () => number): Rfi | Loss {
  const { channels, fch1Mhz, foffMhz, tsampSeconds, spectra } = simulation;
  const logUniform = (least: number, most: number): number => least * (most / least) ** random();
  const during = (least: number, most: number) => ({
    startSeconds: random() * spectra * tsampSeconds,
    durationSeconds: Math.max(tsampSeconds, logUniform(least, most)),
  });
  const share = (least: number, most: number): number => Math.ceil(channels * logUniform(least, most));
  const bandOf = (count: number): Band => {
    const first = Math.floor(random() * (channels - count + 1));
    const edges = [first - 0.25, first + count - 0.75].map((channel) => fch1Mhz + foffMhz * channel);
    return { lowMhz: Math.min(...edges), highMhz: Math.max(...edges) };
  };
  /** A height that gives S/N 10 to 300 in its own samples. */
  const amplitudeOf = (count: number, seconds: number): number =>
    logUniform(10, 300) / Math.sqrt(count * Math.max(1, seconds / tsampSeconds));
  const short = (
    shape: Rfi['kind'],
    count: number,
    least: number,
    most: number,
    spacingChannels = 1,
  ): Rfi => {
    const time = during(least, most);
    const amplitudeSigmas = amplitudeOf(Math.ceil(count / spacingChannels), time.durationSeconds);
    return { kind: shape, ...time, ...bandOf(count), amplitudeSigmas, spacingChannels };
  };
  switch (kind) {
    case 'spark':
      return short('flash', channels, 0.0002, 0.01);
    case 'flash':
      return short('flash', share(0.03, 0.4), 0.0005, 0.06);
    case 'blip':
      return short('flash', Math.min(channels, Math.floor(logUniform(1, 4))), 0.0005, 0.3);
    case 'comb':
      return short('comb', share(0.3, 1), 0.002, 0.2, Math.round(logUniform(4, 32)));
    case 'dip':
      return short('dip', channels, 0.004, 0.2);
    case 'radar': {
      const [count, widthSeconds] = [share(0.005, 0.03), logUniform(0.0003, 0.003)];
      const pulses = { widthSeconds, periodSeconds: logUniform(0.03, 1) };
      return {
        kind,
        ...during(3, 30),
        ...bandOf(count),
        ...pulses,
        amplitudeSigmas: amplitudeOf(count, widthSeconds),
      };
    }
    case 'tone':
      return {
        kind,
        ...during(0.3, 5),
        ...bandOf(share(0.02, 0.3)),
        amplitudeSigmas: logUniform(1, 8),
        rises: random() < 0.5,
      };
    case 'satellite':
      return { kind, ...during(3, 15), ...bandOf(share(0.02, 0.06)), amplitudeSigmas: logUniform(2, 10) };
    case 'drift':
      return { kind, amplitudeSigmas: 0.15 };
    case 'hum':
      return { kind, amplitudeSigmas: 0.03 };
    case 'loss':
      return { ...during(0.0005, 0.2), ...bandOf(random() < 0.2 ? channels : share(1 / 32, 1 / 4)) };
  }
}
