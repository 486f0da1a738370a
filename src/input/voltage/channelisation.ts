// The filterbank that voltages become: its channels, and the transforms that make them.
import { UsageError } from '../../errors.js';
import type { Log } from '../../log.js';
import { significant } from '../../numbers.js';
import { checkBand } from '../../plan/band.js';
import { DEFAULT_DM_CONSTANT } from '../../plan/dispersion.js';
import { MAX_CHANNELS, type Setup } from '../../spectra.js';
import { LARGEST_RADIX, radicesOf } from './fft.js';
import { bitsPerSample, type SampleFormat, type VoltageOptions, type Voltages } from './voltages.js';

/**
 * A point is one complex sample of a band, or two real ones. A fine sample is a channel's power before integration,
 * and lasts `channelsPerBand` points. Channels descend in frequency.
 */
export interface Channelisation extends Setup {
  readonly format: SampleFormat;
  readonly bandOfStream: Int32Array;
  readonly isLowerSideband: boolean;
  readonly channelsPerBand: number;
  /** Fine samples in a spectrum. */
  readonly integration: number;
  readonly taps: number;
  /** Whether the channel at 0 Hz, which holds the sampler's bias, is left empty. A chirp drops only its own bin. */
  readonly masksDc: boolean;
  /** The fine samples of a segment. A lane of the kernels holds one segment at a time. */
  readonly segmentFineSamples: number;
  /** A segment is made from this many points, of which the first `leadPoints` lie before its own time. */
  readonly spanPoints: number;
  readonly leadPoints: number;
  readonly coherent?: CoherentDedispersion;
}

/** Overlap-save, with one long transform for all the channels of a band (van Straten and Bailes 2011). */
export interface CoherentDedispersion {
  /** The delay at 1 MHz: the DM times the dispersion constant. */
  readonly delaySecondsMhz2: number;
  readonly binsPerChannel: number;
}

/** Points of short transforms that are done together, to spread the cost of a call. */
const BATCH_POINTS = 1024;
const LONGEST_BATCH_SECONDS = 0.01;
/** A channel with sharp edges rings for some samples, whatever its smearing. */
const GUARD_FINE_SAMPLES = 8;
const LEAST_BINS = 128;
/** Each takes up to 128 bytes on every thread. */
const MOST_TRANSFORM_POINTS = 2 ** 23;
const ROOMY_TRANSFORM_POINTS = 2 ** 20;
const MOST_SPECTRUM_BYTES = 2 ** 27;
/** Float32 sums of more terms than this lose them. */
const MOST_INTEGRATION = 2 ** 22;

export function planChannelisation(
  { name, format, band }: Pick<Voltages, 'name' | 'format' | 'band'>,
  options: VoltageOptions,
  log: Log,
): Channelisation {
  const { channels = band.bands, coherentDm = 0, dmConstant = DEFAULT_DM_CONSTANT } = options;
  if (!(coherentDm >= 0 && dmConstant > 0 && coherentDm * dmConstant < Infinity))
    throw new UsageError(
      `--coherent-dm is ${coherentDm} and --dm-constant ${dmConstant}; neither may be below 0`,
    );
  const perBand = channelsPerBand(name, channels, band.bands);
  const widthMhz = Math.abs(band.bandwidthMhz);
  const channelWidthMhz = widthMhz / channels;
  const fineSeconds = channels / (1e6 * widthMhz);
  const integration = integrationOf(name, options.tsampSeconds, fineSeconds, log);
  const tsampSeconds = (integration * channels) / (1e6 * widthMhz);
  checkBand({ centreMhz: band.centreMhz, bandwidthMhz: widthMhz, channels, tsampSeconds });
  const spectrumBytes =
    (integration * perBand * samplesPerPoint(format) * format.threads * bitsPerSample(format)) / 8;
  if (integration > MOST_INTEGRATION || spectrumBytes > MOST_SPECTRUM_BYTES)
    throw new UsageError(
      `${name}: --tsamp ${options.tsampSeconds} is too long for these voltages; it is in seconds`,
    );

  // A channel of a plain FFT is centred on its bin, and for real samples the first bin is the band's edge.
  const isCentred = coherentDm > 0 || perBand === 1 || (format.isComplex && perBand % 2 === 1);
  const isLowerSideband = band.bandwidthMhz < 0;
  const topOffset = isCentred ? 0.5 : isLowerSideband ? 0 : 1;
  const frequenciesMhz = Float64Array.from(
    { length: channels },
    (_, channel) => band.centreMhz + widthMhz / 2 - (channel + topOffset) * channelWidthMhz,
  );
  const common = {
    ...{ frequenciesMhz, channelWidthMhz, tsampSeconds, format, isLowerSideband, integration },
    bandOfStream: band.bandOfStream,
    channelsPerBand: perBand,
    // Complex bands that a filterbank has made hold sky at their centres, and may be cut into few channels.
    masksDc: coherentDm === 0 && perBand > 1 && !(format.isComplex && band.bands > 1),
  };
  if (coherentDm > 0) {
    if ((options.taps ?? 1) > 1)
      throw new UsageError(
        '--taps cannot be used with --coherent-dm, whose channels have sharp edges already',
      );
    return { ...common, taps: 1, ...coherentSegments(name, common, coherentDm * dmConstant) };
  }
  const taps = perBand === 1 ? 1 : (options.taps ?? 1);
  const batch = Math.max(BATCH_POINTS / (perBand * format.columns), 4 * (taps - 1));
  const segmentFineSamples = Math.max(1, Math.floor(Math.min(batch, LONGEST_BATCH_SECONDS / fineSeconds)));
  const spanPoints = (segmentFineSamples + taps - 1) * perBand;
  if (spanPoints * format.columns > MOST_TRANSFORM_POINTS)
    throw new UsageError(
      `${name}: ${taps} taps of ${channels} channels are too many; lower --taps or --nchans`,
    );
  return { ...common, taps, segmentFineSamples, spanPoints, leadPoints: ((taps - 1) * perBand) >> 1 };
}

export function samplesPerPoint({ isComplex }: Pick<SampleFormat, 'isComplex'>): number {
  return isComplex ? 1 : 2;
}

/** How long before and after its centre a channel's upper and lower edges arrive, in fine samples. */
export function smearingOf(
  centreMhz: number,
  widthMhz: number,
  delaySecondsMhz2: number,
): readonly [early: number, late: number] {
  const delay = (mhz: number): number => (1e6 * widthMhz * delaySecondsMhz2) / mhz ** 2;
  return [
    delay(centreMhz) - delay(centreMhz + widthMhz / 2),
    delay(centreMhz - widthMhz / 2) - delay(centreMhz),
  ];
}

function channelsPerBand(name: string, channels: number, bands: number): number {
  if (channels > MAX_CHANNELS)
    throw new UsageError(`--nchans ${channels} is more than the ${MAX_CHANNELS} allowed`);
  if (channels % bands !== 0)
    throw new UsageError(
      `${name}: --nchans is ${channels}, but must be a multiple of the ${bands} bands in the input`,
    );
  const radix = Math.max(...radicesOf(channels / bands));
  if (radix > LARGEST_RADIX)
    throw new UsageError(
      `${name}: --nchans ${channels} has the prime factor ${radix}, too large for an FFT; a power of two is fastest`,
    );
  return channels / bands;
}

function integrationOf(
  name: string,
  tsampSeconds: number | undefined,
  fineSeconds: number,
  log: Log,
): number {
  if (tsampSeconds === undefined) return 1;
  const integration = Math.round(tsampSeconds / fineSeconds);
  const fine = significant(fineSeconds, 9);
  if (tsampSeconds < 0.9 * fineSeconds)
    throw new UsageError(
      `${name}: --tsamp is ${tsampSeconds}, but channels this narrow take ${fine} s to make; raise it, or lower --nchans`,
    );
  if (Math.abs((integration * fineSeconds) / tsampSeconds - 1) > 1e-6)
    log.warn(
      `${name}: --tsamp ${tsampSeconds} is no multiple of the ${fine} s that these channels take; using ${significant(integration * fineSeconds, 9)}`,
    );
  return integration;
}

function coherentSegments(
  name: string,
  plan: Omit<Channelisation, 'taps' | 'segmentFineSamples' | 'spanPoints' | 'leadPoints'>,
  delaySecondsMhz2: number,
): Pick<Channelisation, 'segmentFineSamples' | 'spanPoints' | 'leadPoints' | 'coherent'> {
  const { frequenciesMhz, channelWidthMhz, channelsPerBand: perBand, integration, format } = plan;
  const [before, after] = smearingOf(
    frequenciesMhz[frequenciesMhz.length - 1],
    channelWidthMhz,
    delaySecondsMhz2,
  ).map((samples) => Math.ceil(1.1 * samples) + GUARD_FINE_SAMPLES);
  const binsFor = (overlaps: number): number => 2 ** Math.ceil(Math.log2(overlaps * (before + after)));
  const roomy = Math.max(LEAST_BINS, binsFor(4));
  const binsPerChannel = roomy * perBand * format.columns <= ROOMY_TRANSFORM_POINTS ? roomy : binsFor(1.5);
  if (!(binsPerChannel * frequenciesMhz.length <= MOST_TRANSFORM_POINTS))
    throw new UsageError(
      `${name}: --coherent-dm needs transforms of ${binsPerChannel * frequenciesMhz.length} points here, and the limit is ${MOST_TRANSFORM_POINTS}; ` +
        (before > 4 * GUARD_FINE_SAMPLES ? 'raise --nchans' : 'lower --nchans'),
    );
  const usable = binsPerChannel - before - after;
  return {
    // Where spectra end with segments, none of those is transformed twice.
    segmentFineSamples: 4 * integration <= usable ? usable - (usable % integration) : usable,
    spanPoints: binsPerChannel * perBand,
    leadPoints: before * perBand,
    coherent: { delaySecondsMhz2, binsPerChannel },
  };
}
