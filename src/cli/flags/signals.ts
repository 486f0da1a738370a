import { type Command, InvalidArgumentError } from 'commander';
import type { Band } from '../../simulate/band.js';
import { RANDOM_RFI_KINDS, type RandomRfiKind } from '../../simulate/random-rfi.js';
import { RFI_DEFAULTS, RFI_KINDS, type Rfi } from '../../simulate/rfi.js';
import type { Burst, Hum, Loss, NoisyChannel, Pulsar, Pulse, Simulation } from '../../simulate/simulation.js';
import { type Fields, repeatable } from '../fields.js';
import { anyNumber, positiveNumber } from '../values.js';

export interface SignalFlags {
  readonly burst?: readonly Burst[];
  readonly spike?: readonly Burst[];
  readonly pulsar?: readonly Pulsar[];
  readonly hum?: readonly Hum[];
  readonly noisyChannel?: readonly NoisyChannel[];
  readonly rfi?: readonly Rfi[];
  readonly loss?: readonly Loss[];
  readonly randomRfi?: readonly RandomRfiKind[];
  readonly bandpass?: number;
}

const DEFAULT_WIDTH_SECONDS = 0.001;
const DEFAULT_SNR = 20;
const DEFAULT_AMPLITUDE_SIGMAS = 2;
const BAND_KEYS = ['low', 'high'];
const PULSE_KEYS = ['width', 'snr', 'shape', ...BAND_KEYS, 'index', 'scattering'];
const KINDS_BY_OWN_KEY: Readonly<Record<string, readonly Rfi['kind'][]>> = {
  period: ['radar', 'hum', 'drift'],
  width: ['radar'],
  spacing: ['comb'],
  direction: ['tone'],
};

export const SIGNALS_HELP = `
Each signal may be given many times, as fields like dm=300,time=1.5:
  time       s; the pulse's centre in the highest channel
  period     s; the first pulse comes at half a period
  dm         pc/cm³; the pulse is also smeared within each channel
  width      s; full width at half maximum, before smearing (default: ${DEFAULT_WIDTH_SECONDS})
  snr        of one pulse: what the best boxcar finds, on average, in its band
             dedispersed at its DM (default: ${DEFAULT_SNR})
  shape      gaussian (default) or boxcar
  low, high  MHz; the part of the band that it fills (default: all)
  index      a pulse's fluence goes as frequency to this power (default: 0)
  scattering s; time constant of a pulse's tail in the middle of the band
  channel    from 0, in file order
  frequency  Hz (default: 50)
  amplitude  in standard deviations of the noise (default: ${DEFAULT_AMPLITUDE_SIGMAS})
  factor     times the usual noise; 0 is a dead channel (default: 4)
  start, duration   s (default: throughout)
  value      what lost samples hold (default: 0)

Kinds of --rfi, with their own fields:
  flash      steady power; a blip in one channel, a spark in all
  radar      pulses: [period (default: ${RFI_DEFAULTS.periodSeconds.radar}), width (default: ${RFI_DEFAULTS.widthSeconds})]
  comb       a flash in every few channels: [spacing (default: ${RFI_DEFAULTS.spacingChannels})]
  tone       one channel after another: [direction, up or down (default)]
  satellite  noisy power that swells and fades
  dip        a drop in level that recovers, as after compression
  drift      red noise in all channels: [period, the longest (default: ${RFI_DEFAULTS.periodSeconds.drift})]
  hum        a sine wave that the channels share: [period (default: ${RFI_DEFAULTS.periodSeconds.hum})]
--random-rfi takes those, and spark, blip and loss.`;

export function addSignalFlags(command: Command): Command {
  return command
    .option(
      '--burst <fields>',
      'a single burst: dm, time, [width, snr, shape, low, high, index, scattering]',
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
      'a pulsar: dm, period, [width, snr, shape, low, high, index, scattering]',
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
      'an undispersed pulse: time, [width, snr, shape, low, high, index, scattering]',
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
          amplitudeSigmas: fields.number('amplitude', DEFAULT_AMPLITUDE_SIGMAS),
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
          durationSeconds: fields.optional('duration'),
        }),
      ),
    )
    .option(
      '--rfi <fields>',
      'RFI of a kind below: kind, [start, duration, low, high, amplitude]',
      repeatable(
        ['kind', 'start', 'duration', ...BAND_KEYS, 'amplitude', ...Object.keys(KINDS_BY_OWN_KEY)],
        rfiOf,
      ),
    )
    .option(
      '--loss <fields>',
      'lost samples: start, duration, [low, high, value]',
      repeatable(
        ['start', 'duration', ...BAND_KEYS, 'value'],
        (fields): Loss => ({
          ...bandOf(fields),
          startSeconds: fields.number('start'),
          durationSeconds: fields.number('duration'),
          value: fields.optional('value'),
        }),
      ),
    )
    .option(
      '--random-rfi <kinds>',
      'the RFI and losses of a busy site, drawn from the seed: all, or a list of kinds',
      randomRfiKinds,
    )
    .option('--bandpass <ratio>', 'gain of the last channel, that of the first being 1', positiveNumber);
}

export function signalOptionsOf(flags: SignalFlags): Partial<Simulation> {
  const { burst = [], spike = [], pulsar, hum, noisyChannel, rfi, loss, randomRfi, bandpass } = flags;
  return {
    bursts: [...burst, ...spike],
    pulsars: pulsar,
    hums: hum,
    noisyChannels: noisyChannel,
    rfi,
    losses: loss,
    randomRfi,
    bandpassRatio: bandpass,
  };
}

function pulseOf(fields: Fields, dm: number): Pulse {
  return {
    dm,
    shape: fields.oneOf('shape', ['gaussian', 'boxcar'], 'gaussian'),
    ...bandOf(fields),
    spectralIndex: fields.optional('index', anyNumber),
    scatteringSeconds: fields.optional('scattering'),
    widthSeconds: fields.number('width', DEFAULT_WIDTH_SECONDS),
    snr: fields.number('snr', DEFAULT_SNR),
  };
}

function bandOf(fields: Fields): Band {
  return { lowMhz: fields.optional('low'), highMhz: fields.optional('high') };
}

function rfiOf(fields: Fields): Rfi {
  const kind = fields.oneOf('kind', RFI_KINDS);
  for (const [key, kinds] of Object.entries(KINDS_BY_OWN_KEY)) {
    if (fields.has(key) && !kinds.includes(kind))
      throw new InvalidArgumentError(`A ${kind} has no ${key}; that is for kind=${kinds.join(', ')}.`);
  }
  return {
    kind,
    ...bandOf(fields),
    amplitudeSigmas: fields.number('amplitude', DEFAULT_AMPLITUDE_SIGMAS),
    startSeconds: fields.optional('start'),
    durationSeconds: fields.optional('duration'),
    periodSeconds: fields.optional('period'),
    widthSeconds: fields.optional('width'),
    spacingChannels: fields.optional('spacing'),
    rises: fields.oneOf('direction', ['up', 'down'], 'down') === 'up',
  };
}

function randomRfiKinds(text: string, earlier: readonly RandomRfiKind[] = []): RandomRfiKind[] {
  const kinds = text.split(',').flatMap((word) => {
    const named = RANDOM_RFI_KINDS.filter((kind) => [kind, 'all'].includes(word.trim()));
    if (named.length === 0)
      throw new InvalidArgumentError(
        `Expected all, or any of ${RANDOM_RFI_KINDS.join(', ')}; found "${word}".`,
      );
    return named;
  });
  return [...earlier, ...kinds];
}
