// Consecutive VDIF files as one array of frames, which are roughly in order of time.
import { DedispError } from '../../errors.js';
import type { Log } from '../../log.js';
import { type ByteSource, FileBytes, readFileRange } from '../bytes.js';
import type { InputFile } from '../recording.js';
import { APART } from '../timeline.js';
import { type FrameHeader, HEADER_BYTES, isSameFormat, parseFrameHeader } from './vdif-frame.js';
import type { CountedRate } from './vdif-setup.js';
import { checkSurvey, framesIn, framesPerSecondOf, medianOf, type Survey, surveyOf } from './vdif-survey.js';

export interface VdifFile {
  readonly path: string;
  readonly frames: number;
  /** Of its first frames and its last. */
  readonly start: Survey;
  readonly end: Survey;
}

const SURVEYED_FRAMES = 1024;
const MOST_SURVEYED_BYTES = 2 ** 24;
/** A bisection looks at this many frames at a time, since any one may be corrupt. */
const BISECTED_FRAMES = 9;
const COUNTED_SECONDS = 3;

/** Enough to see every thread several times. */
export function surveyedFrames(frameBytes: number, frames = SURVEYED_FRAMES): number {
  return Math.max(BISECTED_FRAMES, Math.min(frames, Math.floor(MOST_SURVEYED_BYTES / frameBytes)));
}

export class VdifFiles {
  readonly frames: number;
  readonly frameBytes: number;
  readonly survey: Survey;

  private constructor(readonly files: readonly VdifFile[]) {
    this.frames = files.reduce((sum, { frames }) => sum + frames, 0);
    this.survey = files[0].start;
    this.frameBytes = this.survey.header.frameBytes;
  }

  static async open(inputs: readonly InputFile[], log: Log): Promise<VdifFiles> {
    const files: VdifFile[] = [];
    for (const input of inputs) files.push(await surveyFile(input, log));
    const timeOf = ({ start }: VdifFile): number =>
      medianOf(start.times.map(({ second, number }) => second + number / 2 ** 24));
    const [head, ...rest] = files.sort((a, b) => timeOf(a) - timeOf(b));
    for (const { path, start } of rest) {
      if (
        !isSameFormat(start.header, head.start.header) ||
        `${start.threadIds}` !== `${head.start.threadIds}`
      )
        throw new DedispError(`${path}: its frames or threads are not like those of ${head.path}; ${APART}`);
    }
    return new VdifFiles(files);
  }

  /** The bytes of frame `first` and all that follow. */
  bytesFrom(first: number): ByteSource {
    let skipped = first;
    const waiting = this.files.flatMap(({ path, frames }) => {
      const from = Math.min(frames, skipped);
      skipped -= from;
      return from < frames ? [new FileBytes(path, from * this.frameBytes, frames * this.frameBytes)] : [];
    });
    return {
      async read(target) {
        let count = 0;
        while (count < target.length && waiting.length > 0) {
          const [file] = waiting;
          count += await file.read(target.subarray(count));
          if (count < target.length) await waiting.shift()?.close();
        }
        return count;
      },
      close: async () => waiting.splice(0)[0]?.close(),
    };
  }

  /** A frame at or shortly before the first whose `timeOf` reaches `time`. */
  async bisect(timeOf: (header: FrameHeader) => number, time: number): Promise<number> {
    let [low, high] = [0, this.frames];
    while (high - low > 2 * BISECTED_FRAMES) {
      const middle = Math.floor((low + high) / 2);
      const headers = (await this.read(middle, BISECTED_FRAMES)).flatMap(
        (frame) => parseFrameHeader(frame) ?? [],
      );
      const times = headers
        .filter((header) => !header.isInvalid && isSameFormat(header, this.survey.header))
        .map(timeOf);
      if (times.length > 0 && medianOf(times) < time) low = middle;
      else high = middle;
    }
    return low;
  }

  /** From the ends of the first seconds, if the files reach past any. */
  async countedRate(): Promise<CountedRate | undefined> {
    const secondOf = ({ times }: Survey): number[] => times.map(({ second }) => second);
    const [first, last] = [
      medianOf(secondOf(this.survey)),
      medianOf(secondOf(this.files[this.files.length - 1].end)),
    ];
    const window = surveyedFrames(this.frameBytes, SURVEYED_FRAMES / 4);
    const rates: number[] = [];
    for (let second = first; second <= Math.min(last, first + COUNTED_SECONDS); second++) {
      const tick = await this.bisect((header) => header.second, second + 1);
      const times =
        surveyOf(await this.read(Math.max(0, tick - (window >> 1)), window + BISECTED_FRAMES))?.times ?? [];
      const rate = framesPerSecondOf(
        times.filter((time) => time.second === second || time.second === second + 1),
      );
      if (rate) rates.push(rate);
    }
    const highest = rates.length > 0 ? Math.max(...rates) : framesPerSecondOf(this.survey.times);
    const isCertain = rates.filter((rate) => rate === highest).length >= Math.max(2, rates.length);
    return highest === undefined ? undefined : { framesPerSecond: highest, isCertain };
  }

  private async read(first: number, count: number): Promise<Uint8Array[]> {
    const source = this.bytesFrom(first);
    const bytes = new Uint8Array(count * this.frameBytes);
    try {
      return framesIn(bytes.subarray(0, await source.read(bytes)), this.frameBytes);
    } finally {
      await source.close();
    }
  }
}

async function surveyFile({ path, bytes }: InputFile, log: Log): Promise<VdifFile> {
  const frameBytes =
    parseFrameHeader(await readFileRange(path, 0, Math.min(bytes, HEADER_BYTES)))?.frameBytes ?? Infinity;
  const frames = Math.floor(bytes / frameBytes);
  const count = Math.min(frames, surveyedFrames(frameBytes));
  // Recorders start and stop with invalid frames, whose other fields need not be right.
  const surveyFrom = async (first: number, step: number): Promise<Survey | undefined> => {
    let fallback: Survey | undefined;
    for (let at = first; count > 0 && at > -count && at < frames; at += step) {
      const from = Math.max(0, Math.min(at, frames - count));
      const survey = surveyOf(
        framesIn(await readFileRange(path, from * frameBytes, (from + count) * frameBytes), frameBytes),
      );
      if (survey && !survey.header.isInvalid) return survey;
      if (!survey) break;
      fallback ??= survey;
    }
    if (fallback) throw new DedispError(`${path}: its frames are all marked invalid`);
    return undefined;
  };
  const start = checkSurvey(path, await surveyFrom(0, count));
  const end = count === frames ? start : await surveyFrom(frames - count, -count);
  if (!end || !isSameFormat(end.header, start.header))
    throw new DedispError(
      `${path}: its last frames are not like its first; it is corrupt, or joined from two recordings`,
    );
  if (bytes % frameBytes > 0)
    log.warn(
      `${path}: it ends in the middle of a frame; using the ${frames} whole ones and leaving ${bytes % frameBytes} bytes`,
    );
  return { path, frames, start, end };
}
