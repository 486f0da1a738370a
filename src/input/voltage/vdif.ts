// VDIF from files and pipes.
import { DedispError } from '../../errors.js';
import type { Log } from '../../log.js';
import { significant } from '../../numbers.js';
import type { ByteSource, Peek } from '../bytes.js';
import { MAX_GAP_SECONDS } from '../limits.js';
import type { InputOptions } from '../options.js';
import type { InputFile, InputFormat } from '../recording.js';
import type { StreamBytes } from '../stream-bytes.js';
import { APART } from '../timeline.js';
import { FrameBuffer, type FrameCounts, waitingBytesOf } from './frame-buffer.js';
import { describeLosses, RestartLog } from './frame-report.js';
import { channelisedRecording } from './recording.js';
import { surveyedFrames, VdifFiles } from './vdif-files.js';
import { HEADER_BYTES, LEGACY_HEADER_BYTES, parseFrameHeader, samplesPerFrame } from './vdif-frame.js';
import { vdifSetupOf } from './vdif-setup.js';
import {
  checkSurvey,
  frameIndexOf,
  framesIn,
  framesPerSecondOf,
  reorderFramesOf,
  surveyOf,
  timeRangeOf,
} from './vdif-survey.js';
import type { SampleRange, VoltageReader, Voltages } from './voltages.js';

const CHUNK_BYTES = 2 ** 20;
/** A pipe is read, and surveyed, in short pieces, since its candidates wait for them. */
const PIPE_CHUNK_SECONDS = 0.02;
const PIPE_SURVEYED_FRAMES = 128;
const SIGHTINGS_OF_A_THREAD = 4;
const LARGEST_FRAME_BYTES = 2 ** 24;

export const vdif: InputFormat = {
  name: 'VDIF',
  recognises,
  openFiles: async (files, options, log) =>
    channelisedRecording(await openVdifFiles(files, options, log), options, log),
  openStream: async (bytes, options, log) =>
    channelisedRecording(await openVdifPipe(bytes, options, log), options, log),
};

/** VDIF has no signature, but a second header of the same length where the first says it will be is as good. */
async function recognises(peek: Peek): Promise<boolean> {
  const first = parseFrameHeader(await peek(HEADER_BYTES));
  if (!first || first.frameBytes > LARGEST_FRAME_BYTES) return false;
  const bytes = await peek(first.frameBytes + HEADER_BYTES);
  if (bytes.length < first.frameBytes + LEGACY_HEADER_BYTES) return bytes.length === first.frameBytes;
  return parseFrameHeader(bytes, first.frameBytes)?.frameBytes === first.frameBytes;
}

export async function openVdifFiles(
  inputs: readonly InputFile[],
  options: InputOptions,
  log: Log,
): Promise<Voltages> {
  const files = await VdifFiles.open(inputs, log);
  const name = files.files[0].path;
  const { stream, ...setup } = vdifSetupOf(name, files.survey, await files.countedRate(), options, log);
  const { format, threadIds, framesPerSecond } = stream;
  const perFrame = samplesPerFrame(format);
  const reorderFrames = reorderFramesOf(format, threadIds.length, framesPerSecond);
  const spans: SampleRange[] = [];
  for (const { path, frames, start, end } of files.files) {
    const first = frameIndexOf(timeRangeOf(start, framesPerSecond)[0], stream);
    const last = frameIndexOf(timeRangeOf(end, framesPerSecond)[1], stream);
    const refuse = (problem: string, count: number): never => {
      throw new DedispError(
        `${path}: by its time stamps ${problem.replace('#', `${significant(count / framesPerSecond, 6)} s`)}`,
      );
    };
    const gap = first - (spans.at(-1)?.end ?? first);
    const lacking = last + 1 - first - frames / threadIds.length;
    const previous = files.files[spans.length - 1]?.path;
    if (-gap > Math.min(reorderFrames, (last - first) / 2))
      refuse(`it overlaps ${previous} by #; ${APART}`, -gap);
    if (gap > MAX_GAP_SECONDS * framesPerSecond) refuse(`it begins # after ${previous} ends; ${APART}`, gap);
    if (last < first) refuse('it ends # before it begins; was it joined from two recordings?', first - last);
    if (lacking > MAX_GAP_SECONDS * framesPerSecond)
      refuse('it lacks # of frames; was it joined from two recordings?', lacking);
    if (-lacking > reorderFrames + (last - first) / 8)
      log.warn(
        `${path}: it holds ${significant(-lacking / framesPerSecond, 6)} s more than its time stamps span; frames that repeat a time are not used`,
      );
    spans.push({ first, end: last + 1 });
  }
  const end = spans[spans.length - 1].end;
  /** Of the longest read: others are for a second look at some part. */
  let counts: FrameCounts | undefined;
  return {
    ...setup,
    bufferBytes: waitingBytesOf(stream),
    name,
    files: files.files.map(({ path }) => path),
    fileStarts: spans.map(({ first }) => first * perFrame),
    gaps: spans
      .slice(1)
      .map(({ first }, at) => ({ first: spans[at].end * perFrame, end: first * perFrame }))
      .filter((gap) => gap.end > gap.first),
    samples: end * perFrame,
    async open(firstSample, mostSamples) {
      const first = Math.max(0, Math.floor(firstSample / perFrame));
      const from =
        first === 0 ? 0 : await files.bisect((header) => frameIndexOf(header, stream), first - reorderFrames);
      const buffer = new FrameBuffer(stream, { first, end }, mostSamples);
      return frameReader(files.bytesFrom(from), buffer, format.frameBytes, CHUNK_BYTES, () => {
        if (!counts || buffer.counts.used > counts.used) counts = buffer.counts;
      });
    },
    async close() {
      const losses = counts && describeLosses(counts);
      if (losses) log.warn(`${name}: ${losses}`);
      counts = undefined;
    },
  };
}

async function openVdifPipe(bytes: StreamBytes, options: InputOptions, log: Log): Promise<Voltages> {
  const { name } = bytes;
  const frameBytes = parseFrameHeader(await bytes.peek(HEADER_BYTES))?.frameBytes ?? 0;
  const surveyOfFirst = async (frames: number): Promise<ReturnType<typeof checkSurvey>> => {
    const length = frameBytes * surveyedFrames(frameBytes, frames);
    return checkSurvey(name, surveyOf(framesIn((await bytes.peek(length)).subarray(0, length), frameBytes)));
  };
  let survey = await surveyOfFirst(PIPE_SURVEYED_FRAMES);
  if (survey.header.isInvalid || survey.threadIds.length * SIGHTINGS_OF_A_THREAD > PIPE_SURVEYED_FRAMES)
    survey = await surveyOfFirst(PIPE_SURVEYED_FRAMES ** 2);
  const counted = framesPerSecondOf(survey.times);
  const { stream, ...setup } = vdifSetupOf(
    name,
    survey,
    counted ? { framesPerSecond: counted, isCertain: false } : undefined,
    options,
    log,
  );
  const chunkBytes = Math.min(
    CHUNK_BYTES,
    PIPE_CHUNK_SECONDS * stream.framesPerSecond * stream.threadIds.length * frameBytes,
  );
  const restarts = new RestartLog(name, stream, log);
  let buffer: FrameBuffer | undefined;
  return {
    ...setup,
    bufferBytes: waitingBytesOf(stream),
    ...{
      name,
      files: [bytes.path],
      fileStarts: [0],
      gaps: [],
      samples: undefined,
      clockJumps: restarts.jumps,
    },
    async open(_, mostSamples) {
      const opened = new FrameBuffer(stream, 'stream', mostSamples);
      buffer = opened;
      return frameReader(bytes, opened, frameBytes, chunkBytes, () =>
        restarts.add(opened.restarts.splice(0)),
      );
    },
    async close() {
      const losses = buffer && describeLosses(buffer.counts);
      if (losses) log.warn(`${name}: ${losses}`);
      buffer = undefined;
      await bytes.close();
    },
  };
}

/** Takes only as many frames from `source` as each read needs. */
function frameReader(
  source: ByteSource,
  buffer: FrameBuffer,
  frameBytes: number,
  chunkBytes: number,
  onRead: () => void,
): VoltageReader {
  const chunk = new Uint8Array(frameBytes * Math.ceil(chunkBytes / frameBytes));
  let [at, length] = [0, 0];
  let hasEnded = false;
  let isClosed = false;
  return {
    async read(range, targets) {
      while (!buffer.isReady(range)) {
        if (at + frameBytes <= length) {
          buffer.add(chunk.subarray(at, at + frameBytes));
          at += frameBytes;
        } else if (hasEnded || isClosed) buffer.end();
        else {
          [at, length] = [0, await source.read(chunk)];
          hasEnded = length < chunk.length;
        }
      }
      onRead();
      return buffer.copy(range, targets);
    },
    close() {
      isClosed = true;
      return source.close();
    },
  };
}
