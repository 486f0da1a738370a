// Frames far from the expected time are either wild or the start of a new stretch. They wait here until that is clear.
import { copyPayload, type FrameFormat } from './vdif-frame.js';
import { CREDIBLE_FRAMES } from './vdif-survey.js';

export interface Stray<Reason> {
  /** Its place in time. */
  readonly index: number;
  readonly thread: number;
  readonly isInvalid: boolean;
  /** What it counts as, unless it turns out to begin a new stretch. */
  readonly reason: Reason;
}

/** One run of strays whose times follow on from each other, in a buffer of fixed size. */
export class StrayFrames<Reason> {
  /** Their indices lie from `first` up to `end`. */
  first = 0;
  end = 0;
  private strays: Stray<Reason>[] = [];
  private readonly payloads: Uint8Array;
  private hasMetOther = false;

  /** A run is believed once it spans `confirmingFrames`. */
  constructor(
    private readonly format: FrameFormat,
    private readonly payloadBytes: number,
    private readonly confirmingFrames: number,
    private readonly threads: number,
  ) {
    this.payloads = new Uint8Array(confirmingFrames * threads * payloadBytes);
  }

  get count(): number {
    return this.strays.length;
  }

  /** Whether no more are needed, or no more fit. */
  get isComplete(): boolean {
    return (
      this.end - this.first >= this.confirmingFrames || this.count >= this.confirmingFrames * this.threads
    );
  }

  /** Of a complete run. One frame that is sent again and again is no stream. */
  get isBelieved(): boolean {
    return 2 * (this.end - this.first) >= this.confirmingFrames && 2 * this.count >= CREDIBLE_FRAMES;
  }

  /** Told of a frame that does not follow on. One such must not spoil a long run, but two in a row do. */
  survivesOther(): boolean {
    this.hasMetOther = this.count >= CREDIBLE_FRAMES && !this.hasMetOther;
    return this.hasMetOther;
  }

  add(stray: Stray<Reason>, frame: Uint8Array): void {
    this.first = this.count > 0 ? Math.min(this.first, stray.index) : stray.index;
    this.end = this.count > 0 ? Math.max(this.end, stray.index + 1) : stray.index + 1;
    copyPayload(this.format, frame, this.payloads, this.count * this.payloadBytes);
    this.strays.push(stray);
    this.hasMetOther = false;
  }

  /** Empties the run. The payloads stay until the next `add`. */
  take(): (Stray<Reason> & { readonly payload: Uint8Array })[] {
    const { payloads, payloadBytes } = this;
    return this.strays.splice(0).map((stray, at) => ({
      ...stray,
      payload: payloads.subarray(at * payloadBytes, (at + 1) * payloadBytes),
    }));
  }
}
