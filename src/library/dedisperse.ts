import { UsageError } from '../errors.js';
import { memoryObservation, type Observation } from '../input/observation.js';
import { channelWidthOf } from '../plan/band.js';
import type { DedisperseOptions } from '../run/options.js';
import type { SampleType } from '../spectra.js';
import { type Block, blocks } from './iterators.js';
import { checkSetup } from './open.js';

export interface Spectra {
  /** [time][channel] */
  readonly samples: Uint8Array | Int8Array | Uint16Array | Float32Array;
  /** [channel] centres, in any order. */
  readonly frequenciesMhz: ArrayLike<number>;
  readonly tsampSeconds: number;
}

/** One trial's valid samples. */
export type TimeSeries = Omit<Block, 'start'>;

/** Dedisperses spectra that are in memory. Trials whose sweep is longer than they are, are left out. */
export async function dedisperse(spectra: Spectra, options: DedisperseOptions = {}): Promise<TimeSeries[]> {
  const byTrial: Block[][] = [];
  for await (const block of blocks(observationOf(spectra), options)) {
    byTrial[block.trial] ??= [];
    byTrial[block.trial].push(block);
  }
  return byTrial.flatMap((parts) => {
    const { start, ...last } = parts[parts.length - 1];
    const samples = new Float32Array(start + last.samples.length);
    for (const part of parts.splice(0)) samples.set(part.samples, part.start);
    return { ...last, samples };
  });
}

function observationOf(spectra: Spectra): Observation {
  if (!spectra?.frequenciesMhz)
    throw new UsageError('the spectra must be given as { samples, frequenciesMhz, tsampSeconds }');
  const { samples, tsampSeconds } = spectra;
  const frequenciesMhz = Float64Array.from(spectra.frequenciesMhz);
  const channels = frequenciesMhz.length;
  const sampleType = sampleTypeOf(samples);
  if (channels < 2) throw new UsageError(`frequenciesMhz must list 2 channels or more, but has ${channels}`);
  const channelWidthMhz = channelWidthOf(frequenciesMhz);
  checkSetup({ frequenciesMhz, channelWidthMhz, tsampSeconds });
  if (samples.length % channels !== 0)
    throw new UsageError(
      `${samples.length} samples are not a whole number of spectra of ${channels} channels`,
    );
  const flawed = sampleType === 'f32' ? samples.findIndex((sample) => !Number.isFinite(sample)) : -1;
  if (flawed >= 0) throw new UsageError(`samples[${flawed}] is ${samples[flawed]}; replace it with a number`);
  const layout = { sampleType, channels, ifs: 1, summedIfs: [0] };
  return memoryObservation(
    { name: 'samples', layout, frequenciesMhz, channelWidthMhz, tsampSeconds },
    new Uint8Array(samples.buffer, samples.byteOffset, samples.byteLength),
  );
}

function sampleTypeOf(samples: Spectra['samples']): SampleType {
  if (samples instanceof Uint8Array) return 'u8';
  if (samples instanceof Int8Array) return 'i8';
  if (samples instanceof Uint16Array) return 'u16';
  if (samples instanceof Float32Array) return 'f32';
  throw new UsageError('samples must be a Uint8Array, Int8Array, Uint16Array or Float32Array');
}
