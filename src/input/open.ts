import { stat } from 'node:fs/promises';
import { DedispError, readFailure, UsageError } from '../errors.js';
import { describeSpectra, keywordsOf } from '../formats/sigproc-metadata.js';
import { type Log, silentLog } from '../log.js';
import { significant } from '../numbers.js';
import type { SpectrumRange } from '../spectra.js';
import { readFileRange } from './bytes.js';
import { floatRepairOf } from './float-repair.js';
import { recognise } from './formats.js';
import type { Observation, Rescaling } from './observation.js';
import { checkInputOptions, type InputOptions, type OpenOptions } from './options.js';
import type { InputFile, InputFormat, Recording } from './recording.js';
import { openPipe, openStandardInput, readableOf, StreamBytes } from './stream-bytes.js';
import { APART, SECONDS_PER_DAY } from './timeline.js';
import { refuseUnusedOptions } from './voltage/streams.js';
import { openUdp } from './voltage/udp.js';
import { isUdpUrl } from './voltage/udp-address.js';

/** A path (`-` is standard input), consecutive files, or a file's bytes, such as a Node.js `Readable`. */
export type Input = string | readonly string[] | AsyncIterable<Uint8Array>;

/** Opens a file, the consecutive files of one observation, or a stream. */
export async function openObservation(
  input: Input,
  options: OpenOptions = {},
  log: Log = silentLog,
): Promise<Observation> {
  checkInputOptions(options);
  const recording = await (input && typeof input === 'object' && Symbol.asyncIterator in input
    ? openStream(new StreamBytes('-', 'the input stream', readableOf(input), options), options, log)
    : openPaths([input].flat(), options, log));
  try {
    refuseUnusedOptions(recording, options);
    return await observationOf(recording, options, log);
  } catch (error) {
    await recording.close();
    throw error;
  }
}

const rescaledViews = new WeakMap<Observation, Observation>();

/** The same input with its floats as a search needs them, unless it was opened with `rescale: false`. */
export function rescaledView(observation: Observation): Observation {
  return rescaledViews.get(observation) ?? observation;
}

async function openPaths(files: readonly string[], options: OpenOptions, log: Log): Promise<Recording> {
  if (files.some((path) => typeof path !== 'string'))
    throw new UsageError(
      'the input must be a path, an array of paths, or a stream; for bytes, use Readable.from',
    );
  if (files.length === 0 || files.includes(''))
    throw new UsageError(
      "the input's name is missing or empty; name a filterbank file, or - for standard input",
    );
  if (files.length === 1 && isUdpUrl(files[0])) return openUdp(files[0], options, log);
  const regular: InputFile[] = [];
  for (const path of files) {
    const stats =
      path === '-' || path === '/dev/stdin' || isUdpUrl(path)
        ? undefined
        : await stat(path).catch((error: unknown) => Promise.reject(readFailure(path, error)));
    if (stats?.isFile()) regular.push({ path, bytes: stats.size });
    else if (stats?.isDirectory())
      throw new DedispError(`${path}: this is a folder; name a filterbank file in it`);
    else if (files.length > 1)
      throw new UsageError(`${path}: a stream cannot be joined to other files; give it alone`);
    else {
      const [file, name] = stats ? [path, path] : ['-', 'standard input'];
      const stream = stats ? openPipe(path, stats) : openStandardInput();
      return openStream(new StreamBytes(file, name, stream, options), options, log);
    }
  }
  if (regular.length > 1 && regular[regular.length - 1].bytes === 0)
    log.warn(`${regular.pop()?.path}: it is empty, and is left out`);
  return (await commonFormat(regular)).openFiles(regular, options, log);
}

async function commonFormat(files: readonly InputFile[]): Promise<InputFormat> {
  const formats: InputFormat[] = [];
  for (const { path, bytes } of files)
    formats.push(await recognise((count) => readFileRange(path, 0, Math.min(bytes, count)), path));
  const odd = formats.findIndex((format) => format !== formats[0]);
  if (odd < 0) return formats[0];
  throw new DedispError(
    `${files[odd].path}: this is a ${formats[odd].name} file, but ${files[0].path} is a ${formats[0].name} file; ${APART}`,
  );
}

async function openStream(bytes: StreamBytes, options: OpenOptions, log: Log): Promise<Recording> {
  try {
    const format = await recognise((count) => bytes.peek(count), bytes.name);
    if (format.openStream) return await format.openStream(bytes, options, log);
    throw new DedispError(
      `${bytes.name}: ${format.name} cannot be read from a pipe; save it to a file first`,
    );
  } catch (error) {
    await bytes.close();
    throw error;
  }
}

async function observationOf(recording: Recording, options: OpenOptions, log: Log): Promise<Observation> {
  const { openUnweighted } = recording;
  const { name, metadata, layout, stored, storage, frequenciesMhz, channelWidthMhz, tsampSeconds } =
    recording;
  const { first, end } = chosenRange(recording, options);
  const floats =
    layout.sampleType === 'f32' && recording.probe
      ? await floatRepairOf(recording, layout, options, log)
      : undefined;
  const seekable = recording.spectra !== undefined;
  const gaps = recording.gaps
    .map((gap) => ({ first: Math.max(gap.first, first) - first, end: Math.min(gap.end, end) - first }))
    .filter((gap) => gap.end > gap.first);
  if (gaps.length > 0) log.warn(gapWarning(gaps, tsampSeconds, options));
  let isOpened = false;
  const inRecording = (range?: SpectrumRange): SpectrumRange => {
    if (range && !seekable) throw new DedispError(`${name}: a stream can be read only from its start`);
    if (isOpened && !seekable)
      throw new DedispError(`${name}: a stream can be read only once; save it to a file first`);
    isOpened = true;
    const clamped = (spectrum: number): number => Math.min(end, first + Math.max(0, spectrum));
    const from = clamped(range?.first ?? 0);
    return { first: from, end: range ? Math.max(from, clamped(range.end)) : end };
  };
  const viewWith = (rescaling: Rescaling = {}): Observation => ({
    files: recording.files,
    fileStarts: recording.fileStarts,
    metadata,
    header: recording.header ?? {
      ...keywordsOf(metadata),
      ...describeSpectra(recording),
      ...(storage && { nbits: storage.bits, nifs: storage.ifs }),
    },
    layout,
    ...(storage && { storage }),
    ...(recording.memoryBytes && { memoryBytes: recording.memoryBytes }),
    ...rescaling,
    frequenciesMhz,
    channelWidthMhz,
    tsampSeconds,
    startMjd: recording.startMjd + (first * tsampSeconds) / SECONDS_PER_DAY,
    skippedSpectra: first,
    spectra: seekable ? end - first : undefined,
    gaps,
    seekable,
    async open(range, pool) {
      const chosen = inRecording(range);
      const source = await recording.open(chosen, pool);
      const filled = gaps.reduce((sum, gap) => sum + gap.end - gap.first, 0);
      const whole = chosen.first === first && chosen.end === end ? { filled } : undefined;
      return floats?.repair(source, rescaling, whole, pool) ?? source;
    },
    ...(floats && {
      openWithNans: async (range, pool) =>
        floats.markUnusable(await recording.open(inRecording(range), pool), rescaling, pool),
    }),
    ...(openUnweighted && {
      openUnweighted: async (range, pool) => openUnweighted(inRecording(range), pool),
    }),
    ...(stored && {
      stored: { layout: stored.layout, open: async (range, pool) => stored.open(inRecording(range), pool) },
    }),
    close: () => recording.close(),
  });
  const observation = viewWith(floats?.rescaling);
  if (floats) rescaledViews.set(observation, viewWith(floats.needed));
  return observation;
}

function chosenRange(
  { name, tsampSeconds, spectra = Infinity }: Recording,
  options: InputOptions,
): SpectrumRange {
  const { startSeconds = 0, startSpectra = 0, durationSeconds = Infinity } = options;
  const secondsOf = (count: number): number => significant(count * tsampSeconds, 9);
  const first = Math.round(startSeconds / tsampSeconds) + startSpectra;
  if (first >= spectra)
    throw new DedispError(`${name}: cannot start at ${secondsOf(first)} s: it lasts ${secondsOf(spectra)} s`);
  const count = Math.round(durationSeconds / tsampSeconds);
  if (count === 0)
    throw new DedispError(
      `${name}: --duration ${durationSeconds} is less than one sample of ${secondsOf(1)} s`,
    );
  return { first, end: Math.min(spectra, first + count) };
}

function gapWarning(gaps: readonly SpectrumRange[], tsampSeconds: number, options: OpenOptions): string {
  const spectra = gaps.reduce((sum, { first, end }) => sum + end - first, 0);
  const seconds = significant(spectra * tsampSeconds, 6);
  return `filling ${gaps.length === 1 ? 'a gap' : `${gaps.length} gaps`} in the data with each channel's mean${options.zeroDroppedRows ? ', or zeros for dropped rows' : ''}: ${spectra} spectra, ${seconds} s`;
}
