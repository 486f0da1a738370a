import { DedispError } from '../errors.js';
import type { SigprocHeader } from '../formats/sigproc-keywords.js';
import { largest, smallest } from '../numbers.js';
import { MAX_CHANNELS, SAMPLE_BITS, SAMPLE_TYPE_OF_BITS, type SampleLayout, type Setup } from '../spectra.js';
import { FREQUENCY_RANGE_MHZ, MAX_IFS, TSAMP_RANGE_SECONDS, TSTART_RANGE_MJD } from './limits.js';

/** What a header says of its samples, checked. */
export interface Format extends Setup {
  readonly layout: SampleLayout;
}

const OTHER_DATA_TYPES: Readonly<Record<number, string | undefined>> = {
  2: 'a dedispersed time series (.tim)',
  3: 'a file of folded profiles',
  4: 'an amplitude spectrum',
  5: 'a complex spectrum',
};

/** In a file, spectra follow one another without padding, even within a byte. */
export function storedBitsPerSpectrum(layout: SampleLayout): number {
  return layout.channels * layout.ifs * SAMPLE_BITS[layout.sampleType];
}

export function formatOf(header: SigprocHeader, name: string): Format {
  const otherType = OTHER_DATA_TYPES[header.data_type ?? 1];
  if (otherType)
    throw new DedispError(
      `${name}: this is ${otherType}, not a filterbank file (data_type is ${header.data_type}); give the file that it was made from`,
    );
  const nbits = required(header.nbits, 'nbits', name);
  const sampleType = nbits === 8 && header.signed ? 'i8' : SAMPLE_TYPE_OF_BITS[nbits];
  if (!sampleType) throw new DedispError(`${name}: nbits is ${nbits}; it must be 1, 2, 4, 8, 16 or 32`);
  const channels = within(header.nchans ?? header.fchannel?.length, [1, MAX_CHANNELS], 'nchans', name);
  const ifs = within(header.nifs ?? 1, [1, MAX_IFS], 'nifs', name);
  within(header.tstart ?? 0, TSTART_RANGE_MJD, 'tstart', name);
  return {
    layout: { sampleType, channels, ifs, summedIfs: ifs === 1 ? [0] : [0, 1] },
    tsampSeconds: within(header.tsamp, TSAMP_RANGE_SECONDS, 'tsamp', name),
    ...channelsOf(header, channels, name),
  };
}

function channelsOf(header: SigprocHeader, channels: number, name: string): Omit<Setup, 'tsampSeconds'> {
  const table = header.fchannel;
  if (table && table.length !== channels)
    throw new DedispError(
      `${name}: the frequency table lists ${table.length} channels, but nchans is ${channels}`,
    );
  const frequenciesMhz = table ? Float64Array.from(table) : evenFrequenciesMhz(header, channels, name);
  const [least, most] = FREQUENCY_RANGE_MHZ;
  const wrong = frequenciesMhz.findIndex((mhz) => !(mhz >= least && mhz <= most));
  if (wrong >= 0)
    throw new DedispError(
      `${name}: channel ${wrong} has a frequency of ${frequenciesMhz[wrong]} MHz, outside ${least} to ${most}; check ${table ? 'the frequency table' : 'fch1, foff and nchans'}`,
    );
  const spacingMhz =
    table && channels > 1
      ? (largest(frequenciesMhz) - smallest(frequenciesMhz)) / (channels - 1)
      : Math.abs(header.foff ?? 0);
  if (!(spacingMhz > 0 && spacingMhz <= most))
    throw new DedispError(
      `${name}: ${table ? 'the spacing of the frequency table' : 'foff'} is ${spacingMhz}; channels must have a width`,
    );
  return { frequenciesMhz, channelWidthMhz: spacingMhz };
}

function evenFrequenciesMhz(header: SigprocHeader, channels: number, name: string): Float64Array {
  const fch1 = required(header.fch1, 'fch1', name);
  const foff = required(header.foff, 'foff', name);
  return new Float64Array(channels).map((_, channel) => fch1 + channel * foff);
}

function required(value: number | undefined, keyword: string, name: string): number {
  if (value === undefined) throw new DedispError(`${name}: the header has no ${keyword}, which is needed`);
  return value;
}

function within(
  value: number | undefined,
  [least, most]: readonly [number, number],
  keyword: string,
  name: string,
): number {
  const found = required(value, keyword, name);
  if (found >= least && found <= most) return found;
  throw new DedispError(`${name}: ${keyword} is ${found}; it must be between ${least} and ${most}`);
}
