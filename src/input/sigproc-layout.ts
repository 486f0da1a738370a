import { DedispError } from '../errors.js';
import type { SigprocHeader } from '../formats/sigproc-header.js';
import type { Log } from '../log.js';
import { channelWidthOf } from '../plan/band.js';
import {
  MAX_CHANNELS,
  SAMPLE_BITS,
  SAMPLE_TYPE_OF_BITS,
  type SampleLayout,
  type SampleType,
  type Setup,
} from '../spectra.js';
import {
  FREQUENCY_RANGE_MHZ,
  MAX_IFS,
  required,
  TSAMP_RANGE_SECONDS,
  TSTART_RANGE_MJD,
  within,
} from './limits.js';
import { chooseIfs, type OpenOptions } from './options.js';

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
  const spacingMhz = table && channels > 1 ? channelWidthOf(frequenciesMhz) : Math.abs(header.foff ?? 0);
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

/** The header's layout, corrected by the options and by what the samples of `probe` show. */
export async function chooseLayout(
  name: string,
  declared: SampleLayout,
  probe: () => Promise<Uint8Array>,
  options: OpenOptions,
  log: Log,
): Promise<SampleLayout> {
  const summedIfs = chooseIfs(name, declared.ifs, declared.summedIfs, options, log);
  return { ...declared, summedIfs, sampleType: await sampleTypeOf(name, declared, probe, options, log) };
}

async function sampleTypeOf(
  name: string,
  { sampleType: declared, channels, ifs }: SampleLayout,
  probe: () => Promise<Uint8Array>,
  { signed }: OpenOptions,
  log: Log,
): Promise<SampleType> {
  if (declared !== 'u8' && declared !== 'i8') {
    if (signed && declared !== 'f32')
      throw new DedispError(`${name}: --signed is for 8-bit samples, but nbits is ${SAMPLE_BITS[declared]}`);
    return declared;
  }
  if (signed !== undefined) return signed ? 'i8' : 'u8';
  const apparent = apparentType(await probe(), channels * ifs);
  if (declared === 'i8' && apparent === 'u8') {
    log.warn(
      `${name}: the header says signed, but the samples are evidently unsigned and are read so; --signed or --unsigned settles it`,
    );
    return 'u8';
  }
  // Unsigned samples that swing between 0 and 255 look the same, so here the header stands.
  if (declared === 'u8' && apparent === 'i8')
    log.warn(
      `${name}: the samples look signed, but the header does not say so and they are read as unsigned; --signed or --unsigned settles it`,
    );
  return declared;
}

const JUDGED_SAMPLES = 2 ** 18;
const WRAP_STEP = 192;
const LEAST_WRAPS = 8;
const WRAP_RATIO = 8;

/** Read the wrong way, a channel's noise wraps around: it jumps by nearly 256 from one spectrum to the next. */
function apparentType(bytes: Uint8Array, columns: number): 'u8' | 'i8' | undefined {
  let unsignedWraps = 0;
  let signedWraps = 0;
  const end = Math.min(bytes.length, columns + JUDGED_SAMPLES);
  for (let index = columns; index < end; index++) {
    const now = bytes[index];
    const before = bytes[index - columns];
    if (Math.abs(now - before) > WRAP_STEP) unsignedWraps++;
    else if (Math.abs((now ^ 128) - (before ^ 128)) > WRAP_STEP) signedWraps++;
  }
  if (signedWraps >= LEAST_WRAPS + WRAP_RATIO * unsignedWraps) return 'u8';
  return unsignedWraps >= LEAST_WRAPS + WRAP_RATIO * signedWraps ? 'i8' : undefined;
}
