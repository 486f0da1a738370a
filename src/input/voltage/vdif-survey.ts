// What a run of VDIF frames shows of its stream. Any one frame may be foreign or corrupt, so the majority decides.
import { DedispError, ShortInputError } from '../../errors.js';
import { MAX_GAP_SECONDS } from '../limits.js';
import {
  type FrameFormat,
  type FrameHeader,
  type FrameTime,
  isSameFormat,
  MOST_BITS,
  parseFrameHeader,
} from './vdif-frame.js';

export interface Survey {
  /** Of one of the stream's frames. */
  readonly header: FrameHeader;
  readonly threadIds: readonly number[];
  /** Of all of them. */
  readonly times: readonly (FrameTime & Pick<FrameHeader, 'thread' | 'isInvalid'>)[];
  /** Whether the codes crowd at both ends of their range, as two's complement does. */
  readonly looksSigned: boolean;
}

/** Frames are numbered from the start of the data: `(second − originSecond) × framesPerSecond + number − originNumber`. */
export interface FrameClock {
  readonly framesPerSecond: number;
  readonly origin: FrameTime;
}

/** Fewer frames than this, apart from all others in time, are taken to have wild time stamps. */
export const CREDIBLE_FRAMES = 8;
const RAREST_THREAD_SHARE = 1 / 8;
const MOST_FORMATS = 64;
const JUDGED_BYTES = 2 ** 16;
/** Frames may arrive this far out of order, within a bound on the memory that this takes. */
const REORDER_SECONDS = 0.1;
const LEAST_REORDER_FRAMES = 16;
export const MOST_WAITING_BYTES = 2 ** 24;

export function frameIndexOf({ second, number }: FrameTime, { framesPerSecond, origin }: FrameClock): number {
  return (second - origin.second) * framesPerSecond + number - origin.number;
}

/** In frames of one thread. */
export function reorderFramesOf(format: FrameFormat, threads: number, framesPerSecond: number): number {
  const affordable = MOST_WAITING_BYTES / (threads * format.frameBytes);
  return Math.ceil(
    Math.max(2, Math.min(affordable, Math.max(LEAST_REORDER_FRAMES, REORDER_SECONDS * framesPerSecond))),
  );
}

/** Cuts bytes that start with a frame into whole frames. */
export function framesIn(bytes: Uint8Array, frameBytes: number): Uint8Array[] {
  return Array.from({ length: Math.floor(bytes.length / frameBytes) }, (_, frame) =>
    bytes.subarray(frame * frameBytes, (frame + 1) * frameBytes),
  );
}

/** Undefined if none of `frames` is one. */
export function surveyOf(frames: readonly Uint8Array[]): Survey | undefined {
  const groups: { header: FrameHeader; frame: Uint8Array }[][] = [];
  for (const frame of frames) {
    const header = parseFrameHeader(frame);
    if (header?.frameBytes !== frame.length) continue;
    const group = groups.find(([first]) => isSameFormat(first.header, header));
    if (group) group.push({ header, frame });
    else if (groups.length < MOST_FORMATS) groups.push([{ header, frame }]);
  }
  // A recorder's stand-ins for lost frames may have nothing right but their length.
  const validIn = (group: (typeof groups)[number]): typeof group =>
    group.filter(({ header }) => !header.isInvalid);
  const [group] = groups.sort((a, b) => validIn(b).length - validIn(a).length || b.length - a.length);
  if (!group) return undefined;
  const counts = new Map<number, number>();
  for (const { header } of group) counts.set(header.thread, (counts.get(header.thread) ?? 0) + 1);
  const least = RAREST_THREAD_SHARE * Math.max(...counts.values());
  const threadIds = [...counts].flatMap(([id, count]) => (count >= least ? [id] : [])).sort((a, b) => a - b);
  const own = group.filter(({ header }) => (counts.get(header.thread) ?? 0) >= least);
  const valid = validIn(own);
  const { header } = valid[0] ?? own[0];
  return {
    header,
    threadIds,
    times: own.map(({ header: { second, number, thread, isInvalid } }) => ({
      second,
      number,
      thread,
      isInvalid,
    })),
    looksSigned: looksSigned(
      header,
      valid.map(({ frame }) => frame),
    ),
  };
}

function looksSigned({ bits, headerBytes, frameBytes }: FrameFormat, frames: readonly Uint8Array[]): boolean {
  if (bits !== 8) return false;
  let [outer, inner] = [0, 0];
  for (const frame of frames.slice(0, Math.ceil(JUDGED_BYTES / frameBytes))) {
    for (const code of frame.subarray(headerBytes, JUDGED_BYTES)) {
      // The very ends are where offset binary clips, and zero is what an idle sampler sends.
      if (code >= 64 && code < 192) inner++;
      else if (code > 0 && code < 255) outer++;
    }
  }
  return outer > 2 * inner;
}

export function checkSurvey(name: string, survey: Survey | undefined): Survey {
  if (!survey)
    throw new ShortInputError(
      `${name}: there is not one whole VDIF frame; was the recording or copy interrupted?`,
    );
  const { header, threadIds, times } = survey;
  if (header.bits > MOST_BITS)
    throw new DedispError(
      `${name}: its VDIF samples have ${header.bits} bits; 1 to ${MOST_BITS} can be read`,
    );
  const seconds = new Map(threadIds.map((id) => [id, [] as number[]]));
  for (const { thread, second, isInvalid } of times) if (!isInvalid) seconds.get(thread)?.push(second);
  const typical = [...seconds].flatMap(([id, own]) =>
    own.length > 0 ? [{ id, second: medianOf(own) }] : [],
  );
  const stray = typical.find(({ second }) => Math.abs(second - typical[0].second) > MAX_GAP_SECONDS);
  if (stray)
    throw new DedispError(
      `${name}: the time stamps of threads ${typical[0].id} and ${stray.id} are ${Math.abs(stray.second - typical[0].second)} s apart, so their frames cannot be matched; correct the headers first`,
    );
  return survey;
}

export function medianOf(values: readonly number[]): number {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

/** The earliest and latest of the survey's times that are not wild. */
export function timeRangeOf(
  { header, threadIds, times }: Survey,
  framesPerSecond: number,
): [FrameTime, FrameTime] {
  const reorderFrames = reorderFramesOf(header, threadIds.length, framesPerSecond);
  const valid = times.filter(({ isInvalid }) => !isInvalid);
  const origin = {
    second: medianOf((valid.length > 0 ? valid : times).map(({ second }) => second)),
    number: 0,
  };
  const indexOf = (time: FrameTime): number => frameIndexOf(time, { framesPerSecond, origin });
  const runs: FrameTime[][] = [];
  const near = times.filter(
    ({ second, number }) => Math.abs(second - origin.second) <= MAX_GAP_SECONDS && number < framesPerSecond,
  );
  for (const time of near.sort((a, b) => indexOf(a) - indexOf(b))) {
    const run = runs.at(-1);
    if (run && indexOf(time) - indexOf(run[run.length - 1]) <= reorderFrames) run.push(time);
    else runs.push([time]);
  }
  const longest = runs.reduce((most, run) => Math.max(most, run.length), 0);
  const credible = runs
    .filter((run) => run.length >= Math.min(longest, Math.max(CREDIBLE_FRAMES, longest / 8)))
    .flat();
  return [credible[0] ?? origin, credible.at(-1) ?? origin];
}

/** One more than the highest frame number that has a near neighbour, in the seconds that `times` see the end of. */
export function framesPerSecondOf(times: Survey['times']): number | undefined {
  const seconds = new Map<number, number[]>();
  for (const { second, number, isInvalid } of times) {
    if (!isInvalid) (seconds.get(second) ?? seconds.set(second, []).get(second))?.push(number);
  }
  let highest = -1;
  for (const [second, numbers] of seconds) {
    const next = seconds.get(second + 1);
    if (!next || next.length < Math.min(CREDIBLE_FRAMES, numbers.length)) continue;
    const sorted = numbers.sort((a, b) => b - a);
    highest = Math.max(
      highest,
      sorted.find((number, at) => number === 0 || number - sorted[at + 1] <= 2) ?? -1,
    );
  }
  return highest < 0 ? undefined : highest + 1;
}
