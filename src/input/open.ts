import { stat } from 'node:fs/promises';
import { DedispError, UsageError } from '../errors.js';
import { type Log, silentLog } from '../log.js';
import { significant } from '../numbers.js';
import { readFailure } from './bytes.js';
import { type FilePart, readFilePart } from './file-part.js';
import { fileRecording } from './file-recording.js';
import { floatRepairOf } from './float-repair.js';
import { layoutOf } from './layout.js';
import type { Observation, Rescaling, SpectrumRange } from './observation.js';
import { checkInputOptions, type InputOptions, type OpenOptions } from './options.js';
import type { Recording } from './recording.js';
import { openPipe, openStandardInput, readableOf } from './stream-bytes.js';
import { openStreamRecording } from './stream-recording.js';
import { SECONDS_PER_DAY } from './timeline.js';

/** A path (`-` is standard input), consecutive files, or a file's bytes, such as a Node.js `Readable`. */
export type Input = string | readonly string[] | AsyncIterable<Uint8Array>;

/** Opens a filterbank file, the consecutive files of one observation, or a stream. */
export async function openObservation(
  input: Input,
  options: OpenOptions = {},
  log: Log = silentLog,
): Promise<Observation> {
  checkInputOptions(options);
  const recording = await (input && typeof input === 'object' && Symbol.asyncIterator in input
    ? openStreamRecording('-', 'the input stream', readableOf(input), log, options.signal)
    : openPaths([input].flat(), log, options.signal));
  try {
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

async function openPaths(files: readonly string[], log: Log, signal?: AbortSignal): Promise<Recording> {
  if (files.some((path) => typeof path !== 'string'))
    throw new UsageError(
      'the input must be a path, an array of paths, or a stream; for bytes, use Readable.from',
    );
  if (files.length === 0 || files.includes(''))
    throw new UsageError(
      "the input's name is missing or empty; name a filterbank file, or - for standard input",
    );
  const parts: FilePart[] = [];
  for (const path of files) {
    const stats =
      path === '-' || path === '/dev/stdin'
        ? undefined
        : await stat(path).catch((error: unknown) => Promise.reject(readFailure(path, error)));
    if (stats?.isFile()) parts.push(await readFilePart(path, stats.size, log));
    else if (stats?.isDirectory())
      throw new DedispError(`${path}: this is a folder; name a filterbank file in it`);
    else if (files.length > 1)
      throw new UsageError(`${path}: a stream cannot be joined to other files; give it alone`);
    else if (stats) return openStreamRecording(path, path, openPipe(path, stats), log, signal);
    else return openStreamRecording('-', 'standard input', openStandardInput(), log, signal);
  }
  return fileRecording(parts);
}

async function observationOf(recording: Recording, options: OpenOptions, log: Log): Promise<Observation> {
  const { header, frequenciesMhz, channelWidthMhz, tsampSeconds } = recording.format;
  const { first, end } = chosenRange(recording, options);
  const layout = await layoutOf(recording, options, log);
  const floats =
    layout.sampleType === 'f32' ? await floatRepairOf(recording, layout, options, log) : undefined;
  const seekable = recording.spectra !== undefined;
  const gaps = recording.gaps
    .map((gap) => ({ first: Math.max(gap.first, first) - first, end: Math.min(gap.end, end) - first }))
    .filter((gap) => gap.end > gap.first);
  if (gaps.length > 0) log.warn(gapWarning(gaps, tsampSeconds));
  const viewWith = (rescaling: Rescaling = {}): Observation => ({
    files: recording.files,
    fileStarts: recording.fileStarts,
    header,
    layout,
    ...rescaling,
    frequenciesMhz,
    channelWidthMhz,
    tsampSeconds,
    startMjd: (header.tstart ?? 0) + (first * tsampSeconds) / SECONDS_PER_DAY,
    skippedSpectra: first,
    spectra: seekable ? end - first : undefined,
    gaps,
    seekable,
    async open(range) {
      if (range && !seekable)
        throw new DedispError(`${recording.name}: a stream can be read only from its start`);
      const clamped = (spectrum: number): number => Math.min(end, first + Math.max(0, spectrum));
      const from = clamped(range?.first ?? 0);
      const to = range ? Math.max(from, clamped(range.end)) : end;
      const source = await recording.open({ first: from, end: to }, layout);
      const filled = gaps.reduce((sum, gap) => sum + gap.end - gap.first, 0);
      const whole = from === first && to === end ? { filled } : undefined;
      return floats?.repair(source, rescaling, whole) ?? source;
    },
    close: () => recording.close(),
  });
  const observation = viewWith(floats?.rescaling);
  if (floats) rescaledViews.set(observation, viewWith(floats.needed));
  return observation;
}

function chosenRange({ name, format, spectra = Infinity }: Recording, options: InputOptions): SpectrumRange {
  const { startSeconds = 0, startSpectra = 0, durationSeconds = Infinity } = options;
  const secondsOf = (count: number): number => significant(count * format.tsampSeconds, 9);
  const first = Math.round(startSeconds / format.tsampSeconds) + startSpectra;
  if (first >= spectra)
    throw new DedispError(`${name}: cannot start at ${secondsOf(first)} s: it lasts ${secondsOf(spectra)} s`);
  const count = Math.round(durationSeconds / format.tsampSeconds);
  if (count === 0)
    throw new DedispError(
      `${name}: --duration ${durationSeconds} is less than one sample of ${secondsOf(1)} s`,
    );
  return { first, end: Math.min(spectra, first + count) };
}

function gapWarning(gaps: readonly SpectrumRange[], tsampSeconds: number): string {
  const spectra = gaps.reduce((sum, { first, end }) => sum + end - first, 0);
  const seconds = significant(spectra * tsampSeconds, 6);
  return `filling ${gaps.length === 1 ? 'a gap' : `${gaps.length} gaps`} between the files with each channel's mean: ${spectra} spectra, ${seconds} s`;
}
