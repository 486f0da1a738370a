// Joins what VDIF frames say with what only the user can: the sky frequency, the sample rate and what the threads are.
import { UsageError } from '../../errors.js';
import type { Log } from '../../log.js';
import type { StoredVoltages } from '../../metadata.js';
import { significant } from '../../numbers.js';
import type { InputOptions } from '../options.js';
import { samplesPerPoint } from './channelisation.js';
import { mapStreams, NEEDS } from './streams.js';
import { deliveredBits, type FrameFormat, levelsOf, mjdOf, samplesPerFrame, utcOf } from './vdif-frame.js';
import { type FrameClock, medianOf, type Survey, timeRangeOf } from './vdif-survey.js';
import { MissingOptionsError, type VoltageOptions, type Voltages } from './voltages.js';

/** All that is needed to put frames in their places. */
export interface FrameStream extends FrameClock {
  readonly format: FrameFormat;
  readonly threadIds: readonly number[];
}

export interface VdifSetup extends Pick<Voltages, 'metadata' | 'stored' | 'format' | 'band' | 'startMjd'> {
  readonly stream: FrameStream;
}

/** What the frame numbers show of the frame rate, where seconds end. */
export interface CountedRate {
  readonly framesPerSecond: number;
  /** Frames lost at the end of a second make it too low, which several seconds rule out. */
  readonly isCertain: boolean;
}

const MOST_FRAMES_PER_SECOND = 2 ** 24;
/** A bandwidth is typed with a few digits, and VDIF's frame rate is whole. */
const RATE_TOLERANCE = 1e-6;

export function vdifSetupOf(
  name: string,
  survey: Survey,
  counted: CountedRate | undefined,
  options: InputOptions,
  log: Log,
): VdifSetup {
  const { header, threadIds } = survey;
  const streams = streamsOf(name, survey, options);
  const impliedRate = counted?.framesPerSecond ?? headerRateOf(survey);
  const impliedMhz =
    streams && impliedRate && significant(bandwidthMhzOf(header, streams.bands, impliedRate), 9);
  const headerMhz =
    streams && header.isLowerSideband !== undefined && header.channelWidthHz
      ? ((header.isLowerSideband ? -1 : 1) * streams.bands * header.channelWidthHz) / 1e6
      : undefined;
  const { centreMhz, bandwidthMhz = headerMhz } = options;
  const lacksChannels = options.channels === undefined && header.channels <= 2;
  if (!streams || centreMhz === undefined || bandwidthMhz === undefined || lacksChannels) {
    const needs = [
      centreMhz === undefined && NEEDS.centre,
      bandwidthMhz === undefined &&
        header.isLowerSideband === undefined &&
        NEEDS.bandwidth + (impliedMhz ? ` (the frames suggest ${impliedMhz} or -${impliedMhz})` : ''),
      lacksChannels && NEEDS.channels,
      ...ambiguitiesOf(survey, options),
    ];
    throw new MissingOptionsError(
      name,
      storedOf(survey, impliedRate),
      needs.filter((need) => need !== false),
    );
  }

  const framesPerSecond = frameRateFor(name, survey, counted, streams.bands, bandwidthMhz, log);
  const [origin] = timeRangeOf(survey, framesPerSecond);
  return {
    stream: { format: header, threadIds, framesPerSecond, origin },
    metadata: {},
    stored: storedOf(survey, framesPerSecond),
    format: {
      threads: threadIds.length,
      columns: header.channels,
      isComplex: header.isComplex,
      bits: deliveredBits(header),
      levels: levelsOf(header.bits, isSigned(name, survey, options, log)),
    },
    band: {
      ...streams,
      centreMhz,
      bandwidthMhz: Math.sign(bandwidthMhz) * bandwidthMhzOf(header, streams.bands, framesPerSecond),
    },
    startMjd: mjdOf(origin.second, origin.number / framesPerSecond),
  };
}

/** The frame rate alone, for sending a file. */
export function frameRateOf(
  name: string,
  survey: Survey,
  counted: CountedRate | undefined,
  options: VoltageOptions,
  log: Log,
): number {
  const { bandwidthMhz } = options;
  const streams = streamsOf(name, survey, options);
  const impliedRate =
    (survey.header.extension === 3 || !counted ? headerRateOf(survey) : undefined) ??
    counted?.framesPerSecond;
  if (bandwidthMhz === undefined && impliedRate) return impliedRate;
  if (bandwidthMhz !== undefined && streams)
    return frameRateFor(name, survey, counted, streams.bands, bandwidthMhz, log);
  const needs = bandwidthMhz === undefined ? ['--bandwidth, in MHz, which gives their rate'] : [];
  throw new MissingOptionsError(name, storedOf(survey), [...needs, ...ambiguitiesOf(survey, options)]);
}

function ambiguitiesOf({ header, threadIds }: Survey, { threadsAre, channelsAre }: VoltageOptions): string[] {
  const needs: string[] = [];
  if (threadIds.length > 2 && !threadsAre)
    needs.push(`--threads-are bands, pairs or halves, to say what the ${threadIds.length} threads hold`);
  if (threadIds.length === 1 && header.channels === 2 && !channelsAre)
    needs.push('--channels-are pols or bands, to say what the 2 channels of a frame hold');
  return needs;
}

function streamsOf(
  name: string,
  survey: Survey,
  options: InputOptions,
): ReturnType<typeof mapStreams> | undefined {
  if (ambiguitiesOf(survey, options).length > 0) return undefined;
  const { threadsAre, channelsAre = 'bands' } = options;
  return mapStreams(
    name,
    { count: survey.threadIds.length, order: threadsAre ?? 'pols', flag: '--threads-are' },
    { count: survey.header.channels, order: channelsAre, flag: '--channels-are' },
    options.polarisations,
  );
}

function bandwidthMhzOf(format: FrameFormat, bands: number, framesPerSecond: number): number {
  return (bands * framesPerSecond * samplesPerFrame(format)) / (1e6 * samplesPerPoint(format));
}

function headerRateOf({ header }: Survey): number | undefined {
  const rate = ((header.channelWidthHz ?? 0) * samplesPerPoint(header)) / samplesPerFrame(header);
  return Number.isInteger(rate) && rate > 0 ? rate : undefined;
}

function frameRateFor(
  name: string,
  survey: Survey,
  counted: CountedRate | undefined,
  bands: number,
  bandwidthMhz: number,
  log: Log,
): number {
  const { header, times } = survey;
  const exact = Math.abs(bandwidthMhz) / bandwidthMhzOf(header, bands, 1);
  const rate = Math.round(exact);
  const given = `${name}: --bandwidth ${bandwidthMhz} over ${bands} ${bands === 1 ? 'band' : 'bands'} means ${significant(exact, 9)} frames a second`;
  const shown = (frames: number): string =>
    `${frames}, as ${significant(bandwidthMhzOf(header, bands, frames), 9)} MHz would`;
  // Writers of the extended header 1 disagree on whether it holds the bandwidth or the sample rate.
  const stated = header.extension === 3 ? headerRateOf(survey) : undefined;
  if (stated && stated !== rate) throw new UsageError(`${given}, but the headers say ${shown(stated)}`);
  if (counted && (counted.framesPerSecond > rate || (counted.isCertain && counted.framesPerSecond < rate)))
    throw new UsageError(`${given}, but the frame numbers show ${shown(counted.framesPerSecond)}`);
  if (!(Math.abs(exact - rate) <= RATE_TOLERANCE * exact && rate <= MOST_FRAMES_PER_SECOND))
    throw new UsageError(`${given}, which VDIF does not allow; give the whole band's width, in MHz`);
  const typicalNumber = medianOf(times.map(({ number }) => number));
  if (typicalNumber >= rate) throw new UsageError(`${given}, but the frame numbers reach ${typicalNumber}`);
  const doubt = counted
    ? counted.framesPerSecond < 0.9 * rate && counted.framesPerSecond
    : headerRateOf(survey);
  if (doubt && doubt !== rate) log.warn(`${given}, but the frames suggest ${shown(doubt)}; check it`);
  return rate;
}

function isSigned(
  name: string,
  { header, looksSigned }: Survey,
  { signed }: InputOptions,
  log: Log,
): boolean {
  if (signed && header.bits < 3)
    throw new UsageError(`${name}: --signed is for samples of 3 bits or more, but these have ${header.bits}`);
  if (signed === undefined && looksSigned)
    log.warn(
      `${name}: VDIF is offset binary, but these samples are evidently two's complement and are read so; --signed or --unsigned settles it`,
    );
  return signed ?? looksSigned;
}

function storedOf(survey: Survey, framesPerSecond?: number): StoredVoltages {
  const { header, threadIds } = survey;
  const [{ second, number }] = timeRangeOf(survey, framesPerSecond ?? MOST_FRAMES_PER_SECOND);
  const { bits, isComplex, frameBytes, channels } = header;
  return {
    ...{ format: 'VDIF', bits, isComplex, threadIds, frameBytes, channels },
    sampleRateHz: framesPerSecond && framesPerSecond * samplesPerFrame(header),
    startUtc: utcOf(mjdOf(second, framesPerSecond ? number / framesPerSecond : 0)),
  };
}
