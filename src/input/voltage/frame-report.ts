// What a user is told of frames that could not be used.
import type { Log } from '../../log.js';
import type { ClockJump } from '../../metadata.js';
import { significant } from '../../numbers.js';
import type { FrameCounts, Restart } from './frame-buffer.js';
import { mjdOf, utcOf } from './vdif-frame.js';
import type { FrameClock } from './vdif-survey.js';

const REASONS: readonly (readonly [keyof FrameCounts, string])[] = [
  ['invalid', 'marked invalid'],
  ['late', 'too late'],
  ['repeated', 'repeated'],
  ['wild', 'with wild time stamps'],
  ['foreign', 'foreign'],
  ['dropped', 'dropped because the search fell behind'],
];

export function percentMissing({ used, missing }: FrameCounts): number {
  return significant((100 * missing) / Math.max(1, used + missing), 3);
}

/** Undefined if all was well. */
export function describeLosses(counts: FrameCounts): string | undefined {
  const { used, missing } = counts;
  const unused = REASONS.filter(([reason]) => counts[reason] > 0).map(
    ([reason, text]) => `${counts[reason]} ${text}`,
  );
  const parts = [
    ...(missing > 0
      ? [
          `${missing} of ${used + missing} frames (${percentMissing(counts)} %) are lost, and filled with the mean power`,
        ]
      : []),
    ...(unused.length > 0 ? [`frames not used: ${unused.join(', ')}`] : []),
  ];
  return parts.join('; ') || undefined;
}

/** Tells of a stream's restarts, and keeps what they do to its clock. */
export class RestartLog {
  readonly jumps: ClockJump[] = [];

  constructor(
    private readonly name: string,
    private readonly clock: FrameClock,
    private readonly log: Log,
  ) {}

  add(restarts: readonly Restart[]): void {
    const { origin, framesPerSecond } = this.clock;
    for (const { frame, aheadFrames } of restarts) {
      const stamp = (origin.number + frame + aheadFrames) / framesPerSecond;
      const jump = {
        seconds: frame / framesPerSecond,
        mjd: mjdOf(origin.second + Math.floor(stamp), stamp - Math.floor(stamp)),
      };
      this.jumps.push(jump);
      this.log.warn(
        `${this.name}: the time stamps jumped to ${utcOf(jump.mjd)}; those data follow from ${significant(jump.seconds, 9)} s, and only a candidate's MJD goes by their stamps`,
      );
    }
  }
}
