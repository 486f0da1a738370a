// What a conversion writes, decided from the metadata and the options alone.
import { basename } from 'node:path';
import { DedispError, UsageError } from '../errors.js';
import { headerText } from '../formats/header-text.js';
import { PORTABLE_STRING_BYTES, type SigprocHeader } from '../formats/sigproc-header.js';
import { describeSpectra } from '../formats/sigproc-metadata.js';
import type { Observation } from '../input/observation.js';
import type { Log } from '../log.js';
import { bytesPerSpectrum, SAMPLE_BITS, SAMPLE_TYPE_OF_BITS, type SampleLayout } from '../spectra.js';
import type { Scrunching } from './worker.js';

export interface ShapeOptions {
  /** The first and the last channel to keep, from 0 in file order. */
  readonly channelRange?: readonly [first: number, last: number];
  /** Spectra, and channels, that are added up into one. */
  readonly downsample?: number;
  readonly fscrunch?: number;
  /** The default is the fewest that hold every sum exactly. */
  readonly bits?: number;
}

export interface ConversionPlan extends Scrunching {
  readonly bits: number;
  /** What is added to sums that fit in the integers. Undefined where each channel has to be scaled instead. */
  readonly exactOffset: number | undefined;
  readonly header: SigprocHeader;
  /** Undefined for a stream. */
  readonly spectra: number | undefined;
}

const MAX_DOWNSAMPLED_BYTES = 2 ** 28;

/** `layout` is that of the observation's spectra once they are cleaned. */
export function planConversion(
  observation: Observation,
  layout: SampleLayout,
  options: ShapeOptions,
  log: Log,
): ConversionPlan {
  const { files, frequenciesMhz, channelWidthMhz, tsampSeconds, startMjd, metadata } = observation;
  const scrunching = scrunchingOf(observation, layout, options);
  const { downsample, fscrunch, startChannel, direction, outputChannels } = scrunching;
  if (direction < 0) log.info(`${files[0]}: its band rises; the output's falls, as most programs need`);
  if (metadata.coherentDm)
    log.info(
      `a filterbank file cannot record the coherent DM; give --coherent-dm ${metadata.coherentDm} with it when you dedisperse it`,
    );

  const terms = downsample * fscrunch * layout.summedIfs.length;
  const largest = layout.sampleType === 'f32' ? Infinity : terms * (2 ** SAMPLE_BITS[layout.sampleType] - 1);
  const bits = options.bits ?? [8, 16].find((fewest) => largest < 2 ** fewest) ?? 32;
  // Not every reader knows of signed samples.
  const offset = layout.sampleType === 'i8' && bits < 32 ? 128 * terms : 0;
  const centresMhz = Float64Array.from({ length: outputChannels }, (_, channel) => {
    const first = startChannel + direction * channel * fscrunch;
    return (frequenciesMhz[first] + frequenciesMhz[first + direction * (fscrunch - 1)]) / 2;
  });
  const output = {
    layout: {
      sampleType: SAMPLE_TYPE_OF_BITS[bits] ?? 'f32',
      channels: outputChannels,
      ifs: 1,
      summedIfs: [0],
    },
    frequenciesMhz: centresMhz,
    channelWidthMhz: fscrunch * channelWidthMhz,
    tsampSeconds: downsample * tsampSeconds,
    startMjd,
  };
  return {
    ...scrunching,
    bits,
    exactOffset: bits === 32 || largest < 2 ** bits ? offset : undefined,
    header: { ...descriptionOf(observation), ...describeSpectra(output) },
    spectra: observation.spectra && Math.floor(observation.spectra / downsample),
  };
}

function scrunchingOf(
  { files, frequenciesMhz, spectra = Infinity }: Observation,
  layout: SampleLayout,
  options: ShapeOptions,
): Scrunching {
  const { channelRange: [first, last] = [0, layout.channels - 1], downsample = 1, fscrunch = 1 } = options;
  const channels = last - first + 1;
  if (last >= layout.channels)
    throw new DedispError(`--channels: ${files[0]} has channels 0 to ${layout.channels - 1}, and no ${last}`);
  if (channels % fscrunch !== 0)
    throw new DedispError(
      `--fscrunch ${fscrunch} does not divide the ${channels} channels; choose a number that does, or other --channels`,
    );
  if (downsample > spectra)
    throw new DedispError(`${files[0]}: --downsample ${downsample} is more than its ${spectra} spectra`);
  if (downsample * bytesPerSpectrum(layout) > MAX_DOWNSAMPLED_BYTES)
    throw new UsageError(
      `--downsample ${downsample} adds up more than ${MAX_DOWNSAMPLED_BYTES / 2 ** 20} MiB, the limit; convert twice`,
    );
  const isRising = frequenciesMhz[first] < frequenciesMhz[last];
  return {
    downsample,
    fscrunch,
    startChannel: isRising ? last : first,
    direction: isRising ? -1 : 1,
    outputChannels: channels / fscrunch,
  };
}

/** Only keywords that PRESTO accepts, and all that some reader insists on. */
function descriptionOf({ header, files }: Observation): SigprocHeader {
  const { telescope_id = 0, machine_id = 0, src_raj = 0, src_dej = 0, az_start = 0, za_start = 0 } = header;
  const { ibeam, nbeams, barycentric = 0, refdm } = header;
  return {
    rawdatafile: headerText(basename(files[0]), PORTABLE_STRING_BYTES) || 'unknown',
    source_name: headerText(header.source_name ?? '', PORTABLE_STRING_BYTES) || 'unknown',
    ...{ telescope_id, machine_id, src_raj, src_dej, az_start, za_start, ibeam, nbeams, barycentric, refdm },
  };
}
