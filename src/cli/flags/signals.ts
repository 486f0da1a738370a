import { type Command, InvalidArgumentError } from 'commander';
import type { Burst, Hum, NoisyChannel, Pulsar, Pulse, Simulation } from '../../simulate/simulation.js';
import { nonNegativeNumber } from '../values.js';

export interface SignalFlags {
  readonly burst?: readonly Burst[];
  readonly spike?: readonly Burst[];
  readonly pulsar?: readonly Pulsar[];
  readonly hum?: readonly Hum[];
  readonly noisyChannel?: readonly NoisyChannel[];
}

const DEFAULT_WIDTH_SECONDS = 0.001;
const DEFAULT_SNR = 20;
const PULSE_KEYS = ['width', 'snr', 'shape'];

export const SIGNALS_HELP = `
Each signal may be given many times, as fields like dm=300,time=1.5:
  time       s; the pulse's centre in the highest channel
  period     s; the first pulse comes at half a period
  dm         pc/cm³; the pulse is also smeared within each channel
  width      s; full width at half maximum, before smearing (default: ${DEFAULT_WIDTH_SECONDS})
  snr        of one pulse: what the best boxcar finds, on average, in the file
             dedispersed at its DM (default: ${DEFAULT_SNR})
  shape      gaussian (default) or boxcar
  channel    from 0, in file order
  frequency  Hz (default: 50)
  amplitude  in standard deviations of the noise (default: 2)
  factor     times the usual noise; 0 is a dead channel (default: 4)
  start, duration   s (default: throughout)`;

export function addSignalFlags(command: Command): Command {
  return command
    .option(
      '--burst <fields>',
      'a single burst: dm, time, [width, snr, shape]',
      repeatable(
        ['dm', 'time', ...PULSE_KEYS],
        (fields): Burst => ({
          ...pulseOf(fields, fields.number('dm')),
          timeSeconds: fields.number('time'),
        }),
      ),
    )
    .option(
      '--pulsar <fields>',
      'a pulsar: dm, period, [width, snr, shape]',
      repeatable(
        ['dm', 'period', ...PULSE_KEYS],
        (fields): Pulsar => ({
          ...pulseOf(fields, fields.number('dm')),
          periodSeconds: fields.number('period'),
        }),
      ),
    )
    .option(
      '--spike <fields>',
      'broadband interference: time, [width, snr, shape]',
      repeatable(
        ['time', ...PULSE_KEYS],
        (fields): Burst => ({ ...pulseOf(fields, 0), timeSeconds: fields.number('time') }),
      ),
    )
    .option(
      '--hum <fields>',
      'a sine wave in one channel: channel, [frequency, amplitude]',
      repeatable(
        ['channel', 'frequency', 'amplitude'],
        (fields): Hum => ({
          channel: fields.number('channel'),
          frequencyHz: fields.number('frequency', 50),
          amplitudeSigmas: fields.number('amplitude', 2),
        }),
      ),
    )
    .option(
      '--noisy-channel <fields>',
      'more noise in one channel: channel, [factor, start, duration]',
      repeatable(
        ['channel', 'factor', 'start', 'duration'],
        (fields): NoisyChannel => ({
          channel: fields.number('channel'),
          factor: fields.number('factor', 4),
          startSeconds: fields.number('start', 0),
          durationSeconds: fields.text('duration') === undefined ? undefined : fields.number('duration'),
        }),
      ),
    );
}

export function signalOptionsOf(
  flags: SignalFlags,
): Pick<Simulation, 'bursts' | 'pulsars' | 'hums' | 'noisyChannels'> {
  const { burst = [], spike = [], pulsar, hum, noisyChannel } = flags;
  return { bursts: [...burst, ...spike], pulsars: pulsar, hums: hum, noisyChannels: noisyChannel };
}

function pulseOf(fields: Fields, dm: number): Pulse {
  const shape = fields.text('shape') ?? 'gaussian';
  if (shape !== 'gaussian' && shape !== 'boxcar')
    throw new InvalidArgumentError('Expected shape=gaussian or shape=boxcar.');
  return {
    dm,
    shape,
    widthSeconds: fields.number('width', DEFAULT_WIDTH_SECONDS),
    snr: fields.number('snr', DEFAULT_SNR),
  };
}

function repeatable<Item>(keys: readonly string[], itemOf: (fields: Fields) => Item) {
  return (text: string, earlier: readonly Item[] = []): Item[] => [
    ...earlier,
    itemOf(new Fields(text, keys)),
  ];
}

class Fields {
  private readonly values = new Map<string, string>();

  constructor(text: string, keys: readonly string[]) {
    for (const field of text.split(',')) {
      const [key, value, ...rest] = field.split('=').map((part) => part.trim());
      if (!keys.includes(key) || value === undefined || rest.length > 0 || this.values.has(key))
        throw new InvalidArgumentError(
          `Expected NAME=VALUE, once each, for ${keys.join(', ')}; found "${field}".`,
        );
      this.values.set(key, value);
    }
  }

  text(key: string): string | undefined {
    return this.values.get(key);
  }

  number(key: string, fallback?: number): number {
    const text = this.values.get(key);
    const value = text === undefined ? fallback : nonNegativeNumber(text);
    if (value === undefined) throw new InvalidArgumentError(`Expected ${key}=… as well.`);
    return value;
  }
}
